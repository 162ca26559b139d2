import { expect, test } from "vitest";
import { series } from "../fixture/portable-sql.ts";
import { fresh, open, sessionRunning } from "./use-mysql.ts";

const ENDLESS = wide(1_000_000_000);

/** Not through a subquery, whose rows MySQL would gather before it sends any. */
function wide(count: number): string {
  return series("mysql", count).replace(" as n ", " as n, repeat('x', 10000) ");
}

test("leaving an endless stream stops it on the server and keeps the connection", async () => {
  const { jdbc } = await fresh([], { pool: { max: 1 } });
  const id = await jdbc.queryForInt("select connection_id()");
  for await (const row of jdbc.queryForStream(ENDLESS)) {
    expect(row.n).toBe(1);
    break;
  }
  expect(await jdbc.queryForInt("select connection_id()")).toBe(id);
});

test("the server waits for a stream that is not read, and the stream fails when its connection dies", async () => {
  const { jdbc, url } = await fresh();
  const other = open(url).jdbc;
  let count = 0;
  const read = async () => {
    for await (const _ of jdbc.queryForStream(ENDLESS)) {
      if (count++ > 0) continue;
      const id = await sessionRunning(other, "repeat(");
      await other.execute("select sleep(0.3)");
      await other.execute("kill ?", id);
    }
  };
  await expect(read()).rejects.toMatchObject({ name: "ConnectionError" });
  expect(count).toBeLessThan(3000);
});

test("in a transaction, a stream's loop runs statements and still gets every row in order", async () => {
  const { jdbc } = await fresh(["create table t (n int)"]);
  const seen: unknown[] = [];
  await jdbc.transaction(async () => {
    for await (const n of jdbc.queryForStream(series("mysql", 20_000), Number)) {
      if (seen.push(n) % 5000 === 1) await jdbc.execute("insert into t values (?)", n);
    }
  });
  expect(seen).toEqual(Array.from({ length: 20_000 }, (_, n) => n + 1));
  expect(await jdbc.queryForList("select n from t", Number)).toEqual([1, 5001, 10_001, 15_001]);
});

test("past the bound such a statement fails with the reason, and the stream and the transaction go on", async () => {
  const { jdbc } = await fresh(["create table t (n int)"]);
  await jdbc.transaction(async () => {
    let count = 0;
    for await (const row of jdbc.queryForStream(wide(8000))) {
      if (row.n !== ++count) throw new Error("a row is missing");
      if (count === 1) await expect(jdbc.execute("insert into t values (0)")).rejects.toThrow("more than 64 MB");
    }
    await jdbc.execute("insert into t values (?)", count);
  });
  expect(await jdbc.queryForList("select n from t", Number)).toEqual([8000]);
});

test("an error in the middle of a stream comes after the rows before it", async () => {
  const { jdbc } = await fresh();
  const seen: unknown[] = [];
  const read = async () => {
    const overflowing = series("mysql", 5).replace(" as n ", " + 18446744073709551613 ");
    for await (const n of jdbc.queryForStream(overflowing, BigInt)) seen.push(n);
  };
  await expect(read()).rejects.toMatchObject({ name: "DataIntegrityError" });
  expect(seen).toEqual([2n ** 64n - 2n, 2n ** 64n - 1n]);
});
