import { type Isolation, JdbcTemplate, PartialCommitError } from "quern";
import { describe, expect, test } from "vitest";
import { connect, connectThroughProxy, failure, useRedis } from "./use-redis.ts";

const redis = useRedis();
const named = (name: string, message = /./) => ({ name, message: expect.stringMatching(message) });

describe("blind writes", () => {
  test("cost one round trip, and are not seen before it", async () => {
    const { jdbc, proxy } = await connectThroughProxy(redis.url);
    const transfer = () =>
      jdbc.transaction(async () => {
        const counts = [await jdbc.executeUpdate("INCRBY a 5"), await jdbc.executeUpdate("RPUSH log x y")];
        await jdbc.transaction(() => jdbc.execute("HSET h f 1; SREM s m"), { propagation: "NESTED" });
        return [...counts, await jdbc.executeUpdate("MSET k 1 j 2"), await redis.other.get("a")];
      });
    expect(await transfer()).toEqual([1, 2, 2, null]);
    proxy.resetCounts();
    expect(await transfer()).toEqual([1, 2, 2, "5"]);
    expect(proxy.counts).toEqual({ connections: 0, chunks: 1, roundTrips: 1 });
    expect(await redis.other.get("a")).toBe("10");
  });

  test("never conflict", async () => {
    await redis.jdbc.transaction(async () => {
      await redis.jdbc.executeUpdate("INCR n");
      await redis.other.set("n", 10);
    });
    expect(await redis.other.get("n")).toBe("11");
  });

  test("include scripts and messages, which wait for the commit", async () => {
    await redis.jdbc.transaction(async () => {
      await redis.jdbc.execute(`EVAL "redis.call('SET', KEYS[1], 1)" 1 k`);
      expect(await redis.jdbc.executeUpdate("PUBLISH news hello")).toBe(1);
      expect([await redis.other.get("k"), await redis.jdbc.queryForString("GET unrelated")]).toEqual([null, null]);
    });
    expect(await redis.other.get("k")).toBe("1");
  });
});

describe("watching", () => {
  const interfere = (read: string, isolation?: Isolation) =>
    redis.jdbc.transaction(
      async () => {
        await redis.jdbc.queryForList(read);
        await redis.other.del("k").then(() => redis.other.set("k", "theirs"));
        await redis.jdbc.execute("SET mine 1");
      },
      { isolation },
    );

  test.each(["GET k", "MGET j k", "HSCAN k", "INCR k", "SREM k a", "EXPIRE k 5", "SUNIONSTORE d k; SCARD d"])(
    "a change to a key after %s stores nothing",
    async (read) => {
      await expect(interfere(read)).rejects.toMatchObject(named("ConcurrencyError", /retry.*execute/));
      expect(await redis.other.keys("*")).toEqual(["k"]);
    },
  );

  test("READ_COMMITTED watches previewed keys, and only those", async () => {
    await expect(interfere("INCR k", "READ_COMMITTED")).rejects.toMatchObject(named("ConcurrencyError"));
    await interfere("GET k", "READ_COMMITTED");
    expect(await redis.other.get("mine")).toBe("1");
  });

  test("a transaction that only reads fails if what it read did not hold together", async () => {
    const reading = redis.jdbc.transaction(async () => {
      await redis.jdbc.queryForInt("GET a");
      await redis.other.mset("a", -1, "b", 1);
      await redis.jdbc.queryForInt("GET b");
    });
    await expect(reading).rejects.toMatchObject(named("ConcurrencyError"));
  });

  test("what was read in a block that rolled back is still watched, and a finished transaction watches nothing", async () => {
    const { jdbc } = connect(redis.url, { pool: { max: 1 } });
    const readAndUndo = (propagation: "NESTED") =>
      jdbc.transaction(
        async (status) => {
          await jdbc.queryForString("GET k");
          status.setRollbackOnly();
        },
        { propagation },
      );
    const outer = jdbc.transaction(() => readAndUndo("NESTED").then(() => redis.other.set("k", 1)));
    await expect(outer).rejects.toMatchObject(named("ConcurrencyError"));

    await readAndUndo("NESTED");
    await redis.other.set("k", 2);
    expect(await jdbc.transaction(() => jdbc.queryForInt("INCR n"))).toBe(1);
  });

  test.each(["REQUIRES_NEW", "NOT_SUPPORTED"] as const)(
    "a %s block may not write what its suspended caller has read",
    async (propagation) => {
      const { jdbc } = redis;
      await jdbc.transaction(async () => {
        await jdbc.queryForString("GET k");
        for (const write of [() => jdbc.execute("SET k 1"), () => jdbc.executeBatch("DEL ?", [["j"], ["k"]])]) {
          const inner = jdbc.transaction<unknown>(write, { propagation });
          await expect(inner).rejects.toMatchObject(named("IllegalTransactionStateError", /suspended/));
        }
        await jdbc.transaction(() => jdbc.execute("COPY k elsewhere; SET j 1"), { propagation });
      });
      expect(await redis.other.keys("*")).toEqual(["j"]);
    },
  );

  test("concurrent read-modify-writes with retry lose nothing", async () => {
    const { jdbc } = redis;
    const take = () => jdbc.transaction(() => jdbc.queryForInt("INCR n"), { retry: 100 });
    const tickets = await Promise.all(Array.from({ length: 12 }, take));
    expect(tickets.sort((a, b) => Number(a) - Number(b))).toEqual(Array.from({ length: 12 }, (_, at) => at + 1));
  });
});

