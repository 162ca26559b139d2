import type { DataSourceOptions, JdbcTemplate } from "quern";
import { describe, expect, onTestFinished, test } from "vitest";
import { mariadb } from "../fixture/databases.ts";
import { gate } from "../fixture/gate.ts";
import { waitUntil } from "../fixture/system/wait-until.js";
import { startProxy } from "../fixture/tcp-proxy.js";
import { fresh, onOneConnection, open, sessionRunning } from "./use-mysql.ts";

const TABLE = ["create table t (id int primary key, n int)", "insert into t values (1, 0), (2, 0), (3, 0)"];
const BUMP = "update t set n = n + 1 where id = ?";
const READ = "select n from t order by id";

/** Runs enough transactions in a row on each of so many connections that they turn autocommit off. */
async function runStreak(jdbc: JdbcTemplate, connections: number): Promise<void> {
  for (let round = 0; round < 5; round++) {
    const together = gate(connections);
    const work = async () => {
      together.open();
      await together.opened;
      expect(await jdbc.queryForInt("select @@autocommit")).toBe(round < 4 ? 1 : 0);
    };
    await Promise.all(Array.from({ length: connections }, () => jdbc.transaction(work)));
  }
}

describe.each(["start transaction", "autocommit off"])("begun by %s", (how) => {
  async function setUp(statements: string[], options?: DataSourceOptions) {
    const opened = await fresh(statements, options);
    if (how === "autocommit off") await runStreak(opened.jdbc, options?.pool?.max ?? 2);
    return opened;
  }

  test("after a deadlock that its victim catches, nothing autocommits and the commit throws", async () => {
    const { jdbc } = await setUp(TABLE);
    const locked = [gate(), gate()] as const;
    const errors: unknown[] = [];
    const cross = (own: 0 | 1, other: 0 | 1) =>
      jdbc.transaction(async () => {
        await jdbc.execute(BUMP, own + 1);
        locked[own].open();
        await locked[other].opened;
        await jdbc.execute(BUMP, other + 1).catch((error) => errors.push(error));
        await jdbc.execute(BUMP, 3).catch(() => {});
      });
    const outcomes = await Promise.allSettled([cross(0, 1), cross(1, 0)]);
    expect(errors).toMatchObject([{ name: "ConcurrencyError", code: "ER_LOCK_DEADLOCK" }]);
    expect(outcomes.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
    expect(await jdbc.queryForList(READ, Number)).toEqual([1, 1, 1]);
  });

  test.each([
    ["commits first is not run again", "start transaction;", ["PartialCommitError", "PartialCommitError"]],
    ["has not committed is run again", "", ["stored", "stored"]],
  ])("the victim of a deadlock in a procedure that %s", async (_, start, expected) => {
    // In a table without transactions, so that a victim that is run again still finds its rival's mark.
    const meet =
      "insert into met values (a); while not exists (select * from met where id = b) do do sleep(0.005); end while;";
    const bump = (id: string) => `update t set n = n + 1 where id = ${id};`;
    const { jdbc } = await setUp([
      ...TABLE,
      "create table ledger (id int)",
      "create table met (id int) engine = MyISAM",
      `create procedure pay(a int, b int) begin ${start} ${bump("a")} ${meet} ${bump("b")} end`,
    ]);
    const pay = (a: number, b: number) =>
      jdbc.transaction(
        () => jdbc.execute("insert into ledger values (?)", a).then(() => jdbc.execute("call pay(?, ?)", [a, b])),
        { retry: 3 },
      );
    const outcomes = await Promise.allSettled([pay(1, 2), pay(2, 1)]);
    const names = outcomes.map(({ reason }) => reason?.name ?? "stored");
    expect(names).toEqual(expected);
    expect(await jdbc.queryForList("select id from ledger order by id", Number)).toEqual([1, 2]);
  });

  test("a lock timeout leaves the transaction open", async () => {
    const { jdbc, url } = await setUp(TABLE);
    const other = open(url).jdbc;
    await other.transaction(async () => {
      await other.execute(BUMP, 1);
      await jdbc.transaction(async () => {
        await jdbc.execute(BUMP, 2);
        await expect(jdbc.execute("select * from t where id = 1 for update nowait")).rejects.toMatchObject({
          name: "ConcurrencyError",
        });
        await jdbc.execute(BUMP, 3);
      });
    });
    expect(await jdbc.queryForList(READ, Number)).toEqual([1, 1, 1]);
  });

  test("statements that would commit are refused unsent, and the transaction goes on", async () => {
    const { jdbc } = await setUp(TABLE);
    const committing = [
      ...["create table x (n int)", "/* c */ DROP TABLE nope", "truncate t", "lock tables t write", "flush tables"],
      ...[
        "rename table t to u",
        "set @@session.autocommit = 1",
        "/*!40000 alter table t disable keys */",
        "analyze table t",
      ],
      "set statement max_statement_time = 9 for create index i on t (n)",
    ];
    const work = jdbc.transaction(async () => {
      await jdbc.execute(BUMP, 1);
      for (const statement of committing) await expect(jdbc.execute(statement)).rejects.toThrow("it was not sent");
      await jdbc.execute("create temporary table x (n int)");
      await jdbc.execute("drop temporary table x");
      const update = "update t set n = 5 where id = 2";
      await jdbc.execute(mariadb ? `begin not atomic ${update}; end` : update);
      expect(await jdbc.queryForList(READ, Number)).toEqual([1, 5, 0]);
      throw new Error("undo");
    });
    await expect(work).rejects.toThrow("undo");
    expect(await jdbc.queryForList(READ, Number)).toEqual([0, 0, 0]);
  });

  test.each(["create table x (n int)", "drop table nope", "start transaction"])(
    "a procedure that commits by %s ends the transaction, and it is not reported as rolled back",
    async (body) => {
      const { jdbc } = await setUp([...TABLE, `create procedure p() ${body}`]);
      const work = jdbc.transaction(async () => {
        await jdbc.execute(BUMP, 1);
        await jdbc.execute("call p()").catch(() => {});
        await jdbc.execute(BUMP, 2);
      });
      await expect(work).rejects.toThrow(/commit/);
      expect(await jdbc.queryForList(READ, Number)).toEqual([1, 0, 0]);
    },
  );

  test("an isolation level and read-only hold for one transaction", async () => {
    const { jdbc, url } = await setUp(TABLE, { pool: { max: 1 } });
    const other = open(url).jdbc;
    const read = () => jdbc.queryForInt("select n from t where id = 1");
    await other.transaction(async () => {
      await other.execute(BUMP, 1);
      expect(await jdbc.transaction(read, { isolation: "READ_UNCOMMITTED", readOnly: true })).toBe(1);
      expect(await jdbc.transaction(() => jdbc.execute(BUMP, 2).then(read))).toBe(0);
      await jdbc.transaction(async () => {}, { isolation: "READ_UNCOMMITTED" });
      expect(await read()).toBe(0);
    });
  });

  test("a cancelled write is undone on the server, and its connection and transaction go on", async () => {
    const { jdbc, url } = await setUp(TABLE);
    const abort = new AbortController();
    await jdbc.transaction(async () => {
      await jdbc.execute(BUMP, 1);
      const slow = jdbc.with({ signal: abort.signal }).execute("update t set n = 9 + sleep(20) where id = 2");
      await sessionRunning(open(url).jdbc, "sleep(20)");
      abort.abort(new Error("enough"));
      await expect(slow).rejects.toThrow("enough");
      await jdbc.execute(BUMP, 3);
    });
    expect(await jdbc.queryForList(READ, Number)).toEqual([1, 0, 1]);
  });

  test("a deadlock in the first statement ends the transaction too", async () => {
    const { jdbc, url } = await setUp([...TABLE, "create table heavy (n int)"]);
    const [other, watcher] = [open(url).jdbc, open(url).jdbc];
    let victim: Promise<unknown> | undefined;
    await other.transaction(async () => {
      // The server picks the transaction that has written less.
      await other.executeBatch("insert into heavy values (?)", Array(50).fill([1]));
      await other.execute(BUMP, 2);
      victim = jdbc
        .transaction(async () => {
          await jdbc.execute("update t set n = 7 order by id").catch(() => {});
          await jdbc.execute(BUMP, 3);
        })
        .catch((error) => error);
      const free = "select id from t where id = 1 for update skip locked";
      await waitUntil("row 1 to be locked", async () => (await watcher.queryForInt(free)) === null);
      await other.execute(BUMP, 1);
    });
    expect(await victim).toMatchObject({ name: "TransactionClosedError", cause: { code: "ER_LOCK_DEADLOCK" } });
    expect(await jdbc.queryForList(READ, Number)).toEqual([1, 1, 0]);
  });

  test("what fails or touches no table before the first write does not end the transaction", async () => {
    const { jdbc, url } = await setUp(TABLE);
    const work = jdbc.transaction(async () => {
      await jdbc.execute("select 1");
      await expect(jdbc.execute("update nope set n = 1")).rejects.toMatchObject({ name: "BadGrammarError" });
      const undone = jdbc.transaction(() => jdbc.execute(BUMP, 2).then(() => Promise.reject(new Error("inner"))), {
        propagation: "NESTED",
      });
      await expect(undone).rejects.toThrow("inner");
      await jdbc.execute(BUMP, 1);
      await jdbc.execute("show tables");
      expect(await jdbc.queryForList(READ, Number)).toEqual([1, 0, 0]);
      throw new Error("undo");
    });
    await expect(work).rejects.toThrow("undo");
    expect(await open(url).jdbc.queryForList(READ, Number)).toEqual([0, 0, 0]);
  });

  test("a procedure that turns autocommit on does not rob the next transaction of its rollback", async () => {
    const { ds, url } = await setUp([...TABLE, "create procedure p() set autocommit = 1"], { pool: { max: 1 } });
    await onOneConnection(ds, async (jdbc) => {
      await jdbc.transaction(() => jdbc.execute("call p()")).catch(() => {});
      const work = jdbc.transaction(() => jdbc.execute(BUMP, 1).then(() => Promise.reject(new Error("undo"))));
      await expect(work).rejects.toThrow("undo");
    });
    expect(await open(url).jdbc.queryForList(READ, Number)).toEqual([0, 0, 0]);
  });
});

test("a run of transactions spends no round trip on beginning, and a statement after it autocommits", async () => {
  const { url, jdbc: other } = await fresh(TABLE);
  const proxy = await startProxy(url);
  onTestFinished(() => proxy.stop());
  const { jdbc } = open(proxy.url, { pool: { max: 1 } });
  await jdbc.execute(BUMP, 1);
  await runStreak(jdbc, 1);
  proxy.resetCounts();
  await jdbc.transaction(() => jdbc.execute(BUMP, 2));
  expect(proxy.counts.roundTrips).toBe(2);
  await jdbc.execute(BUMP, 3);
  expect(await other.queryForList(READ, Number)).toEqual([1, 1, 1]);

  await runStreak(jdbc, 1);
  const read = () => Promise.all([1, 2, 3].map(() => jdbc.queryForList(READ, Number)));
  await read();
  await other.execute(BUMP, 1);
  expect(await read()).toEqual(Array(3).fill([2, 1, 1]));
});

test("with prepare: false, autocommit stays on", async () => {
  const { jdbc } = await fresh([], { prepare: false, pool: { max: 1 } });
  for (let round = 0; round < 8; round++) {
    expect(await jdbc.transaction(() => jdbc.queryForInt("select @@autocommit"))).toBe(1);
  }
});

test("a cancel that races its statement never hits the next one", async () => {
  const { jdbc } = await fresh([], { pool: { max: 1 } });
  const id = await jdbc.queryForInt("select connection_id()");
  for (let round = 0; round < 30; round++) {
    const racing = jdbc.with({ timeoutMs: 2 }).execute("select sleep(?)", (round % 10) / 1000);
    await racing.catch((error) => expect(error.name).toBe("QueryTimeoutError"));
    expect(await jdbc.queryForMap("select sleep(0.01) slept, connection_id() id")).toEqual({ slept: 0, id });
  }
});
