import {
  Column,
  defineEntity,
  IllegalTransactionStateError,
  IncorrectResultSizeError,
  LambdaTemplate,
  Page,
  ParameterError,
  QueryTimeoutError,
  sql,
  Table,
} from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { collect, make, useEntities } from "./use-entities.ts";

class Person {
  id!: number;
  fullName = "";
  age!: number | null;
  group!: string | null;
  balance!: string;
}
defineEntity(Person, Table("order"), {
  age: Column({ type: "integer" }),
  group: Column({ type: String }),
  balance: Column({ type: "decimal(20, 2)" }),
});

const PEOPLE = [
  { id: 1, fullName: "Ann", age: 30, group: "a", balance: "9.50" },
  { id: 2, fullName: "Bo 100%", age: 20, group: "a", balance: "100.00" },
  { id: 3, fullName: "c_d\\e!", age: null, group: "b", balance: "-3.25" },
  { id: 4, fullName: "Élan ? :x", age: 40, group: null, balance: "123456789012345678.91" },
];

describe.each(sqlBackends)("queries on %s", (backend) => {
  const db = useEntities(backend, Person);
  const people = () => db.lambda.query(Person);
  const ids = (query: ReturnType<typeof people>) => query.orderBy("id").listIds();
  beforeAll(() => db.lambda.insert(Person).applyEntity(PEOPLE).executeSumResult());

  test("rows are instances, also from a table and a column named by reserved words", async () => {
    expect(await people().orderBy("id").queryForList()).toStrictEqual(PEOPLE.map((one) => make(Person, one)));
    expect(await people().findById(2)).toEqual(PEOPLE[1]);
    expect(await people().findById(9)).toBeNull();
    await expect(people().eq("group", "a").queryForObject()).rejects.toThrow(IncorrectResultSizeError);
  });

  test("each comparison selects its rows", async () => {
    expect(await ids(people().ne("age", 30))).toEqual([2, 4]);
    expect(await ids(people().gt("age", 30))).toEqual([4]);
    expect(await ids(people().ge("age", 30))).toEqual([1, 4]);
    expect(await ids(people().lt("age", 30))).toEqual([2]);
    expect(await ids(people().le("age", 30))).toEqual([1, 2]);
    expect(await ids(people().between("age", 20, 30))).toEqual([1, 2]);
    expect(await ids(people().notBetween("age", 20, 30))).toEqual([4]);
    expect(await ids(people().eq("age", null))).toEqual([3]);
    expect(await ids(people().ne("age", null))).toEqual([1, 2, 4]);
    expect(await ids(people().isNull("group").isNotNull("age"))).toEqual([4]);
  });

  test("decimals compare and sort as numbers", async () => {
    expect(await ids(people().gt("balance", "20"))).toEqual([2, 4]);
    expect(await ids(people().eq("balance", "9.5"))).toEqual([1]);
    expect(await people().orderBy("balance").listIds()).toEqual([3, 1, 2, 4]);
  });

  test("a list may be empty, have nulls, or be longer than a statement has parameters", async () => {
    expect(await ids(people().in("id", []))).toEqual([]);
    expect(await ids(people().notIn("id", []))).toEqual([1, 2, 3, 4]);
    expect(await ids(people().in("age", new Set([20, null])))).toEqual([2, 3]);
    expect(await ids(people().notIn("age", [20, null]))).toEqual([1, 4]);
    const many = Array.from({ length: 70_000 }, (_, at) => at + 3);
    expect(await ids(people().in("id", many))).toEqual([3, 4]);
  });

  test("like takes a pattern, and contains takes every character as it is", async () => {
    expect(await ids(people().like("fullName", "A_n"))).toEqual([1]);
    expect(await ids(people().like("fullName", "%\\%"))).toEqual([2]);
    expect(await ids(people().notLike("fullName", "%n%"))).toEqual([2, 3]);
    for (const part of ["_", "\\", "!", "d\\e"]) {
      expect(await ids(people().contains("fullName", part))).toEqual([3]);
      expect(await ids(people().contains("fullName", part.toUpperCase(), { ignoreCase: true }))).toEqual([3]);
    }
    expect(await ids(people().endsWith("fullName", "0%"))).toEqual([2]);
    expect(await ids(people().startsWith("fullName", "éLAN ?", { ignoreCase: true }))).toEqual([4]);
    expect(await ids(people().startsWith("fullName", "elan", { ignoreCase: true }))).toEqual([]);
    expect(await ids(people().notContains("fullName", "*", { ignoreCase: true }))).toEqual([1, 2, 3, 4]);
  });

  test("and binds tighter than or, and groups nest", async () => {
    expect(await ids(people().eq("id", 4).or().eq("group", "a").eq("age", 20))).toEqual([2, 4]);
    expect(
      await ids(
        people()
          .eq("id", 4)
          .or((q) => q.eq("group", "a").eq("age", 20)),
      ),
    ).toEqual([2, 4]);
    expect(
      await ids(
        people()
          .eq("group", "a")
          .and((q) => q.eq("id", 2).or().eq("id", 3)),
      ),
    ).toEqual([2]);
    expect(await ids(people().not((q) => q.gt("id", 1).not().eq("id", 3)))).toEqual([1, 3]);
    expect(await people().eq("id", 1).or().eq("id", 2).findById(3)).toBeNull();
    await expect(people().eq("id", 1).or().queryForList()).rejects.toThrow("or() has no condition after it");
    expect(() => people().and((() => {}) as never)).toThrow(/returns its conditions/);
  });

  test("a sample matches what it sets, null included", async () => {
    expect(await ids(people().eqBySample({ group: "a", age: undefined }))).toEqual([1, 2]);
    expect(await ids(people().eqBySample({ age: null }))).toEqual([3]);
    expect(await ids(people().eqBySample(new Map([["age", 20]]) as never))).toEqual([2]);
    expect(() => people().eqBySample({ grup: "a" } as never)).toThrow('did you mean "group"?');
  });

  test("a fragment has its own arguments, and cannot leak into its neighbours", async () => {
    const query = people()
      .where("{age} = ? or {age} = ? -- a comment", [20, 40])
      .where("{id} in (:ids)", { ids: [1, 2] });
    expect(await ids(query)).toEqual([2]);
    expect(await ids(people().where("{this.fullName} like '% ? :x' and '{age}' <> ''"))).toEqual([4]);
    expect(await ids(people().where(sql`{this}.age > ${35}`))).toEqual([4]);
    const dynamic = "@{and, {age} = :age} @{and, {id} > :id}";
    expect(await ids(people().where(dynamic, { id: 2 }))).toEqual([3, 4]);
    expect(await ids(people().where(dynamic, {}))).toEqual([1, 2, 3, 4]);
  });

  test("a wrong property or value is refused, and never drops the filter", () => {
    const wrong = undefined as never;
    for (const build of [
      () => people().eq("age", wrong),
      () => people().in("age", [1, wrong]),
      () => people().in("age", wrong),
      () => people().contains("fullName", wrong),
      () => people().between("age", 1, wrong),
      () => people().gt("age", null as never),
      () => people().eq("age", "1 or 1=1" as never),
      () => people().eq("fullName", 0 as never),
      () => people().eq("id", { gt: 0 } as never),
      () => people().orderBy("id", "asc; drop" as never),
      () => people().orderBy("id; drop" as never),
      () => people().like("fullName", "a\\"),
      () => people().limit(-1),
      () => people().where("id = ?", ...([1, 2] as unknown as [number])),
      () => people().schema("a.b"),
    ]) {
      expect(build, String(build)).toThrow(ParameterError);
    }
    expect(() => people().eq("fulName" as "fullName", "")).toThrow(
      'Person has no mapped property "fulName"; did you mean "fullName"?',
    );
  });

  test("a builder is unchanged by what is built on it", async () => {
    const base = people().eq("group", "a");
    base.eq("id", 1).limit(1);
    expect(await base.queryForCount()).toBe(2);
  });

  test("nulls go where they are told, in both directions", async () => {
    expect(await people().orderBy("age", "asc", "first").listIds()).toEqual([3, 2, 1, 4]);
    expect(await people().orderBy("age", "asc", "last").listIds()).toEqual([2, 1, 4, 3]);
    expect(await people().orderBy("age", "desc", "first").listIds()).toEqual([3, 4, 1, 2]);
    expect(await people().orderBy("age", "desc", "last").listIds()).toEqual([4, 1, 2, 3]);
  });

  test("pages count from 0 or 1, and have their totals", async () => {
    const first = Page.of(1, 3, { first: 1 });
    expect(await people().usePage(first).queryForPage()).toEqual({
      data: PEOPLE.slice(0, 3),
      totalCount: 4,
      totalPages: 2,
      page: 1,
      size: 3,
    });
    expect(await people().usePage(first.next()).queryForPage()).toMatchObject({ data: [{ id: 4 }], totalCount: 4 });
    expect(await people().initPage(2, 5).queryForPage()).toMatchObject({ data: [], totalCount: 4 });
    expect(await people().offset(3).listIds()).toEqual([4]);
    expect(await people().limit(0).queryForList()).toEqual([]);
    expect(await people().limit(1).queryForCount()).toBe(4);
  });

  test("selected properties can be read as entities, maps, scalars or another class", async () => {
    class Card {
      fullName = "";
    }
    const ann = people().eq("id", 1);
    expect(await ann.select("age").queryForObject()).toEqual({ age: 30, fullName: undefined });
    expect(await ann.select("fullName", "age").queryForMap()).toStrictEqual({ fullName: "Ann", age: 30 });
    expect(await ann.select("balance").queryForList(Number)).toEqual([9.5]);
    expect(await ann.queryForObject(Card)).toStrictEqual(make(Card, { fullName: "Ann" }));
    expect(await ann.query((rows) => rows.columns.length)).toBe(5);
    expect(await collect(people().select("id").orderBy("id", "desc").queryForStream(Number))).toEqual([4, 3, 2, 1]);
    expect(await people().select().addField("max({age})", "oldest").queryForObject(Number)).toBe(40);
  });

  test("groups are read, filtered and counted", async () => {
    const groups = people().isNotNull("group").groupBy("group").addField("count(*)", "size");
    expect(await groups.orderBy("group").queryForMapList()).toEqual([
      { group: "a", size: 2 },
      { group: "b", size: 1 },
    ]);
    expect(await groups.having("count(*) > ?", 1).queryForMapList()).toEqual([{ group: "a", size: 2 }]);
    expect(await groups.having((q) => q.eq("group", "b")).queryForCount()).toBe(1);
    expect(await groups.initPage(1, 1).queryForPage()).toMatchObject({ data: [{ group: "b" }], totalCount: 2 });
  });

  test("a statement has its values bound, and a template can run or nest it", async () => {
    const query = people().eq("fullName", "Ann");
    expect(query.toSql()).not.toContain("Ann");
    expect(query.toStatement().values).toEqual(["Ann"]);
    expect(await db.jdbc.queryForList(query.toStatement(), Person)).toEqual([PEOPLE[0]]);
    expect(await db.jdbc.queryForInt(sql`select count(*) from (${query.toStatement()}) q`)).toBe(1);
  });

  test("forUpdate makes another writer wait, and needs a transaction", async () => {
    await expect(people().forUpdate().queryForList()).rejects.toThrow(IllegalTransactionStateError);
    const other = new LambdaTemplate(db.other.with({ timeoutMs: 100 }));
    await db.jdbc.transaction(async () => {
      expect(await people().forUpdate().findById(1)).toEqual(PEOPLE[0]);
      await expect(other.update(Person).eq("id", 1).updateTo("age", 30).doUpdate()).rejects.toThrow(QueryTimeoutError);
    });
  });

  test("a table needs no class", async () => {
    const { lambda } = db;
    await db.jdbc.execute("create table note (code varchar(10) primary key, body varchar(20))");
    const insert = lambda.insertFreedom("note", { key: "code" });
    expect(await insert.applyMap({ code: "a", body: "x" }, new Map([["code", "b"]])).executeSumResult()).toBe(2);
    expect(await insert.onDuplicateStrategy("update").applyMap({ code: "b", body: "y" }).executeSumResult()).toBe(1);
    expect(await lambda.updateFreedom("note").eq("code", "a").updateTo("body", "z").doUpdate()).toBe(1);
    const notes = lambda.queryFreedom("note", { key: "code" });
    expect(await notes.orderBy("code").queryForList()).toEqual([
      { code: "a", body: "z" },
      { code: "b", body: "y" },
    ]);
    expect(await notes.select("body").findById("b")).toEqual({ body: "y" });
    await expect(notes.eq('code" = code or "code', "a").queryForList()).rejects.toMatchObject({
      name: "BadGrammarError",
    });
    expect(await lambda.deleteFreedom("note").like("body", "z%").doDelete()).toBe(1);
  });
});
