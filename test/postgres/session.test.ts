import {
  DataIntegrityError,
  IllegalTransactionStateError,
  JdbcTemplate,
  QueryTimeoutError,
  UnexpectedRollbackError,
} from "quern";
import { describe, expect, onTestFinished, test } from "vitest";
import { startProxy } from "../fixture/tcp-proxy.js";
import { usePostgres } from "./use-postgres.ts";

const CANCEL_REQUEST = /\xd2.\x2e/s;

describe.each(["direct", "through PgBouncer"] as const)("transactions and cancels %s", (route) => {
  const pg = usePostgres(route);

  test("commit of an aborted transaction throws and stores nothing", async () => {
    await pg.outside("create table t (id int)");
    const outcome = pg.jdbc.transaction(async () => {
      await pg.jdbc.execute("insert into t values (1)");
      await pg.jdbc.execute("select 1 / 0").catch(() => {});
    });
    await expect(outcome).rejects.toThrow(UnexpectedRollbackError);
    expect(await pg.outside("select * from t")).toEqual([]);
  });

  test("a commit statement that the server answers with ROLLBACK throws", async () => {
    await using connection = await pg.ds.getConnection();
    const jdbc = new JdbcTemplate(connection);
    await jdbc.execute("begin");
    await expect(jdbc.execute("select 1 / 0")).rejects.toThrow(DataIntegrityError);
    await expect(jdbc.execute("select 1")).rejects.toThrow(IllegalTransactionStateError);
    await expect(jdbc.execute("commit")).rejects.toThrow(UnexpectedRollbackError);
  });

  test("a deferred constraint fails the commit, and the statement outside a transaction", async () => {
    await pg.outside("create table t (id int primary key, parent int references t initially deferred)");
    const insert = () => pg.jdbc.execute("insert into t values (1, 2)");
    await expect(pg.jdbc.transaction(insert)).rejects.toMatchObject({ name: "DataIntegrityError", code: "23503" });
    await expect(insert()).rejects.toThrow(DataIntegrityError);
    expect(await pg.outside("select * from t")).toEqual([]);
  });

  test("a timeout stops the write on the server", async () => {
    await pg.outside("create table t (id int)");
    const slow = pg.jdbc.with({ timeoutMs: 100 }).execute("insert into t select 1 from pg_sleep(20)");
    await expect(slow).rejects.toThrow(QueryTimeoutError);
    await pg.outside("set lock_timeout = '5s'; begin; lock t; commit");
    expect(await pg.outside("select * from t")).toEqual([]);
  });

  test("a cancel that races its statement never hits the next one", async () => {
    const { jdbc } = pg.open({ pool: { max: 1 } });
    for (let round = 0; round < 15; round++) {
      const abort = new AbortController();
      const raced = jdbc.with({ signal: abort.signal }).execute("select pg_sleep(0.001)");
      setImmediate(() => abort.abort());
      const next = jdbc.queryForInt("select 1 from pg_sleep(0.01)");
      await raced.catch((error) => expect(error).toBe(abort.signal.reason));
      expect(await next).toBe(1);
    }
  });
});

describe("a session", () => {
  const pg = usePostgres();
  const PID = "select pg_backend_pid()";

  test("BEGIN costs no round trip, and an empty transaction none at all", async () => {
    const proxy = await startProxy(pg.url);
    onTestFinished(() => proxy.stop());
    const { jdbc } = pg.open({}, proxy.url);
    await jdbc.execute("select 1");
    proxy.resetCounts();
    await jdbc.transaction(async () => {});
    await jdbc.transaction(() => jdbc.execute("select 1"), { isolation: "SERIALIZABLE" });
    expect(proxy.counts.roundTrips).toBe(2);
  });

  test("a cancel request that is held up on its way cannot hit a later statement", async () => {
    const proxy = await startProxy(pg.url);
    onTestFinished(() => proxy.stop());
    const { jdbc } = pg.open({ pool: { max: 1 } }, proxy.url);
    await using locker = await pg.ds.getConnection();
    await new JdbcTemplate(locker).execute("select pg_advisory_lock(1)");
    const abort = new AbortController();
    const first = jdbc
      .with({ signal: abort.signal })
      .execute("select pg_advisory_xact_lock(1)")
      .catch(() => {});
    const next = jdbc.queryForInt("select 1 from pg_sleep(0.2)");
    await pg.blocked();
    const held = proxy.freezeOn(CANCEL_REQUEST);
    abort.abort();
    await held;
    await new JdbcTemplate(locker).execute("select pg_advisory_unlock(1)");
    await pg.outside("select pg_advisory_lock(1)");
    proxy.thaw();
    await first;
    expect(await next).toBe(1);
  });

  test.each([
    "set work_mem = '9MB'",
    "/* c */ SET SESSION ROLE NONE",
    "select set_config('app.user', 'a', false)",
    "select pg_advisory_lock(1)",
    "create temp table scratch (id int)",
    "select 1 into temporary scratch",
    "listen news",
    "select change_zone()",
  ])("what %s changes does not reach the next borrower", async (statement) => {
    await pg.outside("create function change_zone() returns text return set_config('timezone', 'Asia/Tokyo', false)");
    const before = await pg.jdbc.queryForInt(PID);
    await pg.jdbc.execute(statement);
    expect(await pg.jdbc.queryForInt(PID)).not.toBe(before);
  });

  test("what ends with its transaction costs no connection", async () => {
    const before = await pg.jdbc.queryForInt(PID);
    await pg.jdbc.transaction(async () => {
      await pg.jdbc.execute("set local timezone = 'Asia/Tokyo'");
      await pg.jdbc.execute("select set_config('app.user', lower(?), true), 'set_config', 1 as temp", ["A"]);
      await pg.jdbc.execute("create temp table scratch (id int) on commit drop");
    });
    expect(await pg.jdbc.queryForInt(PID)).toBe(before);
  });

  test("a DateStyle that is set on a held connection changes no value", async () => {
    await using connection = await pg.ds.getConnection();
    const jdbc = new JdbcTemplate(connection);
    const read = () => jdbc.queryForMap("select timestamptz '2020-02-01 00:00Z' as at, date '2020-02-01' as day");
    await read();
    await jdbc.execute("set datestyle = German");
    await jdbc.execute("set timezone = 'Asia/Kolkata'");
    expect(await read()).toEqual({ at: new Date("2020-02-01"), day: "2020-02-01" });
  });

  test("a backend that is terminated fails its statement with the server's code, and is replaced", async () => {
    const suicide = pg.jdbc.execute("select pg_terminate_backend(pg_backend_pid()), pg_sleep(5)");
    await expect(suicide).rejects.toMatchObject({ name: "ConnectionError", code: "57P01" });
    expect(await pg.jdbc.queryForInt("select 1")).toBe(1);
  });
});
