import { inspect } from "node:util";
import { BadGrammarError, ParameterError, UnsupportedOperationError } from "quern";
import { describe, expect, test } from "vitest";
import { usePostgres } from "./use-postgres.ts";

describe("finding parameters", () => {
  const pg = usePostgres();

  test.each<[string, unknown, unknown]>([
    [`select '{"k":1}'::jsonb ? 'k' and '{"a":1}'::jsonb ?| array['a'] and :id = 1 as v`, { id: 1 }, true],
    [`select '{"k":1}'::jsonb ?? ? as v`, ["k"], true],
    ["select :n::int as v", { n: 4 }, 4],
    ["select to_char(time '10:20', 'HH24:MI') || make_interval(days := 1) as v", {}, "10:201 day"],
    ["select $$ ? :x $$ || $fn$ ; $fn$ || a$b$c || ? as v from (select '!' as a$b$c) t", ["x"], " ? :x  ; !x"],
    ["-- it's\nselect ?::int as v", [1], 1],
    ["select array[:x::int] || (array[1,2,3])[2:n] as v from (select 3 as n) t", { x: 9 }, [9, 2, 3]],
    ["select '\\' || E'\\'?' /* a /* ? */ ? */ || (5 # ?) as v", [1], "\\'?4"],
    ["select ? as v", ["it's ? $& \\ :x #{y} $1"], "it's ? $& \\ :x #{y} $1"],
  ])("%s", async (text, args, v) => {
    expect(await pg.jdbc.queryForMap(text, args as unknown[])).toEqual({ v });
  });

  test("a session without standard_conforming_strings has its backslashes read as escapes", async () => {
    const { jdbc } = pg.open({}, `${pg.url}?options=-c%20standard_conforming_strings%3Doff`);
    expect(await jdbc.queryForString("select 'it\\'s ?' || ?", ["!"])).toBe("it's ?!");
  });

  test("a numbered placeholder is refused with the forms that work", async () => {
    await expect(pg.jdbc.queryForInt("select $1::int")).rejects.toThrow(ParameterError);
  });

  test("COPY through the connection is refused, and the connection goes on", async () => {
    await expect(pg.jdbc.execute("copy (select 1) to stdout")).rejects.toThrow(UnsupportedOperationError);
    expect(await pg.jdbc.queryForInt("select 1")).toBe(1);
  });

  test("a password in a statement with a syntax error is in no part of the error", async () => {
    const error = await pg.jdbc.execute("alter role password 'hunter2'").catch((thrown) => thrown);
    expect(error).toBeInstanceOf(BadGrammarError);
    expect(inspect(error, { depth: 5 })).not.toContain("hunter2");
  });
});

