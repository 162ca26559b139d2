import {
  Call,
  type CallResult,
  Delete,
  defineMapper,
  Execute,
  Extractors,
  IncorrectResultSizeError,
  Insert,
  Page,
  type PageResult,
  ParameterError,
  Query,
  QueryOne,
  QueryPage,
  QueryTimeoutError,
  Session,
  Transactional,
  Update,
} from "quern";
import { beforeEach, describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { generatedKey } from "../fixture/portable-sql.ts";
import { useDatabase } from "../fixture/use-database.ts";

class Person {
  id?: number;
  fullName = "";
  age: number | null = null;
}

const person = (fullName: string, age: number | null = null): Person => Object.assign(new Person(), { fullName, age });
const names = (people: Person[]): string[] => people.map(({ fullName }) => fullName);

interface People {
  add(person: Person): Promise<number>;
  addAll(people: Person[]): Promise<number>;
  byId(id: number): Promise<Person | null>;
  byIds(ids: number[]): Promise<Person[]>;
  olderThan(age: number): Promise<Person | null>;
  search(filter: { name?: string; age?: number }, page?: Page): Promise<Person[]>;
  pageFrom(age: number, page: Page): Promise<PageResult<Person>>;
  count(): Promise<number>;
  ages(): Promise<Map<string, number>>;
  rename(id: number, name: string): Promise<number>;
  remove(age?: number): Promise<number>;
  reset(): Promise<void>;
}

const People = defineMapper<People>({
  add: Insert("insert into person (full_name, age) values (:fullName, :person.age)", {
    params: ["person"],
    useGeneratedKeys: true,
    keyProperty: "id",
  }),
  addAll: Insert("insert into person (full_name, age) values @{pairs, :people, (:v.fullName, :v.age)}", {
    params: ["people"],
    useGeneratedKeys: true,
    keyProperty: "people.id",
  }),
  byId: QueryOne("select * from person where id = ?", { resultType: Person }),
  byIds: Query("select * from person where id in (?) order by id", { resultType: Person }),
  olderThan: QueryOne("select * from person where age > ?", { params: ["age"], resultType: Person }),
  search: Query(["select * from person -- all", "@{and, full_name = :name} @{and, age = :age}", "order by id"], {
    resultType: Person,
  }),
  pageFrom: QueryPage("select * from person where age >= :age order by id", { params: ["age"], resultType: Person }),
  count: QueryOne("select count(*) from person", { resultType: Number }),
  ages: Query("select full_name, age from person", { resultSetExtractor: Extractors.pairs(String, Number) }),
  rename: Update("update person set full_name = #{name} where id = #{id}", { params: ["id", "name"] }),
  remove: Delete("delete from person @{and, age = :age}", { params: ["age"] }),
  reset: Execute(["delete from person;", "insert into person (full_name) values ('root')"]),
});

describe.each(sqlBackends)("a declared mapper on %s", (backend) => {
  const db = useDatabase(backend);
  let people: People;
  let ann: Person;
  const lastKey = {
    postgres: "select lastval()",
    mysql: "select last_insert_id()",
    sqlite: "select last_insert_rowid()",
  };

  beforeEach(async () => {
    await db.jdbc.execute("drop table if exists person");
    await db.jdbc.execute(
      `create table person (id ${generatedKey[backend]}, full_name varchar(40) unique, age integer)`,
    );
    people = new Session(db.ds).createMapper(People);
    ann = person("Ann", 30);
    await people.addAll([ann, person("Bo", 40), person("Cy", 40)]);
  });

  test("reads instances, scalars and what an extractor makes", async () => {
    expect(await people.byId(1)).toStrictEqual(ann);
    expect(await people.byId(9)).toBeNull();
    expect(names(await people.byIds([1, 3]))).toEqual(["Ann", "Cy"]);
    expect(await people.byIds([])).toEqual([]);
    expect(await people.count()).toBe(3);
    expect(Object.fromEntries(await people.ages())).toEqual({ Ann: 30, Bo: 40, Cy: 40 });
  });

  test("a QueryOne of several rows fails and names its method", async () => {
    const failure = people.olderThan(35);
    await expect(failure).rejects.toThrow(IncorrectResultSizeError);
    await expect(failure).rejects.toThrow("olderThan: expected at most one row");
  });

  test("a lone object's properties are names", async () => {
    expect(names(await people.search({ age: 40 }))).toEqual(["Bo", "Cy"]);
    expect(names(await people.search({}, undefined))).toEqual(["Ann", "Bo", "Cy"]);
  });

  test("a last Page gives a Query that page's rows, and a QueryPage the totals as well", async () => {
    expect(names(await people.search({}, Page.of(1, 2)))).toEqual(["Cy"]);
    const first = await people.pageFrom(30, Page.of(0, 2));
    expect(first).toMatchObject({ totalCount: 3, totalPages: 2, page: 0, size: 2 });
    expect(first.data[0]).toStrictEqual(ann);
    expect(await people.pageFrom(30, Page.of(5, 2))).toMatchObject({ data: [], totalCount: 3 });
  });

  test("writes give their counts, and Execute runs several statements and gives nothing", async () => {
    expect(await people.rename(1, "Anna")).toBe(1);
    expect(await people.remove(40)).toBe(2);
    expect(await db.other.queryForList("select full_name from person", String)).toEqual(["Anna"]);
    expect(await people.reset()).toBeUndefined();
    expect(await db.other.queryForList("select full_name from person", String)).toEqual(["root"]);
  });

  test("generated keys are stored in the argument, and in each member of a list", async () => {
    const [di, ed, flo] = [person("Di"), person("Ed"), person("Flo")];
    expect(await people.add(di)).toBe(1);
    expect(await people.addAll([ed, flo])).toBe(2);
    const stored = await db.other.queryForPairs("select full_name, id from person");
    expect([di.id, ed.id, flo.id]).toEqual([stored.get("Di"), stored.get("Ed"), stored.get("Flo")]);
  });

  test("an argument that cannot take its key is refused before anything is inserted", async () => {
    await expect(people.add(Object.freeze(person("Di")))).rejects.toThrow("add: cannot store id in a frozen object");
    expect(await people.count()).toBe(3);
  });

  test("keys that cannot be matched to a list are an error, and nothing is inserted", async () => {
    const values = "into person (full_name) values @{pairs, :arg0, (:v.fullName)}";
    const text = backend === "mysql" ? `insert ignore ${values}` : `insert ${values} on conflict do nothing`;
    const { addNew } = new Session(db.ds).createMapper(
      defineMapper<{ addNew(people: Person[]): Promise<number> }>({
        addNew: Insert(text, { useGeneratedKeys: true, keyProperty: "id" }),
      }),
    );
    const list = [person("Ann"), person("Di")];
    await expect(addNew(list)).rejects.toThrow(/nothing was inserted/);
    expect([list[0]?.id, list[1]?.id, await people.count()]).toEqual([undefined, undefined, 3]);
  });

  test("an upsert that updates stores the key of the row that was there", async () => {
    const insert = "insert into person (full_name, age) values (:fullName, :age)";
    const conflict = backend === "mysql" ? "on duplicate key update" : "on conflict (full_name) do update set";
    const { save } = new Session(db.ds).createMapper(
      defineMapper<{ save(person: Person): Promise<number> }>({
        save: Insert([insert, conflict, "age = :age"], { useGeneratedKeys: true, keyProperty: "id" }),
      }),
    );
    const bo = person("Bo", 41);
    await save(bo);
    expect(await people.byId(2)).toStrictEqual(bo);
  });

  test("a selectKey runs before or after its statement, on its connection, however many run at once", async () => {
    const keyed = new Session(db.ds).createMapper(
      defineMapper<Record<"before" | "after", (person: Person) => Promise<number>>>({
        before: Insert("insert into person (id, full_name) values (:id, :fullName)", {
          selectKey: { statement: "select max(id) + 100 from person", keyProperty: "id", order: "before" },
        }),
        after: Insert("insert into person (full_name) values (:fullName)", {
          selectKey: { statement: lastKey[backend], keyProperty: "id" },
        }),
      }),
    );
    const batch = (prefix: string): Person[] => Array.from({ length: 8 }, (_, index) => person(prefix + index));
    const [pooled, joined] = [batch("p"), batch("t")];
    await Promise.all(pooled.map((each) => keyed.after(each)));
    await db.jdbc.transaction(() => Promise.all(joined.map((each) => keyed.after(each))));
    const stored = await db.other.queryForPairs("select id, full_name from person");
    expect([...pooled, ...joined].map(({ id }) => stored.get(id))).toEqual(names([...pooled, ...joined]));

    const last = person("last");
    await keyed.before(last);
    expect(last.id).toBe(119);
    expect(await people.byId(119)).toStrictEqual(last);
  });

  test("a delete whose conditions dropped out needs allowEmptyWhere", async () => {
    await expect(people.remove()).rejects.toThrow(ParameterError);
    expect(await people.count()).toBe(3);
    expect(await new Session(db.jdbc.with({ allowEmptyWhere: true })).createMapper(People).remove()).toBe(3);
  });

  test("methods join the ambient transaction, and @Transactional() finds a mapper's data source", async () => {
    class Service {
      readonly people = people;
      @Transactional()
      async renameBoth(): Promise<void> {
        await this.people.rename(1, "same");
        expect((await this.people.byId(1))?.fullName).toBe("same");
        await this.people.rename(2, "same");
      }
    }
    await expect(new Service().renameBoth()).rejects.toMatchObject({ name: "DuplicateKeyError" });
    expect(await people.byId(1)).toStrictEqual(ann);
  });

  test.skipIf(backend === "sqlite")("timeoutMs cancels a slow statement", async () => {
    const text = backend === "mysql" ? "select sleep(10)" : "select pg_sleep(10)";
    const { slow } = new Session(db.ds).createMapper(
      defineMapper<{ slow(): Promise<object[]> }>({ slow: Query(text, { timeoutMs: 50 }) }),
    );
    await expect(slow()).rejects.toThrow(QueryTimeoutError);
  });

  test.skipIf(backend === "sqlite")("Call gives a procedure's outputs", async () => {
    await db.jdbc.execute(
      backend === "mysql"
        ? "create procedure twice(n int, out doubled int) set doubled = n * 2"
        : "create procedure twice(n int, out doubled int) language sql as 'select n * 2'",
    );
    const { twice } = new Session(db.ds).createMapper(
      defineMapper<{ twice(n: number): Promise<CallResult> }>({
        twice: Call("call twice(#{n}, #{doubled, mode=out})", { params: ["n"] }),
      }),
    );
    expect((await twice(21)).out).toEqual({ doubled: 42 });
  });

  test.runIf(backend === "postgres")("a ? beside named parameters stays the jsonb operator", async () => {
    const { has } = new Session(db.ds).createMapper(
      defineMapper<{ has(key: string): Promise<boolean> }>({
        has: QueryOne(`select '{"a": 1}'::jsonb ? :key`, { params: ["key"], resultType: Boolean }),
      }),
    );
    expect([await has("a"), await has("b")]).toEqual([true, false]);
  });
});
