import { spawn } from "node:child_process";
import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import type { DataSourceOptions } from "quern";
import { describe, expect, onTestFinished, test } from "vitest";
import { fileUrl, holdOpen, open } from "./open-sqlite.ts";

const INCREMENT = "update t set n = n + 1";
const READ = "select n from t";

async function counter(url: string, options?: DataSourceOptions) {
  const opened = open(url, options);
  await opened.jdbc.execute("create table t as select 0 n");
  return opened;
}

describe.each([
  ["in memory", async () => "sqlite::memory:"],
  ["in a file", async () => `${await fileUrl()}?synchronous=off`],
  ["in a file without a write-ahead log", async () => `${await fileUrl()}?synchronous=off&journal_mode=delete`],
])("%s", (_, newUrl) => {
  test("reads go on beside an open transaction and do not see it, and writes wait for it in order", async () => {
    const { jdbc } = await counter(await newUrl());
    const commit = await holdOpen(jdbc, INCREMENT);
    const writes = [2, 3, 4].map((digit) => jdbc.execute("update t set n = n * 10 + ?", digit));
    expect(await jdbc.queryForInt(READ)).toBe(0);
    expect(await jdbc.transaction(() => jdbc.queryForInt(READ), { readOnly: true })).toBe(0);
    await Promise.all([commit(), ...writes]);
    expect(await jdbc.queryForInt(READ)).toBe(1234);
  });

  test("a wait ends at acquireTimeoutMs, at timeoutMs or on a signal, and its write never lands", async () => {
    const { jdbc } = await counter(await newUrl(), { pool: { acquireTimeoutMs: 200 } });
    const commit = await holdOpen(jdbc, INCREMENT);
    await Promise.all([
      expect(jdbc.execute(INCREMENT)).rejects.toMatchObject({ name: "ConcurrencyError", code: "SQLITE_BUSY" }),
      expect(jdbc.with({ timeoutMs: 10 }).execute(INCREMENT)).rejects.toMatchObject({ name: "QueryTimeoutError" }),
      expect(jdbc.with({ signal: AbortSignal.timeout(10) }).execute(INCREMENT)).rejects.toMatchObject({
        name: "TimeoutError",
      }),
    ]);
    await commit();
    await jdbc.execute(INCREMENT);
    expect(await jdbc.queryForInt(READ)).toBe(2);
  });

  test.each(["REQUIRES_NEW", "NOT_SUPPORTED"] as const)(
    "%s beside its own writer can read, and its write is refused at once",
    async (propagation) => {
      const { jdbc } = await counter(await newUrl());
      await jdbc.transaction(async () => {
        await jdbc.transaction(() => jdbc.execute(INCREMENT), { propagation });
        await jdbc.execute(INCREMENT);
        expect(await jdbc.transaction(() => jdbc.queryForInt(READ), { propagation })).toBe(1);
        await expect(jdbc.transaction(() => jdbc.execute(INCREMENT), { propagation })).rejects.toMatchObject({
          name: "IllegalTransactionStateError",
          message: expect.stringContaining("one writer"),
        });
      });
      expect(await jdbc.queryForInt(READ)).toBe(2);
    },
  );

  test.each([false, true])("a stream's loop can write, and does not see that (transaction: %s)", async (inside) => {
    const { jdbc } = open(await newUrl());
    await jdbc.execute(
      "create table t as with s(n) as (select 1 union select n + 1 from s limit 1200) select n from s",
    );
    const copy = async () => {
      const seen: unknown[] = [];
      for await (const n of jdbc.queryForStream(READ, Number)) {
        if (seen.push(n) % 100 === 1) await jdbc.execute("insert into t values (0)");
      }
      return seen;
    };
    expect(await (inside ? jdbc.transaction(copy) : copy())).toEqual(Array.from({ length: 1200 }, (_, n) => n + 1));
    expect(await jdbc.queryForInt("select count(*) from t")).toBe(1212);
  });
});

