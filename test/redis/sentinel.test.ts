import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { withRedis } from "../fixture/admin-clients.js";
import { freePort } from "../fixture/system/free-port.js";
import { waitUntil } from "../fixture/system/wait-until.js";
import { startRedisSentinel } from "../fixture/topologies.js";
import { readLog, underLoad } from "./under-load.ts";
import { connect } from "./use-redis.ts";

let group: Awaited<ReturnType<typeof startRedisSentinel>>;

beforeAll(async () => {
  group = await startRedisSentinel();
});
afterAll(() => group.stop());

test("commands and transactions reach the master's database, past a sentinel that is down", async () => {
  const { jdbc } = connect(group.url.replace("://", `://127.0.0.1:${await freePort()},`).replace(/0$/, "2"));
  expect(await jdbc.transaction(() => jdbc.queryForInt("INCR n; INCR n"))).toBe(2);
  expect(await withRedis(`${(await group.master()).url}/2`, (master) => master.get("n"))).toBe("2");
});

test("a master that the sentinels do not know is a ConnectionError that names it", async () => {
  const { jdbc } = connect(group.url.replace(`/${group.name}/`, "/nobody/"));
  await expect(jdbc.execute("PING")).rejects.toMatchObject({
    name: "ConnectionError",
    message: expect.stringMatching(/no master named "nobody"/),
  });
});

test("after the master crashes under load, work goes on and nothing is repeated or half stored", async () => {
  const { jdbc } = connect(group.url);
  const { stored, failed } = await underLoad(jdbc, () => group.failover({ crash: true }));
  const { ids, fromTransactions, counted } = await readLog(jdbc);
  const {
    ConnectionError = [],
    CommitUnknownError = [],
    UnexpectedRollbackError,
    ConcurrencyError,
    ...others
  } = failed;
  const mayBeStored = new Set([
    ...stored,
    ...CommitUnknownError,
    ...ConnectionError.filter((id) => id.startsWith("0:")),
  ]);

  expect(others).toEqual({});
  expect(ConnectionError.length).toBeGreaterThan(0);
  expect(ids.filter((id) => !mayBeStored.has(id))).toEqual([]);
  expect(new Set(ids).size).toBe(ids.length);
  expect(counted).toBe(fromTransactions);
  // Replication is asynchronous, so only what the new master acknowledged is certain to be there.
  expect(ids).toEqual(expect.arrayContaining(stored.slice(-9)));
});

test("a master that is deposed while it still accepts writes is left at once", async () => {
  const own = await startRedisSentinel();
  onTestFinished(async () => void (await own.stop()));
  const [old, next] = own.nodes;
  const { jdbc } = connect(own.url);
  const port = async () => (await jdbc.queryForString("CONFIG GET port").catch(() => undefined)) ?? "";
  expect(await port()).toBe(String(old?.port));

  await withRedis(own.sentinels[0]?.url ?? "", (sentinel) =>
    waitUntil("the failover to begin", () => sentinel.call("SENTINEL", "FAILOVER", own.name).catch(() => false)),
  );
  await waitUntil("commands to reach the new master", async () => (await port()) === String(next?.port));
  expect(await withRedis(old?.url ?? "", (client) => client.info("replication"))).toContain("role:master");
});
