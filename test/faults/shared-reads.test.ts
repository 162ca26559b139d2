import { ConnectionError, DataAccessError, JdbcTemplate } from "quern";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { mariadb } from "../fixture/databases.ts";
import { waitUntil } from "../fixture/system/wait-until.js";
import { startProxy } from "../fixture/tcp-proxy.js";
import { useDatabase } from "../fixture/use-database.ts";

const READ = "select id from item where id = ?";
const LOCKED = "select id from shut";
const WRITING = "select made from writing where id = ?";
/** Fails for 2, which finds two rows. */
const PICKY = "select (select id from item where id <= ?)";
const numbers = Array.from({ length: 20 }, (_, index) => index + 1);

const SERVERS = {
  postgres: {
    record: "create function record() returns int language sql as 'insert into log values (default) returning id'",
    lock: ["begin", "lock shut"],
    blocked: "select count(*) from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'",
  },
  mysql: {
    record:
      "create function record() returns int modifies sql data " +
      "begin insert into log values (default); return last_insert_id(); end",
    lock: ["lock tables shut write"],
    blocked: `select count(*) from ${mariadb ? "information" : "performance"}_schema.processlist where db = database() and state like '%lock'`,
  },
};

describe.each(["postgres", "mysql"] as const)("on %s, reads that would wait for a connection", (backend) => {
  const server = SERVERS[backend];
  const db = useDatabase(backend);
  const blocked = (count: number) =>
    waitUntil("statements to block", async () => Number(await db.other.queryForInt(server.blocked)) >= count);

  beforeAll(async () => {
    for (const statement of [
      "create table item (id int primary key)",
      `insert into item values (${numbers.join("), (")})`,
      "create table shut as select 7 as id",
      "create table log (id serial)",
      server.record,
      "create view writing as select id, record() as made from item where id = 1",
    ]) {
      await db.other.execute(statement);
    }
  });

  /** Makes the calls while a pool of two has nothing to spare, with `shut` locked until `unlock`. */
  async function crowd<T>(calls: (jdbc: JdbcTemplate) => T) {
    const { ds, jdbc } = db.open({ pool: { max: 2 } });
    const held = await Promise.all([ds.getConnection(), ds.getConnection()]);
    for (const own of held.map((connection) => new JdbcTemplate(connection))) {
      await Promise.all([own.execute(READ, [1]), own.execute(LOCKED), own.execute("select 1")]);
    }
    const locker = await db.ds.getConnection();
    for (const statement of server.lock) await new JdbcTemplate(locker).execute(statement);
    const started = calls(jdbc);
    await Promise.all(held.map((connection) => connection.close()));
    return { started, unlock: () => locker.close() };
  }

  async function behindProxy() {
    const proxy = await startProxy(db.url);
    onTestFinished(() => proxy.stop());
    return { proxy, ...db.open({ pool: { max: 1 } }, proxy.url) };
  }

  test("travel together, and each gets its own rows or error", async () => {
    const { proxy, jdbc } = await behindProxy();
    const read = (id: number) => jdbc.queryForInt(READ, [id]);
    const pick = (id: number) => jdbc.queryForInt(PICKY, [id]).catch((error) => error);
    await read(1).then(() => pick(1));
    proxy.resetCounts();
    expect(await Promise.all(numbers.map(read))).toEqual(numbers);
    expect(proxy.counts.roundTrips).toBeLessThanOrEqual(3);
    const outcomes = await Promise.all([read(5), pick(1), pick(2), read(6), pick(0)]);
    expect(outcomes).toEqual([5, 1, expect.any(DataAccessError), 6, null]);
  });

  test("follow a change of their table", async () => {
    const { jdbc } = db.open({ pool: { max: 1 } });
    const read = () => Promise.all(numbers.map((id) => jdbc.queryForMap("select * from item where id = ?", [id])));
    await read();
    await db.other.execute("alter table item add more int");
    expect(await read()).toEqual(numbers.map((id) => ({ id, more: null })));
  });

  test("fail when their connection is cut, and the next ones work", async () => {
    const { proxy, jdbc } = await behindProxy();
    const read = (id: number) => jdbc.queryForInt(`${READ} and ? <> ''`, [id, `read ${id}.`]);
    await read(1);
    void proxy.cutOn("read 10.");
    const outcomes = await Promise.all(numbers.map((id) => read(id).catch((error) => error.constructor)));
    const answered = outcomes.indexOf(ConnectionError);
    expect(answered).toBeLessThan(10);
    expect(outcomes).toEqual(numbers.map((id) => (id <= answered ? id : ConnectionError)));
    expect(await Promise.all(numbers.map(read))).toEqual(numbers);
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
      hidden: jdbc.queryForInt(WRITING, [1]),
      after: jdbc.queryForInt(READ, [1]),
      plain: Promise.all([jdbc.execute("select record()"), jdbc.execute("insert into log values (default)")]),
    }));
    await Promise.all([started.after, started.plain]);
    await unlock();
    expect(await Promise.all([started.blocked, started.hidden])).toEqual([7, 3]);
    expect(await db.other.queryForList("select id from log order by id", Number)).toEqual([1, 2, 3]);
  });

  test("are not hit by another's cancel", async () => {
    const abort = new AbortController();
    const { started, unlock } = await crowd((jdbc) => ({
      cancelled: jdbc.with({ signal: abort.signal }).queryForInt(LOCKED),
      waiting: jdbc.queryForInt(LOCKED),
    }));
    await blocked(2);
    abort.abort(new Error("enough"));
    await expect(started.cancelled).rejects.toThrow("enough");
    await unlock();
    expect(await started.waiting).toBe(7);
  });
});
