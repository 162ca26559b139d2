import { expect, test } from "vitest";
import { open } from "./open-sqlite.ts";

const INSERT = "insert into t (id, v) values (?, ?)";
const ids = Array.from({ length: 333 }, (_, id) => id);
const entries = (value: (id: number) => unknown) => ids.map((id) => [id, value(id)]);

async function withSchema(script: string) {
  const { jdbc } = open();
  await jdbc.executeScript(script);
  return jdbc;
}

test("plain inserts go several to a statement, and store what single ones would", async () => {
  const jdbc = await withSchema("create table t (id, v, salt default (random())); create table single (id, v)");
  const values = [1, 1.5, 1e-20, "007", null, true, 2n ** 62n, new Date(5), Buffer.from("x"), { a: 1 }];
  const rows = entries((id) => values[id % values.length]);
  await jdbc.transaction(async () => {
    expect(await jdbc.executeBatch(INSERT, rows.slice(0, 101))).toEqual(Array(101).fill(1));
    expect(await jdbc.queryForInt("select changes()")).toBe(50);
    await jdbc.executeBatch(INSERT, rows.slice(101));
    for (const row of rows) await jdbc.execute("insert into single values (?, ?)", row);
  });
  const stored = (table: string) => jdbc.queryForList(`select id, quote(v) v from ${table} order by rowid`);
  expect(await stored("t")).toEqual(await stored("single"));
  expect(await jdbc.queryForInt("select count(distinct salt) from t")).toBe(ids.length);
});

test.each([
  ["(id, v not null)", null],
  ["(id, v unique)", 60],
  ["(id, v check (v >= 0))", -1],
  ["(id int, v int) strict", "text"],
  ["(id, v integer primary key)", "text"],
  ["(id primary key, v references t)", 71],
  ["(id, v)", Number.NaN],
])("a table %s that refuses %o names the entry, and keeps no row", async (definition, bad) => {
  const jdbc = await withSchema(`create table t ${definition}`);
  const rows = entries((id) => (id === 70 ? bad : id));
  await expect(jdbc.executeBatch(INSERT, rows)).rejects.toMatchObject({ entry: 70 });
  expect(await jdbc.queryForInt("select count(*) from t")).toBe(0);
});

const SKIP = "before insert on t when new.v is null begin select raise(ignore); end";
test.each([
  "create table t (id, v not null on conflict ignore)",
  `create table T (id, v); create trigger skip ${SKIP}`,
  `create table t (id, v); create temp trigger skip ${SKIP}`,
  "create table t (id, v); create temp table t (id, v not null on conflict ignore)",
])("a skipped row counts 0 after: %s", async (script) => {
  const { jdbc } = open();
  const rows = entries((id) => (id === 70 ? null : id));
  await jdbc.transaction(async () => {
    await jdbc.executeScript(script);
    expect(await jdbc.executeBatch(INSERT, rows)).toEqual(ids.map((id) => Number(id !== 70)));
  });
});

test("another statement among the inserts runs in its place", async () => {
  const jdbc = await withSchema("create table t (id, v)");
  const text = "insert into t (id, ${column}) values (#{id}, #{id})";
  await jdbc.execute("alter table t add w");
  await jdbc.executeBatch(
    text,
    ids.map((id) => ({ id, column: id === 70 ? "w" : "v" })),
  );
  expect(await jdbc.queryForList("select id from t where w is not null", Number)).toEqual([70]);
  expect(await jdbc.queryForList("select id from t order by rowid", Number)).toEqual(ids);
});