describe("a preview", () => {
  test("of named members, DEL or EXPIRE works on keys past the limit, and others refuse them", async () => {
    const { jdbc } = connect(redis.url, { previewLimitBytes: 1000 });
    const names = Array.from({ length: 1000 }, (_, at) => `m${at}`);
    await jdbc.execute(
      "HSET h @{pairs, :names, :v :i}; SADD s @{pairs, :names}; ZADD z @{pairs, :names, :i :v}; RPUSH l @{pairs, :names}",
      { names },
    );
    const expected = {
      "HINCRBY h m7 3": 10,
      "HSET h m7 0 new 1": 1,
      "EXPIRE h 100": 1,
      "HGET h m7": 0,
      "SREM s m1 m2 absent": 2,
      "SMOVE s t m3": 1,
      "SADD s m1 m4": 1,
      "ZINCRBY z 1 m5": 6,
      "ZSCORE z m5": 6,
      "DEL z absent": 1,
      "RPUSH l x; LTRIM l -500 -1; XADD x * f 1; RENAME l r; EXPIRE r 100": 1,
      "EXISTS l r x": 2,
    };
    await jdbc.transaction(async () => {
      for (const [command, reply] of Object.entries(expected))
        expect(await jdbc.queryForInt(command), command).toBe(reply);
      const whole = jdbc.queryForList("HGETALL h");
      await expect(whole).rejects.toMatchObject(named("UnsupportedOperationError", /previewLimitBytes \(1000\)/));
    });
    expect([await redis.other.hlen("h"), await redis.other.llen("r")]).toEqual([1001, 500]);
  });

  test("does not replay the writes to other members", async () => {
    const { jdbc, proxy } = await connectThroughProxy(redis.url);
    await jdbc.transaction(async () => {
      await jdbc.execute("HSET h first 1; EXPIRE h 100");
      let replayed = false;
      proxy.freezeOn(/shadow[^*]*first/).then(() => {
        replayed = true;
        proxy.thaw();
      });
      expect([await jdbc.executeUpdate("HSET h second 1"), replayed]).toEqual([1, false]);
      expect([await jdbc.executeUpdate("HSET h first 2"), replayed]).toEqual([0, true]);
    });
  });

  test("leaves no key that another client's SCAN can see, and wakes no blocked reader", async () => {
    const { jdbc, other } = redis;
    await other.rpush("l", "a", "b");
    const stop = new AbortController();
    const blocked = failure(jdbc.with({ signal: stop.signal }).queryForString("BLPOP q"));
    const seen = new Set<string>();
    const scanning = (async () => {
      while (!stop.signal.aborted) for (const key of (await other.scan(0, "COUNT", 1000))[1]) seen.add(key);
    })();
    await jdbc.transaction(async (status) => {
      for (let round = 0; round < 100; round++) await jdbc.queryForString("RPUSH q x; LMOVE l l LEFT RIGHT; LPOP q");
      status.setRollbackOnly();
    });
    stop.abort();
    await scanning;
    expect([...seen]).toEqual(["l"]);
    expect(await blocked).toBe(stop.signal.reason);
  });

  test.each([
    ["SPOP s", /random/],
    ["SPOP s; SMEMBERS s", /earlier SPOP/],
    ["XADD x * f 1", /clock/],
    ["XADD x * f 1; XRANGE x - +", /earlier XADD/],
    ["XACK x g 1-1", /consumer group/],
    ["BLPOP q 1", /waits/],
    ["SET k 1; SCAN", /any key/],
    ["SET k 1; SORT l BY weight:*", /any key/],
    ["EVAL 'return 1' 0", /script/],
    ["EVAL 'return 1' 1 k; RENAME k j; GET j", /earlier EVAL/],
    ["EVAL 'return 1' 0; GET k", /earlier EVAL/],
    ["FLUSHDB; EXISTS k", /earlier FLUSHDB/],
    ["PUBLISH c m", /message/],
    ["MULTI", /changes its connection/],
  ])("of %s is refused with the reason", async (statement, reason) => {
    const asking = redis.jdbc.transaction(() => redis.jdbc.queryForList(statement));
    await expect(asking).rejects.toMatchObject(named("UnsupportedOperationError", reason));
    expect(await redis.other.dbsize()).toBe(0);
  });

  test.each([
    ["XADD x * f 1; XADD x MAXLEN 5 * f 2; XLEN x", 2],
    ["EVAL 'return 1' 0; SET k 5; INCR k", 6],
    ["PUBLISH c m; DBSIZE", 0],
  ])("of %s does not depend on what cannot be known", async (statement, reply) => {
    expect(await redis.jdbc.transaction(() => redis.jdbc.queryForInt(statement))).toBe(reply);
  });

  test("on a held connection is made in the database that it has selected", async () => {
    const { pathname, host, username, password } = new URL(redis.url);
    await redis.other.set("n", 41);
    await using connection = await connect(`redis://${username}:${password}@${host}/0`).ds.getConnection();
    const held = new JdbcTemplate(connection);
    await held.execute("SELECT ?", pathname.slice(1));
    expect(await held.transaction(() => held.queryForInt("INCR n"))).toBe(42);
    await held.transaction(() => held.execute("INCR n"));
    expect(await redis.other.get("n")).toBe("43");
  });
});

