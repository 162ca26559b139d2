import {
  BaseMapper,
  Column,
  ConcurrencyError,
  DataIntegrityError,
  DuplicateKeyError,
  defineEntity,
  defineMapper,
  Id,
  LambdaTemplate,
  Page,
  ParameterError,
  QueryOne,
  SchemaGenerator,
  Session,
  sql,
  UnsupportedOperationError,
  Version,
} from "quern";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { mariadb, sqlBackends } from "../fixture/databases.ts";
import { generatedKey } from "../fixture/portable-sql.ts";
import { useDatabase } from "../fixture/use-database.ts";
import { make, useEntities } from "./use-entities.ts";

class Member {
  id!: number;
  email!: string;
  role!: string | null;
  points!: number;
}

class Account {
  id!: number;
  balance = 0;
  version!: number;
}
defineEntity(Account, { version: Version() });

class Seat {
  hall = "";
  place = 0;
  owner = "";
}
defineEntity(Seat, { hall: Id(), place: Id() });

describe.each(sqlBackends)("writes on %s", (backend) => {
  const db = useEntities(backend, Account, Seat);
  const insert = () => db.lambda.insert(Member);
  const stored = () => db.other.queryForList("select id, email, role from member order by id");
  beforeAll(() =>
    db.jdbc.execute(
      `create table member (id ${generatedKey[backend]}, email varchar(40) not null unique, role varchar(10) default 'guest', points integer)`,
    ),
  );
  beforeEach(() => db.jdbc.execute("delete from member"));

  test("undefined gets the column's default, null is NULL, and each entity gets its own key", async () => {
    const members = Array.from({ length: 1200 }, (_, at) =>
      make(Member, { email: `m${at}`, role: [undefined, null, "x"][at % 3] }),
    );
    expect(await insert().applyEntity(members).executeSumResult()).toBe(1200);
    expect(await stored()).toEqual(members.map(({ id, email, role = "guest" }) => ({ id, email, role })));
  });

  test("many rows with keys take a few statements, and are all or nothing", async () => {
    const rows = Array.from({ length: 12_000 }, (_, at) => ({ id: at + 1, email: `m${at}` }));
    await expect(insert().applyMap(rows, { id: 0, email: "m5" }).executeSumResult()).rejects.toThrow(DuplicateKeyError);
    expect(await stored()).toEqual([]);
    expect((await db.sent(() => insert().applyMap(rows).executeSumResult())).length).toBeLessThan(30);
    expect(await db.other.queryForInt("select count(*) from member")).toBe(12_000);
  });

  test("ignore skips duplicates, counts the rest, and hides no other fault", async () => {
    await insert().applyMap({ id: 9001, email: "a" }).executeSumResult();
    const ignoring = insert().onDuplicateStrategy("ignore");
    const [again, fresh] = [make(Member, { email: "a" }), make(Member, { email: "c" })];
    expect(
      await ignoring
        .applyMap({ id: 9001, email: "x" }, { id: 9002, email: "b" }, { id: 9003, email: "b" })
        .executeSumResult(),
    ).toBe(1);
    expect(await ignoring.applyEntity(again, fresh).executeSumResult()).toBe(1);
    expect(again.id).toBeUndefined();
    expect(await db.lambda.query(Member).findById(fresh.id)).toMatchObject({ email: "c" });
    await expect(ignoring.applyMap({ id: 9, email: null }).executeSumResult()).rejects.toThrow(DataIntegrityError);
    expect(await stored()).toHaveLength(3);
  });

  test("update overwrites what is given in the row with the same key, and never another row", async () => {
    await insert().applyMap({ id: 1, email: "a", role: "boss" }).executeSumResult();
    const updating = insert().onDuplicateStrategy("update");
    const rows = [
      { id: 1, email: "b" },
      { id: 2, email: "c" },
      { id: 2, email: "d" },
      { id: 1, email: "b" },
    ];
    expect(await updating.applyMap(rows).executeSumResult()).toBe(4);
    await expect(updating.applyMap({ id: 3, email: "b", role: "thief" }).executeSumResult()).rejects.toThrow(
      DuplicateKeyError,
    );
    await expect(updating.applyMap({ email: "b", role: "thief" }).executeSumResult()).rejects.toThrow(
      DuplicateKeyError,
    );
    expect(await stored()).toEqual([
      { id: 1, email: "b", role: "boss" },
      { id: 2, email: "d", role: "guest" },
    ]);
  });

  test("an update sets values, samples and SQL, and counts the rows matched", async () => {
    await insert().applyMap({ id: 1, email: "a", points: 10 }, { id: 2, email: "b" }).executeSumResult();
    const one = db.lambda.update(Member).eq("id", 1);
    expect(await one.updateTo("email", "a").doUpdate()).toBe(1);
    expect(
      await one
        .updateBySample({ id: 7, role: null, email: undefined })
        .updateTo("points", sql`{points} - ${3}`)
        .doUpdate(),
    ).toBe(1);
    expect(await db.lambda.query(Member).findById(1)).toEqual({ id: 1, email: "a", role: null, points: 7 });
    expect(() => one.updateTo("role", undefined as never)).toThrow(ParameterError);
    expect(() => one.updateBySample({ rol: "x" } as never)).toThrow('did you mean "role"?');
    await expect(
      insert()
        .applyEntity({ email: "c", rol: "x" } as never)
        .executeSumResult(),
    ).rejects.toThrow('did you mean "role"?');
    await expect(one.doUpdate()).rejects.toThrow(/sets nothing/);
  });

  test("neither an update nor a delete runs without a condition, however that came to be empty", async () => {
    await insert().applyMap({ email: "a" }, { email: "b" }).executeSumResult();
    const all = db.lambda.delete(Member);
    for (const empty of [all, all.eqBySample({}), all.and((q) => q), all.where("@{and, id = :id}", {})]) {
      await expect(empty.doDelete()).rejects.toThrow(/allowEmptyWhere/);
    }
    const update = db.lambda.update(Member).updateTo("role", "x");
    await expect(update.doUpdate()).rejects.toThrow(/allowEmptyWhere/);
    expect(await all.in("id", []).doDelete()).toBe(0);
    expect(await update.allowEmptyWhere().doUpdate()).toBe(2);
    expect(await new LambdaTemplate(db.jdbc.with({ allowEmptyWhere: true })).delete(Member).doDelete()).toBe(2);
  });

  test("keys come from UUIDs and functions", async () => {
    class Token {
      id!: string;
      short!: string;
      made!: string;
      name = "";
    }
    defineEntity(Token, {
      id: Id({ keyType: "uuid36" }),
      short: Column({ keyType: "uuid32" }),
      made: Column({ type: String, keyType: async (token: Token) => `${token.name}!` }),
    });
    await db.create(Token);
    const tokens = [make(Token, { name: "a" }), make(Token, { name: "b", id: "own" })];
    await db.lambda.insert(Token).applyEntity(tokens).executeSumResult();
    expect(tokens).toMatchObject([
      { id: expect.stringMatching(/^[\da-f-]{36}$/), made: "a!" },
      { id: "own", short: expect.stringMatching(/^[\da-f]{32}$/) },
    ]);
    expect(await db.lambda.query(Token).orderBy("name").queryForList()).toEqual(tokens);
  });

  test("a JSON column is compared with whole documents", async () => {
    class Paper {
      id!: number;
      doc!: unknown;
    }
    defineEntity(Paper, { id: Id({ keyType: "auto" }), doc: Column({ type: "jsonb" }) });
    await db.create(Paper);
    const docs = [["a", "b"], ["b", "a"], { n: 1 }, "5", 5];
    for (const doc of docs) await db.lambda.save(Object.assign(new Paper(), { doc }));
    const query = () => db.lambda.query(Paper).orderBy("id");
    for (const [at, doc] of docs.entries()) expect(await query().eq("doc", doc).listIds()).toEqual([at + 1]);
    expect(await query().ne("doc", docs[0]).listIds()).toEqual([2, 3, 4, 5]);
    expect(await query().in("doc", [docs[1], 5]).listIds()).toEqual([2, 5]);
    expect(await query().notIn("doc", [docs[1], 5]).listIds()).toEqual([1, 3, 4]);
  });

  test("keys come from a sequence, where there are sequences", async () => {
    class Ticket {
      id!: number;
    }
    defineEntity(Ticket, { id: Id({ keyType: { sequence: "Ticket numbers" } }) });
    if (backend === "sqlite") return expect(db.create(Ticket)).rejects.toThrow(UnsupportedOperationError);
    if (backend === "mysql" && !mariadb) return expect(db.create(Ticket)).rejects.toThrow("near 'sequence");
    await db.create(Ticket);
    const tickets = [new Ticket(), new Ticket(), new Ticket()];
    await db.lambda.insert(Ticket).applyEntity(tickets).executeSumResult();
    expect(tickets.map(({ id }) => id)).toEqual([1, 2, 3]);
  });

  test("a stale version is refused by every kind of write", async () => {
    const accounts = new Session(db.ds).createBaseMapper(Account);
    const account = make(Account, { balance: 10 });
    await accounts.insert(account);
    const stale = make(Account, account);
    expect(await accounts.update(Object.assign(account, { balance: 20 }))).toBe(1);
    expect([stale.version, account.version]).toEqual([1, 2]);
    const row = db.lambda.update(Account).eq("id", account.id);
    for (const write of [
      accounts.update,
      accounts.upsert,
      accounts.delete,
      (one: Account) => db.lambda.save(one),
      (one: Account) => row.updateBySample(one).doUpdate(),
    ]) {
      await expect(write(stale)).rejects.toThrow(ConcurrencyError);
    }
    await expect(accounts.update({ id: account.id, balance: 0 })).rejects.toThrow(/Account.version is undefined/);
    await row.updateTo("balance", 30).doUpdate();
    await accounts.upsert({ id: account.id, balance: 40 });
    expect(await accounts.selectById(account.id)).toEqual({ id: account.id, balance: 40, version: 4 });
    await accounts.deleteById(account.id);
    await expect(db.lambda.save(account)).rejects.toThrow(ConcurrencyError);
  });

  test("a rollback takes back the keys and versions, so the same entity can be written again", async () => {
    const account = make(Account, { balance: 1 });
    const failing = db.jdbc.transaction(async () => {
      await db.lambda.save(account);
      await db.lambda.save(account);
      const nested = db.jdbc.transaction(() => db.lambda.save(account).then(() => Promise.reject(new Error("inner"))), {
        propagation: "NESTED",
      });
      await expect(nested).rejects.toThrow("inner");
      expect(account.version).toBe(2);
      throw new Error("outer");
    });
    await expect(failing).rejects.toThrow("outer");
    expect(account).toEqual({ balance: 1 });
    expect(await db.lambda.save(account)).toMatchObject({ version: 1 });
  });

  test("a base mapper works with a composite key", async () => {
    const seats = new Session(db.ds).createBaseMapper(Seat);
    const [a, b, c] = [1, 2, 3].map((place) => make(Seat, { hall: "x", place, owner: "ann" })) as [Seat, Seat, Seat];
    expect(await seats.insert([a, b])).toBe(2);
    expect([await seats.update(c), await seats.upsert(c), await seats.upsert({ ...b, owner: "bo" })]).toEqual([
      0, 1, 1,
    ]);
    expect(await seats.selectByIds([["x", 3], { hall: "x", place: 1 }, ["y", 1]])).toStrictEqual([a, c]);
    expect(await seats.query().orderBy("place").listIds()).toEqual([
      ["x", 1],
      ["x", 2],
      ["x", 3],
    ]);
    expect(await seats.listBySample({ owner: "bo" })).toMatchObject([{ place: 2 }]);
    expect([await seats.countAll(), await seats.countBySample({ owner: "ann" })]).toEqual([3, 2]);
    expect(await seats.pageBySample({ owner: "ann" }, Page.of(1, 1))).toMatchObject({ data: [c], totalPages: 2 });
    await expect(seats.deleteById({ hall: "x" })).rejects.toThrow("the key of Seat needs a value for hall and place");
    expect([await seats.deleteByIds([]), await seats.delete(a), await seats.deleteByIds([a, b, c])]).toEqual([0, 1, 2]);
  });

  test("a base mapper mixes into a declared one", async () => {
    interface Members extends BaseMapper<Member> {
      byEmail(email: string): Promise<Member | null>;
    }
    const definition = defineMapper<Members, BaseMapper<Member>>(
      { byEmail: QueryOne("select * from member where email = ?", { resultType: Member }) },
      { mixin: BaseMapper(Member) },
    );
    const members = new Session(db.ds).createMapper(definition);
    await members.insert({ email: "a" });
    expect(await members.byEmail("a")).toMatchObject({ role: "guest" });
  });

  test("a held connection's transaction is joined", async () => {
    await using connection = await db.ds.getConnection();
    const lambda = new LambdaTemplate(connection);
    const work = new Session(connection).jdbc.transaction(async (status) => {
      await lambda.save(make(Member, { email: "a" }));
      status.setRollbackOnly();
      return lambda.query(Member).queryForCount();
    });
    expect([await work, await stored()]).toEqual([1, []]);
  });
});

describe("on Redis", () => {
  const db = useDatabase("redis");

  test("entities are unsupported", async () => {
    const lambda = new LambdaTemplate(db.ds);
    for (const call of [
      () => lambda.query(Member).queryForList(),
      () => lambda.insert(Member).applyMap({ id: 1 }).executeSumResult(),
      () => lambda.deleteFreedom("t").eq("id", 1).doDelete(),
      () => lambda.save(new Member()),
      () => new Session(db.ds).createBaseMapper(Member).countAll(),
      () => new SchemaGenerator(db.ds).createTables(Account),
    ]) {
      await expect(call()).rejects.toThrow(UnsupportedOperationError);
    }
  });
});
