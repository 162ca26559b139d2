import fc from "fast-check";
import { SqlArg } from "quern";
import { expect, test } from "vitest";
import { open } from "./open-sqlite.ts";

test.each([
  ["boolean", "1", true],
  ["BOOL", "0", false],
  ["boolean", "2", 2],
  ["date", "'2024-02-29 00:00:00'", "2024-02-29"],
  ["datetime", "'2024-03-10 02:30:00.5'", new Date("2024-03-10T02:30:00.500Z")],
  ["timestamp with time zone", "'2024-03-10T02:30:00+02:00'", new Date("2024-03-10T00:30:00Z")],
  ["timestamp", "'soon'", "soon"],
  ["time", "'12:00:01'", "12:00:01"],
  ["decimal(10, 2)", "3", "3.00"],
  ["decimal(10, 2)", "1.005", "1.01"],
  ["decimal(10, 2)", "-0.001", "0.00"],
  ["numeric(30, 20)", "0.1", "0.10000000000000000000"],
  ["numeric(5)", "-2.5", "-3"],
  ["numeric", "1e-7", "0.0000001"],
  ["numeric", "1e21", "1000000000000000000000"],
  ["decimal_text(30, 2)", "'12345678901234567890.10'", "12345678901234567890.10"],
  ["bigint", "9007199254740991", 9007199254740991],
  ["bigint", "-9223372036854775808", -(2n ** 63n)],
  ["json", `'{"n": 9007199254740993}'`, { n: 9007199254740993n }],
  ["jsonb", `jsonb('[1, "a"]')`, [1, "a"]],
  ["blob", "x''", Buffer.alloc(0)],
])("a %s column that holds %s reads as on the servers", async (type, literal, value) => {
  const { jdbc } = open();
  await jdbc.execute(`create table t (v ${type})`);
  await jdbc.execute(`insert into t values (${literal})`);
  expect(await jdbc.queryForList("select v from t")).toEqual([{ v: value }]);
});

test("a whole number binds as an integer, whatever its size", async () => {
  const { jdbc } = open();
  const row = await jdbc.queryForMap("select typeof(:big) a, cast(:big as text) b, 7 / :two c", {
    big: 2 ** 40,
    two: 2,
  });
  expect(row).toEqual({ a: "integer", b: "1099511627776", c: 3 });
});

test("every float comes back the same, also those next to an integer", async () => {
  const { jdbc } = open();
  const same = fc.asyncProperty(fc.double({ noNaN: true }), async (value) => {
    expect(await jdbc.queryForMap("select ? v", [value])).toEqual({ v: value + 0 });
  });
  await fc.assert(same, { seed: 1, examples: [[1e-20], [-0.9999999999999999], [Number.POSITIVE_INFINITY]] });
});

test("a Date is stored as current_timestamp writes it, so the two compare", async () => {
  const { jdbc } = open();
  const dates = [new Date("2024-01-02T03:04:05Z"), new Date("2024-01-02T03:04:05.060Z")];
  expect(await jdbc.queryForMap("select ? = datetime('2024-01-02T03:04:05Z') same, ? text", dates)).toEqual({
    same: 1,
    text: "2024-01-02 03:04:05.060",
  });
});

test("every Date comes back the same", async () => {
  const { jdbc } = open();
  await jdbc.execute("create table t (at timestamp)");
  const [min, max] = [new Date("0000-01-01"), new Date("3000-01-01")];
  const anyDate = fc.oneof(fc.date({ noInvalidDate: true }), fc.date({ noInvalidDate: true, min, max }));
  const dates = fc.sample(anyDate, { seed: 1, numRuns: 1000 });
  await jdbc.bulkInsert(
    "t",
    dates.map((at) => ({ at })),
  );
  expect(await jdbc.queryForList("select at from t order by rowid")).toEqual(dates.map((at) => ({ at })));
});

test.each([[Number.NaN], ["a\0b"], [2n ** 63n]])("%o, which SQLite would change, is refused", async (value) => {
  await expect(open().jdbc.queryForList("select ?", [value])).rejects.toMatchObject({ name: "ParameterError" });
});

test("a list of 100,000 members matches as a short one does", async () => {
  const { jdbc } = open();
  await jdbc.execute("create table t (id integer, code text, bytes blob, ratio real)");
  await jdbc.execute(
    "insert into t values (1, '1', x'01', 0.5), (9007199254740993, 'it''s', x'ff00', 1e-20), (3, 'c', x'', 3)",
  );
  const count = (condition: string, filler: (index: number) => unknown, ...members: unknown[]) =>
    jdbc.queryForInt(`select count(*) from t where ${condition} (:list)`, {
      list: [...Array.from({ length: 100_000 }, (_, index) => filler(index)), ...members],
    });
  expect(await count("id in", (i) => -i, 1, 9007199254740993n)).toBe(2);
  expect(await count("id not in", (i) => -i, 1, 9007199254740992n)).toBe(2);
  expect(await count("code in", (i) => `x${i}`, 1, "it's")).toBe(2);
  expect(await count("bytes in", (i) => -i, Buffer.from([255, 0]), Buffer.alloc(0))).toBe(2);
  expect(await count("ratio in", (i) => -i, 0.5, 1e-20)).toBe(2);
  expect(await count("(id, bytes) in", (i) => [i, "x"], [1, Buffer.from([1])], [3, Buffer.from([1])])).toBe(1);
});

test("an array is stored as JSON", async () => {
  expect(await open().jdbc.queryForString("select ?", SqlArg.valueOf([1, "a", null]))).toBe('[1,"a",null]');
});
