import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { inspect } from "node:util";
import { createDataSource, JdbcTemplate } from "quern";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { createTempFolder } from "../fixture/system/temp-folder.js";
import { waitUntil } from "../fixture/system/wait-until.js";
import { startOwnServer } from "../fixture/topologies.js";
import { bareClient, connect, connectThroughProxy, failure, useRedis } from "./use-redis.ts";

describe("the shared connection", () => {
  const redis = useRedis();

  test("carries every plain command in order, and those of one tick in one write", async () => {
    const { ds, jdbc, proxy } = await connectThroughProxy(redis.url);
    const increments = () => Promise.all(Array.from({ length: 50 }, () => jdbc.queryForInt("INCR n")));
    expect(await increments()).toEqual(Array.from({ length: 50 }, (_, at) => at + 1));
    expect(proxy.counts.connections).toBe(1);
    proxy.resetCounts();
    await increments();
    expect(proxy.counts).toEqual({ connections: 0, chunks: 1, roundTrips: 1 });
    expect(ds.stats().size).toBe(0);
  });

  test("keeps text, bytes and large values in order", async () => {
    const sent = ["a", Buffer.from([255]), "b".repeat(200_000), "c", Buffer.alloc(100_000, 254), "d"];
    await Promise.all(sent.map((value) => redis.jdbc.execute("RPUSH l ?", [value])));
    const stored = await redis.other.lrangeBuffer("l", 0, -1);
    expect(stored.map((value, at) => value.equals(Buffer.from(sent[at] ?? "")))).toEqual(sent.map(() => true));
  });

  test("never sends a command twice, and is replaced when it is lost", async () => {
    const { jdbc, proxy } = await connectThroughProxy(redis.url);
    proxy.cutOn("INCR", "after");
    await expect(jdbc.execute("INCR n")).rejects.toMatchObject({ name: "ConnectionError" });
    expect(await jdbc.queryForInt("GET n")).toBe(1);
  });

  test("fails at once while the server is down, and sends nothing of that later", async () => {
    const { jdbc, proxy } = await connectThroughProxy(redis.url);
    await proxy.refuse();
    await expect(jdbc.execute("INCR n")).rejects.toMatchObject({ name: "ConnectionError", code: "ECONNREFUSED" });
    await proxy.refuse(false);
    expect(await jdbc.queryForInt("INCR n")).toBe(1);
  });

  test("gives up on a server that accepts the connection and says nothing", async () => {
    const { jdbc, proxy } = await connectThroughProxy(redis.url, { connectTimeoutMs: 100 });
    proxy.freeze();
    await expect(jdbc.execute("PING")).rejects.toMatchObject({
      name: "ConnectionError",
      message: expect.stringMatching(/within 100 ms/),
    });
  });

  test("is replaced once it stays silent past a timeout, yet still answers the callers who waited", async () => {
    const { jdbc, proxy } = await connectThroughProxy(redis.url);
    await jdbc.execute("SET k v");
    proxy.freezeOn("ECHO");
    const patient = jdbc.queryForString("ECHO patient");
    await expect(jdbc.with({ timeoutMs: 30 }).execute("GET k")).rejects.toMatchObject({ name: "QueryTimeoutError" });
    expect(await jdbc.queryForString("GET k")).toBe("v");
    proxy.thaw();
    expect(await patient).toBe("patient");
  });

  test("gives an element that was popped as the signal aborted", async () => {
    await redis.jdbc.execute("RPUSH q job");
    const stop = new AbortController();
    const popped = redis.jdbc.with({ signal: stop.signal }).queryForString("LPOP q");
    stop.abort();
    expect([await popped.catch(() => null), await redis.other.lpop("q")].filter(Boolean)).toEqual(["job"]);
  });
});

