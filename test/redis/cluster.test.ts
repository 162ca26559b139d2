import fc from "fast-check";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { waitUntil } from "../fixture/system/wait-until.js";
import { startRedisCluster } from "../fixture/topologies.js";
import { compareRuns, programs } from "./random-programs.ts";
import { readLog, underLoad } from "./under-load.ts";
import { bareClient, connect, failure, useRedis } from "./use-redis.ts";

type Node = ReturnType<typeof bareClient>;

const single = useRedis();
let cluster: Awaited<ReturnType<typeof startRedisCluster>>;
let nodes: Node[];

beforeAll(async () => {
  cluster = await startRedisCluster();
  nodes = cluster.nodes.map(({ url }) => bareClient(url));
});
afterAll(async () => {
  for (const node of nodes) node.disconnect();
  await cluster.stop();
});
beforeEach(() => Promise.all(nodes.map((node) => node.flushall())).then(() => {}));

/** Moves a key's slot to the next master, a key at a time. `between` runs at each stage. */
async function migrate(key: string, between: () => Promise<unknown>): Promise<void> {
  const serves = await Promise.all(
    nodes.map((node) =>
      node.exists(key).then(
        () => true,
        () => false,
      ),
    ),
  );
  const [from, to] = [0, 1].map((step) => nodes[(serves.indexOf(true) + step) % 3]) as [Node, Node];
  const slot = await from.cluster("KEYSLOT", key);
  const [fromId, toId] = [await from.cluster("MYID"), await to.cluster("MYID")];
  await to.cluster("SETSLOT", slot, "IMPORTING", fromId);
  await from.cluster("SETSLOT", slot, "MIGRATING", toId);
  const { jdbc } = connect(`redis://127.0.0.1:${from.options.port}`);
  await between();
  for (const each of await from.cluster("GETKEYSINSLOT", slot, 100)) {
    expect(await jdbc.queryForString("MIGRATE 127.0.0.1 ? ? 0 5000", [to.options.port, each])).toBe("OK");
    await between();
  }
  for (const node of new Set([to, from, ...nodes])) await node.cluster("SETSLOT", slot, "NODE", toId);
}

test("commands find their keys' masters, and those about many keys are split or sent to all", async () => {
  const { jdbc } = connect(`redis+cluster://127.0.0.1:${cluster.ports[0]}`);
  const keys = Array.from({ length: 40 }, (_, at) => `key:${at}`);
  await Promise.all(keys.map((key) => jdbc.execute("SET ? ?", [key, key])));
  for (const node of nodes) expect(await node.dbsize()).toBeGreaterThan(0);

  expect(await jdbc.queryForList("MGET missing @<pairs>", String, [keys])).toEqual([null, ...keys]);
  expect(await jdbc.queryForInt("EXISTS missing @<pairs>", [keys])).toBe(40);
  for (const all of ["SCAN COUNT 5", "KEYS *"])
    expect((await jdbc.queryForList(all, String)).sort()).toEqual(keys.toSorted());
  const sha = await jdbc.queryForString("SCRIPT LOAD ?", "return redis.call('GET', KEYS[1])");
  expect(await Promise.all(keys.map((key) => jdbc.queryForString("EVALSHA ? 1 ?", [sha, key])))).toEqual(keys);
  expect(await jdbc.executeUpdate("DEL missing @<pairs>", [keys.slice(10)])).toBe(30);
  expect([await jdbc.queryForInt("DBSIZE"), await jdbc.queryForInt("FLUSHDB; DBSIZE")]).toEqual([10, 0]);
});

test("what must be atomic and spans slots explains hash tags, and stores nothing", async () => {
  const { jdbc } = connect(cluster.url);
  const attempts = [
    () => jdbc.execute("MSET a 1 b 2"),
    () => jdbc.executeBatch("SET ? 1", [["a"], ["b"]]),
    () => jdbc.transaction(() => jdbc.execute("SET a 1; SET b 2")),
    () => jdbc.transaction(() => jdbc.execute("GET a; SET b 2")),
  ];
  for (const attempt of attempts) {
    expect(await failure(attempt())).toMatchObject({
      name: "UnsupportedOperationError",
      message: expect.stringMatching(/hash tag/),
    });
  }
  expect(await jdbc.queryForInt("DBSIZE")).toBe(0);
  await jdbc.transaction(() => jdbc.execute("GET a; SET b 2"), { isolation: "READ_COMMITTED" });
  expect(await jdbc.executeBatch("SET ? 1", [["{b}1"], ["{b}2"]])).toEqual([1, 1]);
});

test("a preview's shadows are in the slot of any key", async () => {
  const { jdbc } = connect(cluster.url);
  for (const key of ["plain", "a{tag}b", "", "{}", "a{b", "a}b", "é", Buffer.from([255, 123])]) {
    expect(await jdbc.transaction(() => jdbc.queryForInt("INCR :key; INCR :key", { key }))).toBe(2);
  }
  expect(await jdbc.queryForInt("DBSIZE")).toBe(8);
});

test("random programs in a transaction give what they do plainly on one server", async () => {
  const { jdbc } = connect(cluster.url);
  await Promise.all([jdbc.execute("GET {t}"), single.jdbc.execute("PING")]);
  await fc.assert(
    fc.asyncProperty(programs("{t}"), (program) => compareRuns(program, "{t}", jdbc, single.jdbc)),
    { seed: 5, numRuns: 30 },
  );
});

test("blocking commands and sharded subscriptions wait on the right master", async () => {
  const { jdbc } = connect(cluster.url);
  for (const key of ["a", "b", "c"]) {
    await expect(jdbc.with({ timeoutMs: 30 }).execute("BLPOP ?", key)).rejects.toMatchObject({
      name: "QueryTimeoutError",
    });
    expect(await jdbc.queryForString("RPUSH :key job; BLPOP :key", { key })).toBe("job");
    const publishing = waitUntil("a receiver", () => jdbc.queryForInt("SPUBLISH ? hi", key));
    for await (const row of jdbc.queryForStream("SSUBSCRIBE ?", [key])) {
      expect(row).toEqual({ channel: key, message: "hi" });
      break;
    }
    await publishing;
  }
});

test("a transaction whose slot moves after it has read cannot commit, even with nothing to write", async () => {
  const { jdbc } = connect(cluster.url);
  const work = jdbc.transaction(() => jdbc.execute("GET absent").then(() => migrate("absent", async () => {})));
  await expect(work).rejects.toMatchObject({ name: "ConcurrencyError" });
  expect(await jdbc.transaction(() => jdbc.queryForInt("INCR absent"))).toBe(1);
});

test("a slot's migration under load loses and repeats nothing", async () => {
  const { jdbc } = connect(cluster.url);
  const { stored, failed } = await underLoad(jdbc, (progress) => migrate("{t}log", progress));
  const { ids, fromTransactions, counted } = await readLog(jdbc);
  expect(ids.toSorted()).toEqual(stored.toSorted());
  expect(counted).toBe(fromTransactions);
  expect(Object.keys(failed).filter((name) => name !== "ConcurrencyError")).toEqual([]);
});

test("a URL of the wrong kind says which is right", async () => {
  const direct = connect(`redis://127.0.0.1:${cluster.ports[0]}`).jdbc.execute("GET a; GET b; GET c");
  await expect(direct).rejects.toThrow(/use a redis\+cluster:\/\/ URL/);
  const plain = connect(single.url.replace("redis:", "redis+cluster:").replace(/\/\d+$/, "")).jdbc.execute("PING");
  await expect(plain).rejects.toMatchObject({ name: "ConfigurationError" });
});