test.each(["wal", "delete"])(
  "transactions of two data sources that read and then write all succeed (%s)",
  async (mode) => {
    const url = `${await fileUrl()}?synchronous=off&journal_mode=${mode}`;
    const templates = [(await counter(url)).jdbc, open(url).jdbc];
    const increments = templates.flatMap((jdbc) =>
      Array.from({ length: 25 }, () =>
        jdbc.transaction(async () => {
          const n = await jdbc.queryForInt(READ);
          await setImmediate();
          await jdbc.execute("update t set n = ? + 1", n);
        }),
      ),
    );
    await Promise.all(increments);
    expect(await open(url).jdbc.queryForInt(READ)).toBe(50);
  },
);

test("a write waits for another process while the event loop runs", async () => {
  const url = await fileUrl();
  const { jdbc } = await counter(url);
  const program = `const db = new (require("@photostructure/sqlite").DatabaseSync)(process.argv[1]);
    db.exec("begin immediate; update t set n = 10");
    console.log("locked");
    process.stdin.on("end", () => db.exec("commit")).resume();`;
  const other = spawn(process.execPath, ["-e", program, url.slice("sqlite:".length)]);
  onTestFinished(() => void other.kill());
  await once(other.stdout, "data");
  const write = jdbc.execute(INCREMENT);
  await expect(jdbc.with({ timeoutMs: 30 }).execute(INCREMENT)).rejects.toMatchObject({ name: "QueryTimeoutError" });
  other.stdin.end();
  await write;
  expect(await jdbc.queryForInt(READ)).toBe(11);
});

test("without a write-ahead log, a commit that its own suspended reader blocks fails at once", async () => {
  const { jdbc } = await counter(`${await fileUrl()}?journal_mode=delete`);
  const nested = async () => {
    await jdbc.execute(READ);
    await jdbc.transaction(() => jdbc.execute(INCREMENT), { propagation: "REQUIRES_NEW" });
  };
  await expect(jdbc.transaction(nested, { readOnly: true })).rejects.toThrow("journal_mode=wal");
  expect(await jdbc.queryForInt(READ)).toBe(0);
});

test("after ON CONFLICT ROLLBACK nothing more runs in the transaction, and its commit throws", async () => {
  const { jdbc } = open();
  await jdbc.execute("create table t (n unique on conflict rollback)");
  const work = jdbc.transaction(async () => {
    await jdbc.execute("insert into t values (1)");
    await expect(jdbc.execute("insert into t values (1)")).rejects.toMatchObject({ name: "DuplicateKeyError" });
    await expect(jdbc.execute("insert into t values (2)")).rejects.toThrow(/rolled/);
  });
  await expect(work).rejects.toMatchObject({ name: "UnexpectedRollbackError" });
  expect(await jdbc.queryForList(READ)).toEqual([]);
});

test("a deferred constraint fails the commit, stores nothing and frees the lock", async () => {
  const { jdbc } = open();
  await jdbc.execute("create table t (n primary key, parent references t deferrable initially deferred)");
  const work = jdbc.transaction(() => jdbc.execute("insert into t values (1, 9)"));
  await expect(work).rejects.toMatchObject({ name: "DataIntegrityError" });
  await jdbc.execute("insert into t values (2, 2)");
  expect(await jdbc.queryForList(READ, Number)).toEqual([2]);
});

test.each([INCREMENT, "drop table t", "pragma user_version = 3", "with x as (select 1) delete from t"])(
  "a read-only transaction refuses %s, and the next one does not",
  async (write) => {
    const { jdbc } = await counter("sqlite::memory:", { pool: { max: 1 } });
    await expect(jdbc.transaction(() => jdbc.execute(write), { readOnly: true })).rejects.toMatchObject({
      name: "IllegalTransactionStateError",
    });
    await jdbc.transaction(() => jdbc.execute(write));
  },
);

test("a timeout stops a batch between two entries, and none is stored", async () => {
  const { jdbc } = await counter("sqlite::memory:");
  const slow =
    "update t set n = n + (with s(i) as (select ? union select i + 1 from s limit 200) select count(*) from s)";
  const batch = jdbc.with({ timeoutMs: 20 }).executeBatch(slow, Array(20_000).fill([1]));
  await expect(batch).rejects.toMatchObject({ name: "QueryTimeoutError" });
  expect(await jdbc.queryForInt(READ)).toBe(0);
});