describe("a held connection", () => {
  const redis = useRedis();

  test("runs WATCH, MULTI and EXEC as they are written", async () => {
    await using connection = await redis.ds.getConnection();
    const held = new JdbcTemplate(connection);
    expect(await held.queryForString("MULTI; INCR n; HGETALL h")).toBe("QUEUED");
    expect(await held.queryForList("EXEC")).toEqual([{ value: 1 }, { value: [] }]);
    await held.execute("WATCH n");
    await redis.other.incr("n");
    expect(await held.queryForList("MULTI; INCR n; EXEC")).toEqual([]);
    await expect(held.execute("MULTI; LPUSH n a; EXEC")).rejects.toMatchObject({ code: "WRONGTYPE" });
    await expect(held.execute("HELLO 3")).rejects.toMatchObject({ name: "UnsupportedOperationError" });
    expect(await held.queryForInt("GET n")).toBe(2);
  });

  test("passes on neither its database nor an unfinished MULTI", async () => {
    const { ds, jdbc } = connect(redis.url, { pool: { max: 1 } });
    await redis.other.set("k", "here");
    const connection = await ds.getConnection();
    await new JdbcTemplate(connection).execute("SELECT 0; MULTI");
    await connection.close();
    expect(await jdbc.transaction(() => jdbc.queryForString("GET k"))).toBe("here");
  });

  test("is not reopened behind its user's back", async () => {
    const { ds, proxy } = await connectThroughProxy(redis.url);
    await using connection = await ds.getConnection();
    const held = new JdbcTemplate(connection);
    await held.execute("WATCH k");
    proxy.cut();
    for (const _ of [1, 2]) await expect(held.execute("PING")).rejects.toMatchObject({ name: "ConnectionError" });
  });

  test("runs a file of commands", async () => {
    await redis.jdbc.executeScript('# totals\r\nMULTI\r\nSET a "x ? :y"\r\nRPUSH l 1 \\\r\n 2\r\nEXEC\r\n');
    expect([await redis.other.get("a"), await redis.other.lrange("l", 0, -1)]).toEqual(["x ? :y", ["1", "2"]]);
  });
});

