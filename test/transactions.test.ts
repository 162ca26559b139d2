import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import {
  ConcurrencyError,
  ConfigurationError,
  IllegalTransactionStateError,
  JdbcTemplate,
  PoolTimeoutError,
  QueryTimeoutError,
  Transactional,
  TransactionClosedError,
  TransactionManager,
  UnexpectedRollbackError,
} from "quern";
import { describe, expect, test } from "vitest";
import { backends } from "./fixture/databases.ts";
import { gate } from "./fixture/gate.ts";
import { useMarks } from "./fixture/marks.ts";

const boom = new Error("boom");
const fail = () => Promise.reject(boom);
const NESTED = { propagation: "NESTED" };

describe.each(backends)("transactions on %s", (backend) => {
  const db = useMarks(backend);
  const twoWriters = backend !== "sqlite";

  test("work is seen inside its transaction, and by others only after the commit", async () => {
    const result = await db.jdbc.transaction(async () => {
      await db.mark("a", new JdbcTemplate(db.ds));
      expect(await db.stored(db.jdbc)).toEqual(["a"]);
      expect(await db.stored()).toEqual([]);
      return 7;
    });
    expect(result).toBe(7);
    expect(await db.stored()).toEqual(["a"]);
  });

  test("a throw rolls back, and reaches the caller as it is", async () => {
    await expect(db.jdbc.transaction(() => db.mark("a").then(fail))).rejects.toBe(boom);
    expect(await db.stored()).toEqual([]);
  });

  test("a failed participant dooms the transaction, whose error has that failure as its cause", async () => {
    const outcome = db.jdbc.transaction(async () => {
      await db.mark("a");
      await new TransactionManager(db.ds).execute(fail).catch(() => {});
    });
    await expect(outcome).rejects.toMatchObject({ name: "UnexpectedRollbackError", cause: boom });
    expect(await db.stored()).toEqual([]);
  });

  test("a branch that outlives the rollback is refused, and never runs outside", async () => {
    const rolledBack = gate();
    let late: Promise<void>;
    const outcome = db.jdbc.transaction(() => {
      late = rolledBack.opened.then(() => db.mark("late"));
      return Promise.all([late, db.mark("a"), db.mark("b"), fail()]);
    });
    await expect(outcome).rejects.toBe(boom);
    rolledBack.open();
    await expect(late).rejects.toThrow(TransactionClosedError);
    expect(await db.stored()).toEqual([]);
  });

  test("statements that were not awaited are stored by the commit", async () => {
    await db.jdbc.transaction(() => {
      void db.mark("a");
      void db.mark("b");
    });
    expect(await db.stored()).toEqual(["a", "b"]);
  });

  test("concurrent NESTED blocks take turns, so one's rollback erases nobody else's work", async () => {
    const nested = (name, ending) =>
      db.jdbc.transaction(async () => {
        await db.mark(`${name}1`);
        await sleep(1);
        await db.mark(`${name}2`);
        await ending?.();
      }, NESTED);
    await db.jdbc.transaction(() =>
      Promise.allSettled([
        nested("a", fail),
        db.mark("parent1"),
        nested("b"),
        nested("c", fail),
        sleep(1).then(() => db.mark("parent2")),
      ]),
    );
    expect(await db.stored()).toEqual(["b1", "b2", "parent1", "parent2"]);
  });

  test("a rollback takes a running NESTED block with it", async () => {
    const [inside, rolledBack] = [gate(), gate()];
    let nested: Promise<void>;
    const outcome = db.jdbc.transaction(async () => {
      nested = db.jdbc.transaction(
        () =>
          db
            .mark("a")
            .then(inside.open)
            .then(() => rolledBack.opened),
        NESTED,
      );
      await inside.opened;
      throw boom;
    });
    await expect(outcome).rejects.toBe(boom);
    rolledBack.open();
    await expect(nested).rejects.toThrow(TransactionClosedError);
    expect(await db.stored()).toEqual([]);
  });

  test("begin outside a scope shows both ways to call it", async () => {
    await expect(db.manager.begin()).rejects.toThrow(/manager\.scope.*getConnection/s);
  });

  test("two begins in flight in one scope are an error", async () => {
    await db.manager.scope(async () => {
      const [first, second] = await Promise.allSettled([db.manager.begin(), db.manager.begin()]);
      expect(second.reason).toBeInstanceOf(IllegalTransactionStateError);
      await db.manager.commit(first.value);
    });
  });

  test("rolling back an outer status rolls back the inner ones", async () => {
    await db.manager.scope(async () => {
      const outer = await db.manager.begin();
      await db.mark("a");
      const inner = await db.manager.begin(twoWriters ? "REQUIRES_NEW" : "NESTED");
      await db.mark("b");
      await db.manager.rollback(outer);
      await expect(db.manager.commit(inner)).rejects.toThrow(TransactionClosedError);
      await db.mark("outside");
    });
    expect(await db.stored()).toEqual(["outside"]);
  });

  test("committing over an open inner status, or ending a scope or function over one, rolls back and throws", async () => {
    const open = () => db.manager.begin("NESTED").then(() => db.mark("a"));
    await db.manager.scope(async () => {
      const outer = await db.manager.begin();
      await open();
      await expect(db.manager.commit(outer)).rejects.toThrow("still open");
    });
    await expect(db.manager.scope(open)).rejects.toThrow("still open");
    await expect(db.manager.execute(open)).rejects.toThrow("still open");
    expect(await db.stored()).toEqual([]);
  });

  test("a status rolls back when disposed unfinished, and cannot be ended twice", async () => {
    await db.manager.scope(async () => {
      {
        await using _abandoned = await db.manager.begin();
        await db.mark("a");
      }
      await using status = await db.manager.begin();
      await db.mark("b");
      await db.manager.commit(status);
      await expect(db.manager.commit(status)).rejects.toThrow(TransactionClosedError);
      await expect(db.manager.rollback(status)).rejects.toThrow("was committed");
    });
    expect(await db.stored()).toEqual(["b"]);
  });

  test("a held connection needs no scope, and closing it rolls back", async () => {
    await using connection = await db.ds.getConnection();
    const [manager, jdbc] = [new TransactionManager(connection), new JdbcTemplate(connection)];
    const outer = await manager.begin();
    await db.mark("a", jdbc);
    const inner = await manager.begin("NESTED");
    await db.mark("undone", jdbc);
    await manager.rollback(inner);
    await jdbc.transaction(() => db.mark("b", jdbc));
    await manager.commit(outer);
    await manager.begin();
    await db.mark("unfinished", jdbc);
    await connection.close();
    expect(await db.stored()).toEqual(["a", "b"]);
    await expect(db.mark("closed", jdbc)).rejects.toThrow("the connection is closed");
  });

  test("closing a held connection does not turn a commit that was asked for into a rollback", async () => {
    const connection = await db.ds.getConnection();
    const [manager, jdbc] = [new TransactionManager(connection), new JdbcTemplate(connection)];
    const status = await manager.begin();
    const marks = Array.from({ length: 20 }, (_, n) => `m${n + 10}`);
    await Promise.all([...marks.map((name) => db.mark(name, jdbc)), manager.commit(status), connection.close()]);
    expect(await db.stored()).toEqual(marks);
  });

  test("concurrent transactions on one held connection take turns", async () => {
    await using connection = await db.ds.getConnection();
    const jdbc = new JdbcTemplate(connection);
    await Promise.allSettled([
      jdbc.transaction(() => db.mark("a", jdbc).then(fail)),
      db.mark("b", jdbc),
      jdbc.transaction(() => db.mark("c", jdbc)),
    ]);
    expect(await db.stored()).toEqual(["b", "c"]);
  });

  test.runIf(twoWriters)("REQUIRES_NEW on a held connection borrows from its pool", async () => {
    await using connection = await db.ds.getConnection();
    const [manager, jdbc] = [new TransactionManager(connection), new JdbcTemplate(connection)];
    const outer = await manager.begin();
    await db.mark("outer", jdbc);
    const inner = await manager.begin("REQUIRES_NEW");
    await db.mark("inner", jdbc);
    expect(db.ds.stats().borrowed).toBe(2);
    await manager.commit(inner);
    await manager.rollback(outer);
    expect(await db.stored()).toEqual(["inner"]);
  });

  test.runIf(twoWriters)(
    "a REQUIRES_NEW that can never get a connection fails at once, and the others go on",
    async () => {
      const { jdbc } = db.open({ pool: { max: 3, acquireTimeoutMs: 600_000 } });
      const full = gate(3);
      const outcomes = await Promise.allSettled(
        ["a", "b", "c"].map((name) =>
          jdbc.transaction(async () => {
            full.open();
            await full.opened;
            await jdbc.transaction(() => db.mark(name, jdbc), { propagation: "REQUIRES_NEW" });
          }),
        ),
      );
      expect(outcomes.filter(({ reason }) => reason instanceof PoolTimeoutError)).toHaveLength(1);
      expect(await db.stored()).toHaveLength(2);
    },
  );

  test.runIf(twoWriters)("transactions on two data sources nest independently", async () => {
    const outcome = db.jdbc.transaction(async () => {
      await db.other.transaction(async () => {
        await db.mark("second", db.other);
        await db.mark("first");
      });
      throw boom;
    });
    await expect(outcome).rejects.toBe(boom);
    expect(await db.stored()).toEqual(["second"]);
  });

  test("hooks follow the fate of their block's work, outside the transaction", async () => {
    const calls = [];
    const hook = (status, name) => {
      status.afterCommit(async () => calls.push(`${name} committed, ${await db.stored(db.jdbc)}`));
      status.afterRollback(() => calls.push(`${name} rolled back`));
    };
    await db.manager.execute(async (status) => {
      hook(status, "outer");
      await db.mark("a");
      await db.manager.execute((joined) => hook(joined, "joined"));
      await db.manager.execute((kept) => hook(kept, "kept"), NESTED);
      await db.manager.execute((undone) => [hook(undone, "undone"), undone.setRollbackOnly()], NESTED);
      calls.push("end");
    });
    expect(calls).toEqual([
      "undone rolled back",
      "end",
      "outer committed, a",
      "joined committed, a",
      "kept committed, a",
    ]);
  });

  test.runIf(twoWriters)("the hooks of a REQUIRES_NEW do not join the transaction that it had suspended", async () => {
    await db.manager.execute(async (outer) => {
      await db.manager.execute((inner) => inner.afterCommit(() => db.mark("hook")), { propagation: "REQUIRES_NEW" });
      outer.setRollbackOnly();
    });
    expect(await db.stored()).toEqual(["hook"]);
  });

  test("without a transaction, afterCommit runs only if the function returns", async () => {
    const run = (name, ending) =>
      db.manager.execute((status) => ending(status.afterCommit(() => db.mark(name))), { propagation: "SUPPORTS" });
    await Promise.allSettled([run("returned", () => {}), run("threw", fail)]);
    expect(await db.stored()).toEqual(["returned"]);
  });

  test("a failed scope refuses its late branches on every data source", async () => {
    const ended = gate();
    const { manager } = db.open();
    const late = [];
    const outcome = db.manager.scope(async () => {
      await manager.begin();
      await db.manager.begin();
      late.push(
        ended.opened.then(() => db.mark("a")),
        ended.opened.then(() => db.manager.scope(() => db.mark("b"))),
      );
      throw boom;
    });
    await expect(outcome).rejects.toBe(boom);
    ended.open();
    expect((await Promise.allSettled(late)).map(({ reason }) => reason?.name)).toEqual(
      Array(2).fill("TransactionClosedError"),
    );
    expect(await db.stored()).toEqual([]);
  });

  test("a block that a finished block left running is never committed in part", async () => {
    const [start, half, ended] = [gate(), gate(), gate()];
    let late: Promise<void>;
    const outcome = db.jdbc.transaction(async () => {
      await db.jdbc.transaction(() => {
        late = start.opened.then(() =>
          db.jdbc.transaction(() =>
            db
              .mark("half")
              .then(half.open)
              .then(() => ended.opened),
          ),
        );
      });
      start.open();
      await half.opened;
    });
    await expect(outcome).rejects.toThrow("still open");
    ended.open();
    await expect(late).rejects.toThrow(TransactionClosedError);
    expect(await db.stored()).toEqual([]);
  });

  test("a REQUIRES_NEW that outlives its caller does not mistake the connection's next user for it", async () => {
    const [begun, reused] = [gate(), gate()];
    let detached: Promise<void>;
    const { jdbc } = db.open({ pool: { max: 2 } });
    await jdbc.transaction(() => {
      detached = jdbc.transaction(
        () =>
          Promise.resolve(begun.open())
            .then(() => reused.opened)
            .then(() => db.mark("a", jdbc)),
        { propagation: "REQUIRES_NEW" },
      );
      return begun.opened;
    });
    await jdbc.transaction(async (status) => {
      await db.stored(jdbc);
      reused.open();
      await sleep(20);
      status.setRollbackOnly();
    });
    await detached;
    expect(await db.stored()).toEqual(["a"]);
  });

  test.runIf(backend === "redis")("a statement of several commands that fails leaves none of them", async () => {
    await db.jdbc.transaction(() =>
      expect(db.jdbc.execute("RPUSH marks a; INCRBY n ?", "x")).rejects.toThrow("not an integer"),
    );
    expect(await db.stored()).toEqual([]);
  });

  test("a hook that throws does not make a stored commit look failed", async () => {
    const warning = once(process, "warning");
    await db.manager.execute((status) => db.mark("a").then(() => status.afterCommit(fail)));
    expect((await warning)[0]).toMatchObject({ name: "QuernWarning", cause: boom });
    expect(await db.stored()).toEqual(["a"]);
  });

  test("a read-only transaction or template refuses writes", async () => {
    await expect(db.jdbc.transaction(() => db.mark("a"), { readOnly: true })).rejects.toThrow(
      IllegalTransactionStateError,
    );
    await expect(db.mark("b", db.jdbc.with({ readOnly: true }))).rejects.toThrow(IllegalTransactionStateError);
    await db.mark("c");
    expect(await db.stored(db.jdbc.with({ readOnly: true }))).toEqual(["c"]);
  });

  test("a timeout frees the connection at once, and stores nothing", async () => {
    const outcome = db.jdbc.transaction(
      async () => {
        await db.mark("a");
        await expect.poll(() => db.ds.stats().borrowed, { timeout: 10_000 }).toBe(0);
        await expect(db.mark("b")).rejects.toThrow(QueryTimeoutError);
      },
      { timeoutMs: 200 },
    );
    await expect(outcome).rejects.toThrow(QueryTimeoutError);
    expect(await db.stored()).toEqual([]);
  });

  test("retry reruns the outermost function after a conflict, and after nothing else", async () => {
    let runs = 0;
    const conflict = async () => {
      await db.mark(`run${++runs}`);
      if (runs < 3) throw new ConcurrencyError("conflict");
    };
    await db.jdbc.transaction(() => db.jdbc.transaction(conflict, { retry: 9 }).catch(() => {}), { retry: 2 });
    expect(await db.stored()).toEqual(["run3"]);
    runs = 0;
    await expect(db.jdbc.transaction(conflict, { retry: 1 })).rejects.toThrow(ConcurrencyError);
    await expect(db.jdbc.transaction(() => fail(runs++), { retry: 5 })).rejects.toBe(boom);
    expect(runs).toBe(3);
  });

  test("joining with a stricter isolation than the one in force is an error", async () => {
    const join = (isolation) => () => db.jdbc.transaction(() => "joined", { isolation });
    await expect(db.jdbc.transaction(join("SERIALIZABLE"), { isolation: "READ_COMMITTED" })).rejects.toThrow(
      "needs SERIALIZABLE",
    );
    expect(await db.jdbc.transaction(join("READ_COMMITTED"), { isolation: "SERIALIZABLE" })).toBe("joined");
    const overDefault = await db.jdbc
      .transaction(join("SERIALIZABLE"))
      .catch((error) => /runs at (\w+)/.exec(error.message)[1]);
    expect(overDefault).toBe(
      { postgres: "READ_COMMITTED", mysql: "REPEATABLE_READ", sqlite: "joined", redis: "joined" }[backend],
    );
  });

  test("@Transactional finds its data source among the object's properties", async () => {
    class Service {
      jdbc = db.jdbc;
      @Transactional()
      async save(name, ending?) {
        await db.mark(name, this.jdbc);
        return ending?.() ?? name;
      }
    }
    expect(await new Service().save("a")).toBe("a");
    await expect(new Service().save("b", fail)).rejects.toBe(boom);
    await expect(Object.assign(new Service(), { second: db.other }).save("c")).rejects.toThrow("found 2 data sources");
    expect(await db.stored()).toEqual(["a"]);
  });

  test("wrong options name the nearest", async () => {
    await expect(db.jdbc.transaction(() => {}, { retries: 1 })).rejects.toThrow('did you mean "retry"?');
    await expect(db.jdbc.transaction(() => {}, { propagation: "REQUIRE_NEW" })).rejects.toThrow(ConfigurationError);
  });

  describe.runIf(backend !== "redis")("after a failed statement", () => {
    test("NESTED recovers", async () => {
      await db.jdbc.transaction(async () => {
        await db.mark("a");
        await expect(db.jdbc.transaction(() => db.mark("a"), NESTED)).rejects.toMatchObject({
          name: "DuplicateKeyError",
        });
        await db.mark("b");
      });
      expect(await db.stored()).toEqual(["a", "b"]);
    });

    test("a commit returns only if the server kept the transaction", async () => {
      const outcome = db.jdbc.transaction(async () => {
        await db.mark("a");
        await db.mark("a").catch(() => {});
      });
      if (backend === "postgres") await expect(outcome).rejects.toThrow(UnexpectedRollbackError);
      else await outcome;
      expect(await db.stored()).toEqual(backend === "postgres" ? [] : ["a"]);
    });

    test("a statement cannot end the manager's transaction", async () => {
      await expect(db.jdbc.transaction(() => db.mark("a").then(() => db.jdbc.execute("commit")))).rejects.toThrow(
        IllegalTransactionStateError,
      );
      await expect(db.jdbc.transaction(() => db.mark("a").then(() => db.jdbc.execute("/* */ commit")))).rejects.toThrow(
        IllegalTransactionStateError,
      );
      expect(await db.stored()).toEqual([]);
    });
  });
});
