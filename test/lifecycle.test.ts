import { tracingChannel } from "node:diagnostics_channel";
import { ConnectionError, JdbcTemplate, PoolTimeoutError, QueryTimeoutError } from "quern";
import { describe, expect, onTestFinished, test } from "vitest";
import { backends } from "./fixture/databases.ts";
import { gate } from "./fixture/gate.ts";
import { useMarks } from "./fixture/marks.ts";

describe.each(backends)("a data source on %s", (backend) => {
  const db = useMarks(backend);
  const redis = backend === "redis";
  const echo = redis ? "ECHO ?" : "select concat(?, '') as v";
  const say = (jdbc, text) => jdbc.queryForString(backend === "postgres" ? "select ?::text" : echo, text);

  test("it connects on first use, and stats counts its connections", async () => {
    const { ds } = db.open({ pool: { max: 2 } });
    expect(ds.stats()).toEqual({ size: 0, idle: 0, borrowed: 0, waiting: 0 });
    const held = await Promise.all([ds.getConnection(), ds.getConnection()]);
    const third = ds.getConnection();
    expect(ds.stats()).toEqual({ size: 2, idle: 0, borrowed: 2, waiting: 1 });
    await Promise.all([...held, held[0]].map((connection) => connection.close()));
    await (await third).close();
  });

  test("idle connections close by themselves, and the data stays", async () => {
    const { ds, jdbc } = db.open({ pool: { idleTimeoutMs: 30 } }, backend === "sqlite" ? "sqlite::memory:" : db.url);
    if (backend === "sqlite") await jdbc.execute("create table mark (name text)");
    await jdbc.transaction(() => db.mark("a", jdbc));
    await expect.poll(() => ds.stats().size, { timeout: 10_000 }).toBe(0);
    expect(await db.stored(jdbc)).toEqual(["a"]);
  });

  test("a caller that waits too long for a connection is told why, and can be aborted", async () => {
    const { ds, jdbc } = db.open({ pool: { max: 1, acquireTimeoutMs: 500 } });
    await using _held = await ds.getConnection();
    await expect(ds.getConnection()).rejects.toSatisfy(
      (error) => error instanceof PoolTimeoutError && error.message.includes("1 of 1 in use"),
    );
    await expect(jdbc.with({ signal: AbortSignal.timeout(5) }).transaction(() => {})).rejects.toMatchObject({
      name: "TimeoutError",
    });
  });

  test("what is set on a held connection stays on it, and never reaches the next borrower", async () => {
    const [set, read, changed] = {
      postgres: ["set application_name = 'mine'", "show application_name", "mine"],
      mysql: ["set @who = 'mine'", "select @who", "mine"],
      sqlite: ["pragma recursive_triggers = 1", "pragma recursive_triggers", "1"],
      redis: ["CLIENT SETNAME mine", "CLIENT GETNAME", "mine"],
    }[backend];
    const { ds } = db.open({ pool: { max: 1 } });
    {
      await using connection = await ds.getConnection();
      await new JdbcTemplate(connection).execute(set);
      expect(await new JdbcTemplate(connection).queryForString(read)).toBe(changed);
    }
    await using next = await ds.getConnection();
    expect(await new JdbcTemplate(next).queryForString(read)).not.toBe(changed);
  });

  test("close waits for running statements and transactions, refuses new ones, and is safe to repeat", async () => {
    const { ds, jdbc } = db.open({ pool: { max: 2 } });
    const [inside, closing] = [gate(), gate()];
    const transaction = jdbc.transaction((status) =>
      db
        .mark("t1", jdbc)
        .then(inside.open)
        .then(() => closing.opened)
        .then(() => db.mark("t2", jdbc))
        .then(() => status.afterCommit(() => db.mark("t3", jdbc))),
    );
    await inside.opened;
    const running = ["a", "b", "c"].map((name) => db.mark(name, jdbc));
    const closed = Promise.all([ds.close(), ds.close()]);
    await expect(db.mark("late", jdbc)).rejects.toThrow("the data source is closed");
    closing.open();
    await Promise.all([closed, transaction, ...running]);
    expect(await db.stored()).toEqual(["a", "b", "c", "t1", "t2", "t3"]);
    expect(ds.stats().size).toBe(0);
  });

  test("close does not hang on a connection that was never given back", async () => {
    const { ds } = db.open();
    const leaked = await ds.getConnection();
    await ds.close();
    await expect(say(new JdbcTemplate(leaked), "x")).rejects.toThrow(ConnectionError);
  });

  describe("a statement that waits for ever", () => {
    /** Runs `wait` on a statement that is blocked, then frees it, and checks that it had no effect. */
    async function whileBlocked(jdbc, wait) {
      if (redis) {
        await wait((template) => template.queryForString("BLPOP marks"));
        await db.mark("a");
      } else {
        await db.other.transaction(async (status) => {
          await db.mark("b", db.other);
          await wait((template) => db.mark("b", template));
          status.setRollbackOnly();
        });
        await db.mark("a", jdbc);
      }
      expect(await say(jdbc, "next")).toBe("next");
      expect(await db.stored()).toEqual(["a"]);
    }

    test("is cancelled on the server by timeoutMs", async () => {
      const { jdbc } = db.open({ pool: { max: 1 } });
      await whileBlocked(jdbc, (run) => expect(run(jdbc.with({ timeoutMs: 200 }))).rejects.toThrow(QueryTimeoutError));
    });

    test("is cancelled on the server by a signal, and rejects with its reason", async () => {
      const { jdbc } = db.open({ pool: { max: 1 } });
      const signal = AbortSignal.timeout(200);
      await whileBlocked(jdbc, (run) =>
        expect(run(jdbc.with({ signal }))).rejects.toSatisfy((error) => error === signal.reason),
      );
    });

    test.runIf(!redis)("is cancelled by the data source's timeoutMs, and by its transaction's", async () => {
      const { jdbc } = db.open({ timeoutMs: 500 });
      await whileBlocked(db.jdbc, async (run) => {
        await expect(run(jdbc)).rejects.toThrow(QueryTimeoutError);
        await expect(db.jdbc.transaction(() => run(db.jdbc), { timeoutMs: 200 })).rejects.toThrow(QueryTimeoutError);
      });
    });

    test.runIf(redis)("is aborted by close", async () => {
      const { ds, jdbc } = db.open();
      await whileBlocked(db.jdbc, async (run) => {
        const refused = expect(run(jdbc)).rejects.toThrow("the data source is closed");
        await expect.poll(() => ds.stats().borrowed).toBe(1);
        await Promise.all([ds.close(), refused]);
      });
    });
  });

  test("a signal that has aborted already sends nothing", async () => {
    await expect(db.mark("a", db.jdbc.with({ signal: AbortSignal.abort("no") }))).rejects.toBe("no");
    expect(await db.stored()).toEqual([]);
  });

  test("a cancel that comes too late never hits the next statement", async () => {
    const { jdbc } = db.open({ pool: { max: 1 } });
    const slow = {
      postgres: "select 1 from pg_sleep(0.01)",
      mysql: "select sleep(0.01) + 1",
      sqlite: "select 1",
      redis: "BLPOP none 0.001",
    }[backend];
    for (let round = 0; round < (redis ? 4 : 20); round++) {
      const controller = new AbortController();
      const raced = say(jdbc.with({ signal: controller.signal }), "first").catch(() => "first");
      setImmediate(() => controller.abort());
      expect(await Promise.all([raced, jdbc.queryForInt(slow)])).toEqual(["first", redis ? null : 1]);
    }
  });

  test("onStatement and the channel get each statement's duration, count and error, and values only on request", async () => {
    const [events, traced] = [[], []];
    const subscriber = { asyncEnd: (event) => traced.push(event) };
    tracingChannel("quern:statement").subscribe(subscriber);
    onTestFinished(() => void tracingChannel("quern:statement").unsubscribe(subscriber));
    const { jdbc } = db.open({ onStatement: (event) => events.push(event) });
    await db.mark("private", jdbc);
    await jdbc.executeBatch(redis ? "RPUSH marks ?" : "insert into mark values (?)", ["b", "c"]);
    for await (const _ of jdbc.queryForStream(redis ? "LRANGE marks 0 -1" : "select * from mark"));
    const error = await jdbc.execute(redis ? "INCR marks" : "select * from nowhere").catch((caught) => caught);

    expect(events.slice(1).map((event) => [event.rowCount, event.error])).toEqual([
      [2, undefined],
      [3, undefined],
      [0, error],
    ]);
    expect(events[0]).toMatchObject({
      statement: expect.stringContaining("mark"),
      durationMs: expect.toSatisfy((ms) => ms > 0),
    });
    expect(traced).toEqual(events);
    expect(JSON.stringify(events)).not.toContain("private");

    await say(db.open({ traceValues: true }).jdbc, "shown");
    expect(traced.at(-1)).toMatchObject({ values: ["shown"], rowCount: 1 });
  });
});
