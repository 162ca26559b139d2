import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ConcurrencyError, Isolation } from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { backends } from "../fixture/databases.ts";
import { gate } from "../fixture/gate.ts";
import { useDatabase } from "../fixture/use-database.ts";

// The manual's table is the expectation, so that it cannot drift from what the servers do.
const manual = readFileSync(new URL("../../docs/isolation.md", import.meta.url), "utf8");
const NAMES = { postgres: "PostgreSQL", mysql: "MariaDB", sqlite: "SQLite", redis: "Redis" };

function documented(backend, level) {
  const cells = manual.split("\n").map((line) => line.split("|").map((cell) => cell.trim().replaceAll("`", "")));
  const row = cells.find(
    ([, name, levels]) => name === NAMES[backend] && (levels === "any" || levels.split(", ").includes(level)),
  );
  return row.slice(3, 7).map((cell) => cell === "possible");
}

describe.each(backends)("isolation on %s", (backend) => {
  const db = useDatabase(backend);
  const redis = backend === "redis";
  const read = (key) => db.jdbc.queryForInt(redis ? "GET ?" : "select n from cell where name = ?", key);
  const write = (key, n) =>
    db.jdbc.execute(redis ? "SET :arg1 :arg0" : "update cell set n = ? where name = ?", [n, key]);
  const reset = () => write("x", 1).then(() => write("y", 1));

  beforeAll(async () => {
    if (redis) return;
    await db.jdbc.execute("create table cell (name varchar(1) primary key, n integer)");
    await db.jdbc.execute("insert into cell values ('x', 1), ('y', 1)");
  });

  /** Runs `second` in the pause of `first`. Gives each one's result, or `undefined` if it lost a conflict. */
  async function interleave(isolation, first, second) {
    await reset();
    const attempt = (fn) =>
      db.jdbc
        .transaction(fn, { isolation })
        .catch((error) => (error instanceof ConcurrencyError ? undefined : Promise.reject(error)));
    const paused = gate();
    const other = paused.opened.then(() => attempt(second));
    // Where locks or SQLite's one writer block the second, the first must go on without it.
    const blocks = backend === "sqlite" || (backend === "mysql" && isolation === "SERIALIZABLE");
    const pause = () => [paused.open(), blocks ? Promise.race([other, sleep(100)]) : other][1];
    return Promise.all([attempt(() => first(pause)), other]);
  }

  async function anomalies(isolation) {
    const [, dirty] = await interleave(
      isolation,
      (pause) =>
        write("x", 9)
          .then(pause)
          .then(() => write("x", 2)),
      () => read("x"),
    );
    const [reads] = await interleave(
      isolation,
      async (pause) => [await read("x"), await pause(), await read("x")],
      () => write("x", 2),
    );

    const increment = async (pause) => {
      const n = await read("x");
      if (typeof pause === "function") await pause();
      await write("x", n + 1);
      return 1;
    };
    const increments = (await interleave(isolation, increment, increment)).filter(Boolean).length;
    const lost = (await read("x")) < 1 + increments;

    const leave = (key) => async (pause) => {
      const onCall = (await read("x")) + (await read("y"));
      if (typeof pause === "function") await pause();
      if (onCall === 2) await write(key, 0);
    };
    await interleave(isolation, leave("x"), leave("y"));
    const skew = (await read("x")) + (await read("y")) === 0;
    return [dirty === 9, reads !== undefined && reads[0] !== reads[2], lost, skew];
  }

  test.each(Object.keys(Isolation))("%s allows what the manual says", async (level) => {
    expect(await anomalies(level)).toEqual(documented(backend, level));
  });

  test("a level never reaches the connection's next borrower", async () => {
    const byDefault = {
      postgres: "READ_COMMITTED",
      mysql: "REPEATABLE_READ",
      sqlite: "SERIALIZABLE",
      redis: "SERIALIZABLE",
    }[backend];
    const isolation = byDefault === "READ_COMMITTED" ? "SERIALIZABLE" : "READ_UNCOMMITTED";
    const everyConnection = (fn) =>
      Promise.all(Array.from({ length: 10 }, () => db.jdbc.transaction(fn, { isolation })));
    await everyConnection(() => read("x"));
    await everyConnection(() => {});
    expect(await anomalies(undefined)).toEqual(documented(backend, byDefault));
  });
});
