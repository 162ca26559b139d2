import {
  BadGrammarError,
  ConfigurationError,
  DataAccessError,
  DataIntegrityError,
  DuplicateKeyError,
  defineTypeHandler,
  IllegalTransactionStateError,
  IncorrectResultSizeError,
  ParameterError,
  raw,
  SqlArg,
  StatementSyntaxError,
  sql,
  TypeConversionError,
} from "quern";
import * as v from "valibot";
import { beforeAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { sqlBackends } from "./fixture/databases.ts";
import { generatedKey } from "./fixture/portable-sql.ts";
import { useDatabase } from "./fixture/use-database.ts";

class Person {
  id;
  fullName;
  age;
  greet() {
    return `hello ${this.fullName}`;
  }
}

describe.each(sqlBackends)("JdbcTemplate on %s", (backend) => {
  const db = useDatabase(backend);
  const ids = (where, args?) => db.jdbc.queryForList(`select id from person where ${where} order by id`, Number, args);

  beforeAll(async () => {
    await db.jdbc.execute("create table person (id integer primary key, full_name varchar(40) not null, age integer)");
    await db.jdbc.execute("insert into person values (1, 'Ann', 30), (2, 'Bo', null), (3, 'Cy', 41)");
  });

  test("rows with no type are plain objects keyed by column", async () => {
    expect(await db.jdbc.queryForList("select * from person where id < 3 order by id")).toStrictEqual([
      { id: 1, full_name: "Ann", age: 30 },
      { id: 2, full_name: "Bo", age: null },
    ]);
    expect(await db.jdbc.queryForMap("select age from person where id = ?", 1)).toStrictEqual({ age: 30 });
    expect(await db.jdbc.queryForList("select * from person where id = 9")).toEqual([]);
  });

  test("mapUnderscoreToCamelCase renames the keys of plain rows", async () => {
    const { jdbc } = db.open({ mapUnderscoreToCamelCase: true });
    expect(await jdbc.queryForMap("select full_name from person where id = 1")).toEqual({ fullName: "Ann" });
  });

  test("the single-value methods give the value, or null for NULL and for no row", async () => {
    const age = "select age from person where id = ?";
    expect(await db.jdbc.queryForString(age, 1)).toBe("30");
    expect(await db.jdbc.queryForInt(age, 1)).toBe(30);
    expect(await db.jdbc.queryForLong(age, 1)).toBe(30n);
    expect(await db.jdbc.queryForNumber("select 1.5")).toBe(1.5);
    expect(await db.jdbc.queryForBoolean("select age > 40 from person where id = 3")).toBe(true);
    expect(await db.jdbc.queryForInt(age, 2)).toBeNull();
    expect(await db.jdbc.queryForInt(age, 9)).toBeNull();
    expect(await db.jdbc.queryForObject(age, Person, 9)).toBeNull();
  });

  test("more rows or columns than a method can return are an error", async () => {
    await expect(db.jdbc.queryForMap("select * from person")).rejects.toThrow(IncorrectResultSizeError);
    await expect(db.jdbc.queryForInt("select id from person")).rejects.toThrow("the result has 3");
    await expect(db.jdbc.queryForInt("select id, age from person where id = 1")).rejects.toThrow("expected one column");
    await expect(db.jdbc.queryForPairs("select 1, id from person")).rejects.toThrow(IncorrectResultSizeError);
  });

  test("a conversion that would lose information throws", async () => {
    await expect(db.jdbc.queryForInt("select 1.5")).rejects.toThrow(TypeConversionError);
    await expect(db.jdbc.queryForNumber("select 9223372036854775807")).rejects.toThrow(TypeConversionError);
    await expect(db.jdbc.queryForNumber("select '12345678901234567.89'")).rejects.toThrow(TypeConversionError);
    await expect(db.jdbc.queryForNumber("select ''")).rejects.toThrow(TypeConversionError);
    await expect(db.jdbc.queryForBoolean("select 2")).rejects.toThrow(TypeConversionError);
    await expect(db.jdbc.queryForObject("select '2023-02-30' as d", Date)).rejects.toThrow('(column "d")');
  });

  test("a class gets its properties whatever the columns' case or underscores", async () => {
    const person = await db.jdbc.queryForObject(
      "select id, full_name, age as AGE, 1 as extra from person where id = 1",
      Person,
    );
    expect(person).toStrictEqual(Object.assign(new Person(), { id: 1, fullName: "Ann", age: 30 }));
    expect(person.greet()).toBe("hello Ann");
    await expect(db.jdbc.queryForList("select 1 as other", Person)).rejects.toThrow("no column (other) matches");
  });

  test("a row mapper, a handler and a schema are types too", async () => {
    const two = "select id, full_name from person where id < 3 order by id";
    expect(await db.jdbc.queryForList(two, (row, index) => `${index}:${row.full_name}`)).toEqual(["0:Ann", "1:Bo"]);
    const shout = defineTypeHandler({ write: (text) => text.toLowerCase(), read: (text) => text.toUpperCase() });
    expect(await db.jdbc.queryForObject("select full_name from person where id = 1", shout)).toBe("ANN");
    expect(await db.jdbc.queryForList(two, z.object({ id: z.number() }))).toEqual([{ id: 1 }, { id: 2 }]);
    expect(await db.jdbc.queryForList(two, v.object({ full_name: v.string() }))).toEqual([
      { full_name: "Ann" },
      { full_name: "Bo" },
    ]);
    expect(await db.jdbc.queryForObject("select count(*) from person", z.number())).toBe(3);
    const later = v.objectAsync({
      id: v.pipeAsync(
        v.number(),
        v.transformAsync(async (id) => id * 2),
      ),
    });
    expect(await db.jdbc.queryForList(two, later)).toEqual([{ id: 2 }, { id: 4 }]);
    await expect(db.jdbc.queryForList(two, z.object({ id: z.string() }))).rejects.toThrow(
      /does not fit the schema: id: /,
    );
  });

  test("queryForPairs maps the first column to the second", async () => {
    const pairs = await db.jdbc.queryForPairs("select full_name, age from person where id < ?", String, BigInt, 3);
    expect(pairs).toEqual(
      new Map([
        ["Ann", 30n],
        ["Bo", null],
      ]),
    );
  });

  test("a column named __proto__ is an own property, and two of one name are refused", async () => {
    const row = await db.jdbc.queryForMap(sql`select 1 as ${sql.id("__proto__")}, 2 as ${sql.id('a"b`]);c')}`);
    expect(Object.entries(row)).toEqual([
      ["__proto__", 1],
      ['a"b`]);c', 2],
    ]);
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
    await expect(db.jdbc.queryForList("select id, age as id from person")).rejects.toThrow(
      'two columns would both become "id"',
    );
  });

  test("every spelling of a parameter binds its value", async () => {
    expect(await ids("id = ? or id = ?", [1, 3])).toEqual([1, 3]);
    expect(await ids("id = :arg1", [9, 2])).toEqual([2]);
    expect(await ids("id = :user.ids[1]", { user: { ids: [1, 2] } })).toEqual([2]);
    expect(await ids("id = :id", new Map([["id", 3]]))).toEqual([3]);
    expect(await ids("id = #{a + 1} and full_name = #{'B' + b}", { a: 1, b: "o" })).toEqual([2]);
    expect(await ids("${column} = :age", { column: "person.age", age: 41 })).toEqual([3]);
    expect(await ids("${test}", { test: raw("age is null") })).toEqual([2]);
    expect(
      await db.jdbc.queryForList(sql`select id from person where ${sql`age > ${35}`} or id = ${1} order by id`, Number),
    ).toEqual([1, 3]);
    expect(await db.jdbc.queryForList("select id from person order by id limit?", Number, 1)).toEqual([1]);
  });

  test("the optional-filter form works with and without a value", async () => {
    expect(await ids(":id is null or id = :id", { id: null })).toEqual([1, 2, 3]);
    expect(await ids(":id is null or id = :id", { id: 2 })).toEqual([2]);
  });

  test("a parameter works where only its value can tell its type: in concat, coalesce and case", async () => {
    expect(await ids("full_name like concat('%', ?, '%') or full_name = coalesce(?, 'x')", ["nn", "Cy"])).toEqual([
      1, 3,
    ]);
    await db.jdbc.transaction(async (status) => {
      const update =
        "update person set full_name = case when id > 0 then ? end, age = case id when 1 then ? when 2 then ? else ? end";
      await db.jdbc.execute(update, ["007", 5, "6", null]);
      const rows = await db.jdbc.queryForList(
        "select * from person order by id",
        (row) => `${row.full_name} ${row.age}`,
      );
      expect(rows).toEqual(["007 5", "007 6", "007 null"]);
      status.setRollbackOnly();
    });
  });

  test("digits stay text unless they stand beside an operator", async () => {
    expect(await db.jdbc.queryForInt("select length(?) + length( -- a note ---\n ?)", ["007", "007"])).toBe(6);
  });

  test("an array alone in in (…) expands, and an empty one never drops the filter", async () => {
    expect(await ids("id in (?)", [1, 3])).toEqual([1, 3]);
    expect(await ids("id in (?)", [[2]])).toEqual([2]);
    expect(await ids("id in (?)", 2)).toEqual([2]);
    expect(await ids("full_name in (:names)", { names: new Set(["Bo", "it's"]) })).toEqual([2]);
    expect(await ids("id not in (?) and id > ?", [[3], 1])).toEqual([2]);
    expect(await ids("id not in ( -- kept\n :a /* too */ )", { a: [1, 2] })).toEqual([3]);
    await expect(ids("id not in (0, :a)", { a: [1, 2] })).rejects.toThrow("expands only alone");
    expect(await ids("id in (?)", [])).toEqual([]);
    expect(await ids("age not in (?)", [])).toEqual([1, 2, 3]);
    expect(
      await ids(
        "(id, full_name) in (?)",
        SqlArg.valueOf([
          [1, "Ann"],
          [2, "Cy"],
        ]),
      ),
    ).toEqual([1]);
    expect(await ids("(id, full_name) in (:none)", { none: [] })).toEqual([]);
    expect(await ids("(id, full_name) not in (:none)", { none: [] })).toEqual([1, 2, 3]);
    expect(await ids("id in (@{pairs, :people, :v.id})", { people: [{ id: 2 }, { id: 3 }] })).toEqual([2, 3]);
    expect(await ids("id in (@{pairs, :people, :v.id})", { people: [] })).toEqual([]);
  });

  test("in (…) takes 100,000 members", async () => {
    const many = Array.from({ length: 100_000 }, (_, index) => index + 2);
    expect(await ids("id in (?)", many)).toEqual([2, 3]);
    expect(await ids("full_name not in (?)", [...many.map(String), "Cy"])).toEqual([1, 2]);
  });

  test("executeUpdate counts the rows matched, changed or not", async () => {
    expect(await db.jdbc.executeUpdate("update person set age = age where id < ?", 3)).toBe(2);
    expect(await db.jdbc.executeUpdate("delete from person where id = 9")).toBe(0);
    expect(await db.jdbc.execute("update person set age = age")).toBeUndefined();
  });

  test("executeInsert gives the generated keys in row order", async () => {
    await db.jdbc.execute(`create table ticket (id ${generatedKey[backend]}, note varchar(10))`);
    expect(await db.jdbc.executeInsert("insert into ticket (note) values (?);", "a")).toEqual({ count: 1, keys: [1] });
    const several = await db.jdbc.executeInsert("insert into ticket (note) values @{pairs, ?, (:v)} -- three", [
      ["b", "c", "d"],
    ]);
    expect(several).toEqual({ count: 3, keys: [2, 3, 4] });
    expect(await db.other.queryForList("select note from ticket order by id", String)).toEqual(["a", "b", "c", "d"]);
  });

  test("the same fault is the same class, with the server's code, the statement and no values", async () => {
    const insert = "insert into person (id, full_name) values (?, ?)";
    const error = await db.jdbc.execute(insert, [1, "hidden-value"]).catch((caught) => caught);
    expect(error).toBeInstanceOf(DuplicateKeyError);
    expect(error).toBeInstanceOf(DataIntegrityError);
    expect(error).toBeInstanceOf(DataAccessError);
    expect(error).toMatchObject({ name: "DuplicateKeyError", code: expect.any(String), cause: expect.any(Error) });
    expect(error.statement).toMatch(/^insert into person \(id, full_name\) values \(/);
    expect(error.statement).not.toContain("hidden-value");
    await expect(db.jdbc.execute(insert, [7, undefined])).rejects.toMatchObject({ name: "DataIntegrityError" });
    await expect(db.jdbc.execute("selec 1")).rejects.toThrow(BadGrammarError);
    await expect(db.jdbc.queryForList("select * from nowhere")).rejects.toThrow(BadGrammarError);
  });

  test("an error's stack reaches the caller", async () => {
    async function theCaller() {
      await db.jdbc.queryForList("select * from nowhere");
    }
    const { stack } = await theCaller().catch((caught) => caught);
    expect(stack).toMatch(/^BadGrammarError: .*theCaller.*template\.test\.ts/s);
  });

  test("a second statement is refused before the first runs", async () => {
    await expect(db.jdbc.execute("delete from person; select 1")).rejects.toThrow(StatementSyntaxError);
    expect(await db.jdbc.queryForInt("select count(*) from person; -- one")).toBe(3);
  });

  test("a statement cannot leave a transaction open on a pooled connection", async () => {
    await expect(db.jdbc.execute("begin")).rejects.toThrow(IllegalTransactionStateError);
  });

  test("wrong calls reject with the cause", async () => {
    await expect(db.jdbc.queryForInt("select ?, ?", 1, 2)).rejects.toThrow("too many arguments");
    await expect(db.jdbc.execute(undefined)).rejects.toThrow(ParameterError);
    await expect(db.jdbc.execute("  ")).rejects.toThrow("the statement is empty");
    expect(() => db.jdbc.with({ timeout: 5 })).toThrow(ConfigurationError);
  });
});