describe("a write that fails", () => {
  test.each([
    ["SET k v; LPUSH k a", "BadGrammarError"],
    ["RPUSH k a; EXPIRE k 5; HSET k f 1", "BadGrammarError"],
    ["GET text; SADD text a", "BadGrammarError"],
    ["GET text; INCR text", "DataIntegrityError"],
    ["SET k", "BadGrammarError"],
    ["HSET k f 1 g", "BadGrammarError"],
    ["SET k v EX 0", "DataIntegrityError"],
    ["SET k v EX", "BadGrammarError"],
    ["INCRBY k 1.5", "DataIntegrityError"],
    ["ZADD k ann 3", "DataIntegrityError"],
    ["STE k v", "BadGrammarError"],
  ])("is caught before the commit in %s", async (statement, name) => {
    await redis.other.set("text", "abc");
    await redis.jdbc.transaction(async (status) => {
      await expect(redis.jdbc.execute(statement)).rejects.toMatchObject({ name });
      status.setRollbackOnly();
    });
  });

  test("stores nothing once a preview has shown it, unless its block is rolled back", async () => {
    const { jdbc, other } = redis;
    await other.set("text", "abc");
    const stumble = () => jdbc.execute("RPUSH text a").then(() => jdbc.queryForInt("LLEN text"));
    const carryOn = jdbc.transaction(async () => {
      await jdbc.execute("SET k 1");
      await expect(stumble()).rejects.toMatchObject(named("BadGrammarError", /earlier write.*RPUSH text a/));
    });
    await expect(carryOn).rejects.toMatchObject(named("UnexpectedRollbackError", /WRONGTYPE/));
    expect(await other.get("k")).toBeNull();

    await jdbc.transaction(() =>
      failure(jdbc.transaction(stumble, { propagation: "NESTED" })).then(() => jdbc.execute("SET k 2")),
    );
    expect(await other.get("k")).toBe("2");
  });

  test("inside EXEC is a PartialCommitError that lists what was stored", async () => {
    await redis.other.set("text", "abc");
    const error = await failure(
      redis.jdbc.transaction(() => redis.jdbc.execute("SET a ?; LPUSH text x; SET b 2", [1])),
    );
    expect(error).toBeInstanceOf(PartialCommitError);
    expect(error).toMatchObject({
      code: "WRONGTYPE",
      applied: [
        { index: 0, statement: "SET a ?" },
        { index: 2, statement: "SET b 2" },
      ],
      failed: [{ index: 1, statement: "LPUSH text x", reason: expect.stringMatching(/^WRONGTYPE/) }],
    });
    expect(await redis.other.mget("a", "b")).toEqual(["1", "2"]);
  });

  test("in a read-only transaction is refused", async () => {
    const writing = redis.jdbc.transaction(() => redis.jdbc.execute("SORT l; SET k 1"), { readOnly: true });
    await expect(writing).rejects.toMatchObject(named("IllegalTransactionStateError", /SET/));
  });
});