test.each([
  ["redis://:hunter2@h/one", {}, /database is a number/],
  ["redis://:hunter2@a,b", {}, /one host/],
  ["redis://:hunter2@h?clientname=x", {}, /did you mean "clientName"/],
  ["redis://:hunter2@h?cacert=ca.pem", {}, /needs TLS/],
  ["redis+cluster://:hunter2@h/1", {}, /only database 0/],
  ["redis+sentinel://:hunter2@h", {}, /master's name/],
  ["redis://:hunter2@h", { keyPrefix: "app:" }, /keyPrefix/],
  ["redis://:hunter2@h", { retryStrategy: () => 1 }, /retryStrategy/],
])("%s with %j is refused at once", async (url, driverOptions, message) => {
  const error = await failure((async () => createDataSource(url, { driverOptions }))());
  expect(error).toMatchObject({ name: "ConfigurationError", message: expect.stringMatching(message) });
  expect(inspect(error)).not.toContain("hunter2");
});

describe("a server with passwords and users", () => {
  const PASSWORD = "p@ss/w:rd";
  const folder = createTempFolder("socket");
  const socket = join(folder.path, "redis.sock");
  let server: Awaited<ReturnType<typeof startOwnServer>>;
  let admin: ReturnType<typeof bareClient>;
  const urlOf = (login: string, rest = "") => `redis://${login}@127.0.0.1:${server.port}${rest}`;
  const defaultLogin = `:${encodeURIComponent(PASSWORD)}`;

  beforeAll(async () => {
    server = await startOwnServer("redis", { config: { requirepass: PASSWORD, databases: 16, unixsocket: socket } });
    admin = bareClient(urlOf(defaultLogin));
  });
  afterAll(async () => {
    admin.disconnect();
    await server.stop();
    folder.remove();
  });

  async function connectAs(rules: string) {
    const user = randomUUID();
    await admin.flushall();
    await admin.call("ACL", "SETUSER", user, "on", ">secret", ...rules.split(" "));
    return connect(urlOf(`${user}:secret`));
  }

  test("takes the password in each form of URL, and never shows it", async () => {
    const encoded = encodeURIComponent(PASSWORD);
    const forms = [
      urlOf(defaultLogin),
      urlOf(encoded),
      `jdbc:${server.url}?user=default&password=${encoded}`,
      `redis://${defaultLogin}@${encodeURIComponent(socket)}/3`,
    ];
    for (const url of forms) {
      const { ds, jdbc } = connect(url);
      expect(await jdbc.transaction(() => jdbc.queryForString("PING"))).toBe("PONG");
      expect(inspect([ds, jdbc], { depth: 20, showHidden: true })).not.toMatch(/p(?:@|%40)ss/);
    }
  });

  test("a wrong or missing password is a ConnectionError", async () => {
    const wrong = await failure(connect(urlOf("default:hunter2")).jdbc.execute("PING"));
    expect(wrong).toMatchObject({ name: "ConnectionError", code: "WRONGPASS" });
    expect(inspect(wrong, { depth: 9, showHidden: true })).not.toContain("hunter2");
    await expect(connect(server.url).jdbc.execute("PING")).rejects.toMatchObject({
      name: "ConnectionError",
      code: "NOAUTH",
    });
  });

  test("a database that does not exist is an error, and nothing lands in database 0", async () => {
    await admin.flushall();
    for (const { jdbc } of [
      connect(urlOf(defaultLogin, "/99")),
      connect(urlOf(defaultLogin), { driverOptions: { db: 99 } }),
    ]) {
      await expect(jdbc.execute("SET k v")).rejects.toMatchObject({
        name: "ConnectionError",
        message: expect.stringMatching(/DB index/),
      });
    }
    expect(await admin.dbsize()).toBe(0);
  });

  test("previews stay inside a user's key patterns, and a forbidden write stores nothing", async () => {
    const { jdbc } = await connectAs("~app:* +@all -@dangerous");
    expect(await jdbc.transaction(() => jdbc.queryForInt("INCR app:n; INCR app:n"))).toBe(2);
    await expect(jdbc.transaction(() => jdbc.execute("INCR app:n; INCR n"))).rejects.toMatchObject({ code: "NOPERM" });
    expect(await admin.mget("app:n", "n")).toEqual(["2", null]);
  });

  test("without COPY a preview that needs it says so, and the rest works", async () => {
    const { jdbc } = await connectAs("~* +@all -copy");
    await jdbc.transaction(async () => {
      const error = await failure(jdbc.queryForInt("INCR n"));
      expect(error).toMatchObject({
        name: "UnsupportedOperationError",
        message: expect.stringMatching(/COPY.*NOPERM.*execute/),
      });
      expect(await jdbc.executeUpdate("INCR n; SADD s a b")).toBe(2);
    });
    expect([(await admin.keys("*")).sort(), await admin.get("n")]).toEqual([["n", "s"], "1"]);
  });

  test("without MULTI a transaction stores nothing, rather than its writes one by one", async () => {
    const { jdbc } = await connectAs("~* +@all -multi");
    await expect(jdbc.transaction(() => jdbc.execute("SET k v"))).rejects.toMatchObject({ code: "NOPERM" });
    expect(await admin.dbsize()).toBe(0);
  });

  test("without CLIENT UNBLOCK a blocking command still ends on the server", async () => {
    const { jdbc } = await connectAs("~* +@all -@dangerous");
    const stop = new AbortController();
    const waiting = failure(jdbc.with({ signal: stop.signal }).queryForString("BLPOP q"));
    await waitUntil("a blocked client", async () => (await admin.info("clients")).includes("blocked_clients:1"));
    stop.abort();
    expect(await waiting).toBe(stop.signal.reason);
    await admin.rpush("q", "job");
    expect(await admin.llen("q")).toBe(1);
  });
});

test("a command that no table knows works, is only buffered in a transaction, and a server may lack COPY", async () => {
  const server = await startOwnServer("redis", {
    config: { "rename-command": "INCR MODULE.ADD\nrename-command COPY ''" },
  });
  onTestFinished(server.stop);
  const { jdbc } = connect(server.url);
  expect(await jdbc.queryForInt("PING; module.add n")).toBe(1);
  await jdbc.transaction(async () => {
    await expect(jdbc.queryForInt("DECR n")).rejects.toMatchObject({
      name: "UnsupportedOperationError",
      message: expect.stringMatching(/COPY/),
    });
    await jdbc.execute("MODULE.ADD n");
    await expect(jdbc.queryForInt("GET n")).rejects.toMatchObject({
      message: expect.stringMatching(/keys are unknown/),
    });
  });
  expect(await jdbc.queryForInt("GET n")).toBe(2);
});

test("rediss:// verifies the server's certificate", async () => {
  const server = await startOwnServer("redis", { tls: { hosts: ["localhost"] } });
  onTestFinished(server.stop);
  const increment = (host: string, query: string) => {
    const { jdbc } = connect(`rediss://${host}:${server.port}?family=4&${query}`);
    return jdbc.transaction(() => jdbc.queryForInt("INCR n")).catch(({ name, code }) => `${name} ${code}`);
  };
  const trusted = `cacert=${encodeURIComponent(server.caFile ?? "")}`;
  expect(await increment("localhost", trusted)).toBe(1);
  expect(await increment("localhost", "")).toBe("ConnectionError UNABLE_TO_VERIFY_LEAF_SIGNATURE");
  expect(await increment("127.0.0.1", trusted)).toBe("ConnectionError ERR_TLS_CERT_ALTNAME_INVALID");
  expect(await increment("127.0.0.1", `${trusted}&sni=localhost`)).toBe(2);
  expect(await increment("127.0.0.1", "insecure=true")).toBe(3);
});
