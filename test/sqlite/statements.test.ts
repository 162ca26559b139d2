import { expect, test } from "vitest";
import { fileUrl, open } from "./open-sqlite.ts";

test("no parameter is found in a quoted name, and a backslash escapes nothing", async () => {
  const row = await open().jdbc.queryForMap("select '\\' [a?], ? `:b`, 3 \"#{c}\" -- it's\n, ? d", [2, 4]);
  expect(row).toEqual({ "a?": "\\", ":b": 2, "#{c}": 3, d: 4 });
});

test.each(["select @id", "select $id", "select ??"])("%s is refused, and not given NULL", async (statement) => {
  await expect(open().jdbc.queryForList(statement)).rejects.toMatchObject({ name: "ParameterError" });
});

test.each([
  "insert into t values (1); insert into t values (2)",
  "insert into t values (1)\0, (2)",
  "create trigger g after insert on t begin select 1 as begin; end; insert into t values (1)",
])("nothing runs of %j, whose end SQLite would ignore", async (statement) => {
  const { jdbc } = open();
  await jdbc.execute("create table t (n)");
  await expect(jdbc.execute(statement)).rejects.toThrow(/statement/);
  expect(await jdbc.queryForInt("select (select count(*) from t) + count(*) from sqlite_schema")).toBe(1);
});

test("a count is that of the statement itself, not of the last write", async () => {
  const { jdbc } = open();
  await jdbc.execute("create table t (n)");
  expect(await jdbc.executeUpdate("with v(n) as (values (1), (2)) insert into t select n from v")).toBe(2);
  expect(await jdbc.executeUpdate("update t set n = n returning n")).toBe(2);
  expect(await jdbc.executeUpdate("create index i on t (n)")).toBe(0);
});

test.each(["select * from t", "update t set a = a returning *"])(
  "%s follows its table's columns",
  async (statement) => {
    const { jdbc } = open();
    await jdbc.executeScript("create table t (a); insert into t values (1)");
    await jdbc.transaction(async () => {
      expect(await jdbc.queryForList(statement)).toStrictEqual([{ a: 1 }]);
      await jdbc.execute("alter table t add b default 2");
      expect(await jdbc.queryForList(statement)).toStrictEqual([{ a: 1, b: 2 }]);
      await jdbc.execute("alter table t drop b");
      expect(await jdbc.queryForList(statement)).toStrictEqual([{ a: 1 }]);
    });
  },
);

test("keys come in row order, and only for the rows that were written", async () => {
  const { jdbc } = open();
  await jdbc.execute('create table "a b" (name text unique, "the id" integer primary key)');
  const insert = (tail: string, verb = "insert") => jdbc.executeInsert(`${verb} into main."a b" values ${tail}`);
  expect(await insert("('a', 9), ('b', null), ('c', 2); -- end")).toEqual({ count: 3, keys: [9, 10, 2] });
  expect(await insert("('a', null), ('d', null)", "insert or ignore")).toEqual({ count: 1, keys: [11] });
  expect(await insert("('b', null) on conflict do nothing")).toEqual({ count: 0, keys: [] });
  expect(await insert("('e', 9007199254740993)")).toEqual({ count: 1, keys: [9007199254740993n] });
  expect(await insert("('f', 1) returning name")).toEqual({ count: 1, keys: ["f"] });
});

test("a table's key is its primary key, and one without has none", async () => {
  const { jdbc } = open();
  await jdbc.executeScript("create table a (id text primary key default 'x') without rowid; create table b (n)");
  expect(await jdbc.executeInsert("insert into a default values")).toEqual({ count: 1, keys: ["x"] });
  expect(await jdbc.executeInsert("insert into b values (1)")).toEqual({ count: 1, keys: [] });
});

test("a cached statement follows a table that someone else has changed", async () => {
  const url = await fileUrl();
  const [{ jdbc }, other] = [open(url), open(url)];
  await jdbc.executeScript("create table t (a integer); insert into t values (1)");
  expect(await jdbc.queryForList("select * from t")).toEqual([{ a: 1 }]);
  await other.jdbc.executeScript("drop table t; create table t (b boolean); insert into t values (1)");
  expect(await jdbc.queryForList("select * from t")).toEqual([{ b: true }]);
});

test.each([
  ["values (1, null, 1)", "DuplicateKeyError"],
  ["values (2, 7, 1)", "DataIntegrityError"],
  ["values (2, null, null)", "DataIntegrityError"],
  ["values (2, null, 0)", "DataIntegrityError"],
  ["values (2, null, 13)", "DataIntegrityError"],
  ["values ('x', null, 1)", "DataIntegrityError"],
  ["values (2, null, json('{'))", "DataIntegrityError"],
  ["values (2, null, nope)", "BadGrammarError"],
])("insert … %s is a %s, with or without returned rows", async (values, name) => {
  const { jdbc } = open();
  await jdbc.executeScript(`create table t (id integer primary key, parent references t, n not null check (n <> 0));
    create trigger unlucky before insert on t when new.n = 13 begin select raise(abort, 'unlucky'); end;
    insert into t values (1, null, 1)`);
  const error = { name, code: expect.stringMatching(/^SQLITE_/) };
  await expect(jdbc.execute(`insert into t ${values}`)).rejects.toMatchObject(error);
  await expect(jdbc.executeInsert(`insert into t ${values}`)).rejects.toMatchObject(error);
});

test("pragmas, temporary tables and attached databases do not reach the next borrower", async () => {
  const { jdbc } = open("sqlite::memory:", { pool: { max: 1 } });
  const state =
    "select (select * from pragma_foreign_keys) || (select count(*) from temp.sqlite_schema) || count(*) from pragma_database_list where name = 'x'";
  for (const change of ["pragma foreign_keys = off", "create table temp.t (n)", "attach ':memory:' as x"]) {
    await jdbc.execute(change);
    expect(await jdbc.transaction(() => jdbc.queryForString(state))).toBe("100");
  }
});

test("a loop of awaited statements lets timers run", async () => {
  const { jdbc } = open();
  await jdbc.execute("select 1");
  let fired = false;
  setTimeout(() => {
    fired = true;
  });
  for (let runs = 0; !fired && runs < 100_000; runs++) await jdbc.execute("select 1");
  expect(fired).toBe(true);
});