describe("executeBatch", () => {
  test("is one MULTI with true counts, and inside a transaction is part of it", async () => {
    const { jdbc, proxy } = await connectThroughProxy(redis.url);
    const add = () => jdbc.executeBatch("SADD s @<pairs>", [[["a", "b"]], [[]], [["b", "c"]]]);
    const undone = await jdbc.transaction((status) => add().finally(() => status.setRollbackOnly()));
    await jdbc.execute("PING");
    proxy.resetCounts();
    expect([undone, await add()]).toEqual([
      [2, 0, 1],
      [2, 0, 1],
    ]);
    expect(proxy.counts.roundTrips).toBe(1);
  });

  test("names the entry that fails", async () => {
    const add = (rows: unknown[][]) => redis.jdbc.executeBatch("INCRBY ? ?", rows);
    await redis.other.set("text", "abc");
    await expect(
      add([
        ["a", 1],
        ["b", 0.5],
      ]),
    ).rejects.toMatchObject({ name: "DataIntegrityError", entry: 1 });
    expect(await redis.other.get("a")).toBeNull();
    await expect(
      add([
        ["a", 1],
        ["text", 1],
      ]),
    ).rejects.toMatchObject({ name: "PartialCommitError", entry: 1 });
  });
});

describe("a lost connection", () => {
  test("takes the watches with it, so the commit is refused and known to have stored nothing", async () => {
    const { jdbc, proxy } = await connectThroughProxy(redis.url);
    const work = jdbc.transaction(async () => {
      await jdbc.execute("GET k; SET k mine");
      proxy.cut();
      await expect(jdbc.queryForString("GET j")).rejects.toMatchObject({ name: "ConnectionError" });
    });
    await expect(work).rejects.toMatchObject({ name: "UnexpectedRollbackError" });
    expect(await redis.other.get("k")).toBeNull();
  });

  test.each(["INCR n", "GET k; INCR n"])("after the EXEC of %s is unknown, and not sent again", async (statement) => {
    const { jdbc, proxy } = await connectThroughProxy(redis.url);
    proxy.cutOn(/INCR.*EXEC/s, "after");
    const work = jdbc.transaction(() => jdbc.execute(statement), { retry: 3 });
    await expect(work).rejects.toMatchObject({ name: "CommitUnknownError" });
    expect(await jdbc.queryForInt("GET n")).toBe(1);
  });

  test("during a preview leaves no shadow", async () => {
    const { jdbc, proxy } = await connectThroughProxy(redis.url);
    await redis.other.set("n", 1);
    proxy.cutOn("COPY", "after");
    await expect(jdbc.transaction(() => jdbc.queryForInt("INCR n"))).rejects.toMatchObject({ name: "ConnectionError" });
    expect([await redis.other.keys("*"), await redis.other.get("n")]).toEqual([["n"], "1"]);
  });
});