describe.each(["direct", "through PgBouncer"] as const)("statements %s", (route) => {
  const pg = usePostgres(route);
  const ids = (where: string, args: unknown) =>
    pg.jdbc.queryForList(`select id from t where ${where} order by id`, Number, args as unknown[]);

  test("an optional filter works with a value of any type, and without one", async () => {
    await pg.outside("create table t (id int, data bytea); insert into t values (1, '\\xff'), (2, null)");
    expect(await ids(":id is null or id = :id", { id: 2 })).toEqual([2]);
    expect(await ids(":id is null or id = :id", { id: null })).toEqual([1, 2]);
    expect(await ids("((?) IS /* */ NULL or data = ?)", [Buffer.from([255]), Buffer.from([255])])).toEqual([1]);
    expect(await ids(":id is not null and id > :id", { id: 1 })).toEqual([2]);
    expect(await ids("id + ? is not null", [1])).toEqual([1, 2]);
  });

  test("an in-list means what a list of parameters means, for members of every type", async () => {
    const members: [type: string, a: unknown, b: unknown][] = [
      ["int8", 2n ** 60n, 1],
      ["numeric", "1.10", 2],
      ["float4", 0.1, 2],
      ["char(4)", "a", "NULL"],
      ["varchar(9)", 'a,"b"', "{}"],
      ["bool", true, false],
      ["bytea", Buffer.from([0, 92]), "x"],
      ["date", new Date("2020-01-01T23:00Z"), "2020-01-02"],
      ["timestamp", new Date(1), new Date(2)],
      ["uuid", "a".repeat(32), "b".repeat(32)],
      ["mood", "fine", "low"],
      ["positive", 1, 2],
      ["jsonb", "a", { a: 1 }],
      ["jsonb", [1], [2]],
      ["int4[]", [1, 2], [3]],
    ];
    await pg.outside(`create type mood as enum ('fine', 'low'); create domain positive as int check (value > 0);
      create table t (id int, ${members.map(([type], index) => `c${index} ${type}`)}); insert into t values (3)`);
    const insert = `insert into t values (?, ${members.map(() => "?")})`;
    await pg.jdbc.executeBatch(insert, [
      [1, ...members.map(([, a]) => a)],
      [2, ...members.map(([, , b]) => b)],
    ]);

    for (const [index, [type, a]] of members.entries()) {
      const found = [
        await ids(`c${index} in (:list)`, { list: [a, null] }),
        await ids(`c${index} not in (:list)`, { list: [a] }),
        await ids(`c${index} not in (:list)`, { list: [a, null] }),
        await ids(`(id, c${index}) in (:list)`, {
          list: [
            [1, a],
            [2, a],
          ],
        }),
        await ids(`(id, c${index}) not in (:list)`, {
          list: [
            [1, a],
            [3, a],
          ],
        }),
      ];
      expect(found, type).toEqual([[1], [2], [], [1], [2]]);
    }
  });

  test("an empty list matches nothing, and everything under not in, whatever the column", async () => {
    await pg.outside("create table t (id int, day date, tags text[]); insert into t values (1)");
    for (const left of ["id", "day", "tags", "(id, day)", "(id, tags)"]) {
      expect(await ids(`${left} in (:list)`, { list: [] }), left).toEqual([]);
      expect(await ids(`${left} not in (:list)`, { list: [] }), left).toEqual([1]);
    }
  });

  test("100,000 members work, and so do 100,000 tuples", async () => {
    await pg.outside("create table t as select id, id::text as name from unnest(array[-1, 5, 99999]) id");
    const list = Array.from({ length: 100_000 }, (_, index) => index);
    expect(await ids("id in (:list)", { list })).toEqual([5, 99_999]);
    expect(await ids("(id, name) not in (:list)", { list: list.map((id) => [id, `${id}`]) })).toEqual([-1]);
  });

  test.each<[table: string, insert: string, keys: unknown[]]>([
    ["t (v int, id serial primary key)", "insert into t (v) values (9), (8);", [1, 2]],
    [
      "t (v int, n serial, id int8 generated always as identity (start 7) primary key)",
      "insert into t values (1) -- c",
      [7],
    ],
    ['"T x" (v int, "I""d" serial)', 'insert into public . "T x" as a (v) values (1) /* c */ ; -- d', [1]],
    ["t (v int, id text primary key default 'k')", "insert into t default values", ["k"]],
    ["t (v int, id serial)", "with s as (select 4 as v) insert into t select v from s", [1]],
    ["t (v int, id serial)", "insert into t values (5) returning v, id", [5]],
    ["t (v text, id serial)", "insert into t values ('returning')", [1]],
    ["t (v int unique, id serial)", "insert into t values (1), (1), (2) on conflict do nothing", [1, 3]],
    ["t (v int)", "insert into t values (1)", []],
    ["t (a int, b int, primary key (a, b))", "insert into t values (1, 2)", []],
  ])("the keys of %s after %s", async (table, insert, keys) => {
    await pg.outside(`create table ${table}`);
    expect(await pg.jdbc.executeInsert(insert)).toEqual({ count: keys.length || 1, keys });
  });

  test("keyColumn picks the key, whatever its case or underscores", async () => {
    await pg.outside("create table t (id serial primary key, order_no int default 70)");
    const keys = async (insert: string, keyColumn: string) =>
      (await pg.jdbc.executeInsert(insert, [], { keyColumn })).keys;
    expect(await keys("insert into t default values", "orderNo")).toEqual([70]);
    expect(await keys("insert into t default values", "ID")).toEqual([2]);
    expect(await keys("insert into t default values returning *", "order_no")).toEqual([70]);
    await expect(keys("insert into t default values", "none")).rejects.toThrow(BadGrammarError);
  });

  test("the count is of rows written, and 0 for a query", async () => {
    expect(await pg.jdbc.executeUpdate("create table t as select generate_series(1, 3) as id")).toBe(3);
    expect(await pg.jdbc.executeUpdate("update t set id = id returning id")).toBe(3);
    expect(await pg.jdbc.executeUpdate("select * from t")).toBe(0);
  });
});
