import {
  CommitUnknownError,
  ConnectionError,
  DataAccessError,
  JdbcTemplate,
  QueryTimeoutError,
  TransactionManager,
} from "quern";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { useMarks } from "../fixture/marks.ts";
import { series } from "../fixture/portable-sql.ts";
import { startProxy } from "../fixture/tcp-proxy.js";

const OPTIONS = { timeoutMs: 700, connectTimeoutMs: 700, pool: { max: 2 } };

// Most of the time is spent waiting for timeouts, so the backends run side by side.
describe.concurrent.each(["postgres", "mysql", "redis"] as const)("a broken connection to %s", (backend) => {
  describe("at each step", { concurrent: false }, () => faultsAtEachStep(backend));
});

function faultsAtEachStep(backend: "postgres" | "mysql" | "redis"): void {
  const db = useMarks(backend);
  const redis = backend === "redis";
  const COMMIT = redis ? /\bEXEC\b/i : /commit/i;
  const insert = redis ? "RPUSH marks ?" : "insert into mark values (?)";
  let proxy: Awaited<ReturnType<typeof startProxy>>;
  let jdbc: typeof db.jdbc;

  beforeEach(async () => {
    proxy = await startProxy(db.url);
    jdbc = db.open(OPTIONS, proxy.url).jdbc;
  });
  afterEach(() => proxy.stop());

  /** The pool has recovered by itself, and exactly `marks` were stored before. */
  async function expectRecovery(marks) {
    proxy.cut();
    proxy.thaw();
    await proxy.refuse(false);
    await vi.waitFor(async () => expect(await db.stored(jdbc)).toEqual(marks), 10_000);
    await vi.waitFor(async () => expect(await jdbc.transaction(() => db.stored(jdbc))).toEqual(marks), 10_000);
  }

  const warm = () =>
    jdbc
      .transaction((status) => db.mark("warm", jdbc).then(() => status.setRollbackOnly()))
      .then(() => db.stored(jdbc));

  test("while the server refuses, every caller fails at once", async () => {
    await proxy.refuse();
    const outcomes = await Promise.allSettled(
      Array.from({ length: 30 }, (_, n) => (n % 2 ? db.mark("a", jdbc) : jdbc.transaction(() => db.mark("b", jdbc)))),
    );
    expect(new Set(outcomes.map(({ reason }) => reason.name))).toEqual(new Set(["ConnectionError"]));
    await expectRecovery([]);
  });

  test("a connection that is cut while it is made is not tried again and again", async () => {
    const cut = proxy.cutOn(/./s);
    await expect(db.mark("a", jdbc)).rejects.toThrow(ConnectionError);
    await cut;
    expect(proxy.counts.connections).toBe(1);
    await expectRecovery([]);
  });

  test("a server that never answers the handshake is given up", async () => {
    proxy.freeze();
    await expect(db.mark("a", db.open({ connectTimeoutMs: 200 }, proxy.url).jdbc)).rejects.toThrow(ConnectionError);
    await expectRecovery([]);
  });

  test("idle connections that are cut are replaced", async () => {
    await warm();
    proxy.cut();
    await expectRecovery([]);
    expect(proxy.counts.connections).toBeGreaterThan(1);
  });

  describe.each([
    ["cut", "cutOn", ConnectionError],
    ["frozen", "freezeOn", QueryTimeoutError],
  ])("%s", (_, fault, Expected) => {
    test.each([
      ["before", []],
      ["after", ["the-write"]],
    ])("%s a statement reaches the server, it fails and is not sent again", async (when, stored) => {
      await warm();
      void proxy[fault]("the-write", when);
      await expect(db.mark("the-write", jdbc)).rejects.toThrow(Expected);
      await expectRecovery(stored);
    });

    test.each([
      ["before", []],
      ["after", ["a", "b"]],
    ])("%s the commit reaches the server, the outcome is unknown, and it is never retried", async (when, stored) => {
      const calls = [];
      const outcome = jdbc.transaction(
        async (status) => {
          calls.push("run");
          status.afterCommit(() => calls.push("committed"));
          status.afterRollback(() => calls.push("rolled back"));
          await db.mark("a", jdbc);
          await db.mark("b", jdbc);
          void proxy[fault](COMMIT, when);
        },
        { retry: 3 },
      );
      await expect(outcome).rejects.toThrow(CommitUnknownError);
      expect(calls).toEqual(["run"]);
      await expectRecovery(stored);
    });

    test("in a transaction, nothing is stored even if the function carries on", async () => {
      const outcome = jdbc.transaction(async () => {
        await db.mark("a", jdbc);
        void proxy[fault]("the-read");
        await expect(jdbc.queryForList(redis ? "GET the-read" : "select 'the-read'")).rejects.toThrow(Expected);
        await db.mark("b", jdbc).catch(() => {});
      });
      await expect(outcome).rejects.toMatchObject({ name: "UnexpectedRollbackError" });
      await expectRecovery([]);
    });

    test("in a batch, nothing is stored", async () => {
      void proxy[fault]("entry-1500");
      const entries = Array.from({ length: 3000 }, (_, n) => `entry-${n}`);
      await expect(jdbc.executeBatch(insert, entries)).rejects.toSatisfy(
        (error) => error instanceof Expected || (redis && error instanceof CommitUnknownError),
      );
      await expectRecovery([]);
    });

    test.runIf(!redis)("in a bulk insert, nothing is stored", async () => {
      void proxy[fault]("entry-15000");
      await expect(
        jdbc.bulkInsert(
          "mark",
          Array.from({ length: 20_000 }, (_, n) => ({ name: `entry-${n}` })),
        ),
      ).rejects.toThrow(Expected);
      await expectRecovery([]);
    });

    test("in a stream, the loop ends with an error", async () => {
      if (redis) await db.jdbc.execute("SADD big @<pairs>", [Array.from({ length: 20_000 }, (_, n) => `member-${n}`)]);
      const endless = {
        postgres: "select generate_series(1, 2000000000)",
        mysql: series(backend, 2_000_000_000),
        redis: "SSCAN big",
      }[backend];
      const loop = async () => {
        let rows = 0;
        for await (const _ of jdbc.queryForStream(endless)) if (++rows === 10) proxy[fault.slice(0, -2)]();
      };
      await expect(loop()).rejects.toThrow(Expected);
      await expectRecovery([]);
    });
  });

  test.runIf(backend === "postgres")(
    "close rolls back an idle transaction that a running statement waits for",
    async () => {
      const { ds, jdbc } = db.open();
      const connection = await ds.getConnection();
      await new TransactionManager(connection).begin();
      await db.mark("a", new JdbcTemplate(connection));
      await Promise.all([db.mark("a", jdbc), ds.close()]);
      expect(await db.stored()).toEqual(["a"]);
    },
  );

  test.runIf(backend === "mysql")(
    "cut in a procedure that may have committed, the transaction does not claim to be undone",
    async () => {
      await db.jdbc.execute("create procedure commits() commit");
      const outcome = jdbc.transaction(async () => {
        await db.mark("a", jdbc);
        void proxy.cutOn("call commits", "after");
        await jdbc.execute("call commits()");
      });
      await expect(outcome).rejects.toMatchObject({ name: "PartialCommitError" });
      await expectRecovery(["a"]);
    },
  );

  test("close settles although the server is frozen", async () => {
    const { ds, jdbc } = db.open(OPTIONS, proxy.url);
    await jdbc.transaction(() => db.mark("a", jdbc));
    proxy.freeze();
    const running = db.stored(jdbc).catch((error) => error);
    await ds.close();
    expect(await running).toBeInstanceOf(DataAccessError);
  });
}
