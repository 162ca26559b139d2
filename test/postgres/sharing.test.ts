import { DataIntegrityError, JdbcTemplate } from "quern";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { waitUntil } from "../fixture/system/wait-until.js";
import { startProxy } from "../fixture/tcp-proxy.js";
import { usePostgres } from "./use-postgres.ts";

const READ = "select id from open where id = ?";
const LOCKED = "select id from locked";
const numbers = Array.from({ length: 20 }, (_, index) => index + 1);

describe("reads that would wait for a connection", () => {
  const pg = usePostgres();
  beforeEach(async () => {
    await pg.outside(`create table open as select generate_series(1, 20) as id; create table locked as select 7 as id;
      create table log (id serial);
      create function record() returns int language sql as 'insert into log default values returning id';
      create view writing as select record() as id`);
  });

  /** Makes the calls while a pool of two has nothing to spare, with `locked` locked until `unlock`. */
  async function crowd<T>(calls: (jdbc: JdbcTemplate) => T) {
    const { ds, jdbc } = pg.open({ pool: { max: 2 } });
    const warm = async () => {
      await Promise.all([
        jdbc.execute(READ, [1]),
        jdbc.execute(LOCKED),
        jdbc.execute("select id from writing where ?", [false]),
      ]);
    };
    let release = () => {};
    const gate = new Promise<void>((resolve) => {
      release = resolve;
    });
    let ready = 0;
    const holders = [1, 2].map(() =>
      jdbc.transaction(() =>
        warm()
          .then(() => ready++)
          .then(() => gate),
      ),
    );
    await waitUntil("both connections to be held", () => ready === 2);
    const locker = await pg.ds.getConnection();
    const started = calls(jdbc);
    await new JdbcTemplate(locker).execute("begin");
    const locking = new JdbcTemplate(locker).execute("lock locked");
    await pg.blocked();
    release();
    await Promise.all([locking, ...holders]);
    const unlock = async () => {
      await locker.close();
      await waitUntil("the pool to be idle", () => ds.stats().borrowed === 0);
    };
    return { started, unlock };
  }

  test("travel together, and each gets its own rows or error", async () => {
    const proxy = await startProxy(pg.url);
    onTestFinished(() => proxy.stop());
    const { jdbc } = pg.open({ pool: { max: 1 } }, proxy.url);
    const divide = (by: number) => jdbc.queryForInt("select 40 / ?", [by]).catch((error) => error.constructor);
    await divide(1);
    proxy.resetCounts();
    expect(await Promise.all([1, 2, 4, 5, 8, 10, 20, 40].map(divide))).toEqual([40, 20, 10, 8, 5, 4, 2, 1]);
    expect(proxy.counts.roundTrips).toBeLessThanOrEqual(2);
    expect(await Promise.all([1, 2, 0, 4].map(divide))).toEqual([40, 20, DataIntegrityError, 10]);
  });

  test("follow a change of their table", async () => {
    const { jdbc } = pg.open({ pool: { max: 1 } });
    const read = () => Promise.all(numbers.map((id) => jdbc.queryForMap("select * from open where id = ?", [id])));
    await using held = await pg.ds.getConnection();
    await read();
    await new JdbcTemplate(held).execute("alter table open add more int");
    expect(await read()).toEqual(numbers.map((id) => ({ id, more: null })));
  });

  test("are not held up by one that is blocked on a lock", async () => {
    const { started, unlock } = await crowd((jdbc) => ({
      blocked: jdbc.queryForInt(LOCKED),
      others: Promise.all(numbers.map((id) => jdbc.queryForInt(READ, [id]))),
    }));
    expect(await started.others).toEqual(numbers);
    await unlock();
    expect(await started.blocked).toBe(7);
  });

  test("write once, even where a view hides the write", async () => {
    const { started, unlock } = await crowd((jdbc) => ({
      blocked: jdbc.queryForInt(LOCKED),
      hidden: jdbc.queryForInt("select id from writing where ?", [true]),
      after: jdbc.queryForInt(READ, [1]),
      plain: Promise.all([jdbc.execute("select record()"), jdbc.execute("insert into log default values")]),
    }));
    await Promise.all([started.after, started.plain]);
    await unlock();
    expect(await Promise.all([started.blocked, started.hidden])).toEqual([7, 3]);
    expect(await pg.outside("select id from log order by id")).toEqual([[1], [2], [3]]);
  });

  test("are not hit by another's cancel", async () => {
    const abort = new AbortController();
    const { started, unlock } = await crowd((jdbc) => ({
      cancelled: jdbc.with({ signal: abort.signal }).queryForInt(LOCKED),
      waiting: jdbc.queryForInt(LOCKED),
    }));
    await pg.blocked(2);
    abort.abort(new Error("enough"));
    await expect(started.cancelled).rejects.toThrow("enough");
    await unlock();
    expect(await started.waiting).toBe(7);
  });
});
