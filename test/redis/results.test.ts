import { beforeEach, expect, test } from "vitest";
import { useRedis } from "./use-redis.ts";

const redis = useRedis();

beforeEach(async () => {
  await redis.jdbc.execute(`SET k v; HSET h f 1 g 2; RPUSH l a b c; SADD s a; ZADD z 1.5 a +inf b
    XADD x 1-1 f 1; XADD x 2-1 f 2 f 3; XGROUP CREATE x g 0; GEOADD geo 13.361389 38.115556 Palermo`);
});

const near = (value: number) => expect.closeTo(value, 3);

test.each<[string, object[]]>([
  ["GET k", [{ value: "v" }]],
  ["GET missing", []],
  ["LRANGE l 0 1", [{ value: "a" }, { value: "b" }]],
  [
    "mget missing k",
    [
      { key: "missing", value: null },
      { key: "k", value: "v" },
    ],
  ],
  ["BLPOP missing l", [{ key: "l", value: "a" }]],
  ["BLPOP missing 0.01", []],
  ["LMPOP 1 l RIGHT", [{ key: "l", value: "c" }]],
  ["HMGET h g", [{ field: "g", value: "2" }]],
  ["hscan h match f", [{ field: "f", value: "1" }]],
  ["HSCAN h 0 MATCH f", [{ field: "f", value: "1" }]],
  ["CONFIG GET maxmemory-samples", [{ field: "maxmemory-samples", value: "5" }]],
  ["ZRANGE z 0 0 withscores", [{ member: "a", score: 1.5 }]],
  ["ZPOPMAX z", [{ member: "b", score: Number.POSITIVE_INFINITY }]],
  ["ZSCAN z MATCH a", [{ member: "a", score: 1.5 }]],
  ["ZUNION 2 s WITHSCORES", [{ value: "a" }]],
  ["BZPOPMIN z", [{ key: "z", member: "a", score: 1.5 }]],
  ["ZMPOP 1 z MIN", [{ key: "z", member: "a", score: 1.5 }]],
  ["ZMSCORE z a c", [{ value: 1.5 }, { value: null }]],
  ["XRANGE x - 1", [{ id: "1-1", fields: { f: "1" } }]],
  [
    "XREAD STREAMS x 1-1",
    [
      {
        key: "x",
        id: "2-1",
        fields: [
          ["f", "2"],
          ["f", "3"],
        ],
      },
    ],
  ],
  ["XREADGROUP GROUP g c COUNT 1 STREAMS x >; XAUTOCLAIM x g d 0 0", [{ id: "1-1", fields: { f: "1" } }]],
  ["XREADGROUP GROUP g c STREAMS x >; XPENDING x g", [{ count: 2, min: "1-1", max: "2-1", consumers: { c: 2 } }]],
  [
    "XREADGROUP GROUP g c STREAMS x >; XPENDING x g - + 1",
    [{ id: "1-1", consumer: "c", idle: expect.any(Number), deliveries: 1 }],
  ],
  ["XINFO GROUPS x", [expect.objectContaining({ name: "g", pending: 0 })]],
  ["GEOPOS geo Palermo", [{ member: "Palermo", longitude: near(13.361), latitude: near(38.1156) }]],
  [
    "GEOSEARCH geo FROMMEMBER Palermo BYRADIUS 1 km WITHCOORD WITHDIST",
    [{ member: "Palermo", distance: 0, longitude: near(13.361), latitude: near(38.1156) }],
  ],
  ["INCRBY n 9007199254740991", [{ value: 9007199254740991 }]],
  ["INCRBY n 9007199254740993", [{ value: 9007199254740993n }]],
  ['SET b "\\xff\\x00"; GET b', [{ value: Buffer.from([255, 0]) }]],
  ['SET b "\\xef\\xbb\\xbf\\xef\\xbf\\xbd"; GET b', [{ value: "\ufeff\ufffd" }]],
  [`EVAL "return {1, {'a'}}" 0`, [{ value: 1 }, { value: ["a"] }]],
])("the rows of %s", async (statement, rows) => {
  expect(await redis.jdbc.queryForList(statement)).toEqual(rows);
});

test.each([
  ["DEL k h missing", 2],
  ["HSET h f 9 new 1", 1],
  ["ZADD z CH 2 a 3 c", 2],
  ["ZADD z INCR 5 a", 1],
  ["ZADD z NX INCR 5 a", 0],
  ["EXPIRE missing 5", 0],
  ["RPUSH l x y", 2],
  ["RPUSHX l x y", 2],
  ["RPUSHX missing x", 0],
  ["LINSERT l BEFORE nothing x", 0],
  ["MSET a 1 b 2", 2],
  ["MSETNX a 1 k 2", 0],
  ["SET k w NX", 0],
  ["SET new w GET", 1],
  ["SET new w NX GET", 1],
  ["INCRBY n 40", 1],
  ["APPEND k long", 1],
  ["XADD x * f 1", 1],
  ["LPOP l 2", 2],
  ["LPOP missing", 0],
  ["ZPOPMIN missing", 0],
  ["GET k", 0],
])("the count of %s is %i, in a transaction too", async (statement, count) => {
  const inside = await redis.jdbc.transaction((status) => {
    status.setRollbackOnly();
    return redis.jdbc.executeUpdate(statement);
  });
  expect([inside, await redis.jdbc.executeUpdate(statement)]).toEqual([count, count]);
});

test("a hash folds into one object, or null, and __proto__ is a field like any other", async () => {
  const { jdbc } = redis;
  class Pair {
    f = 0;
    g = "";
  }
  await jdbc.execute("HSET p __proto__ 1; XADD y 1-1 __proto__ 1");
  expect(await jdbc.queryForMap("HGETALL h")).toEqual({ f: "1", g: "2" });
  expect(await jdbc.queryForObject("HMGET h f g", Pair)).toBeInstanceOf(Pair);
  expect([await jdbc.queryForMap("HGETALL missing"), await jdbc.queryForMap("HMGET missing f")]).toEqual([null, null]);
  expect(Object.keys((await jdbc.queryForMap("HGETALL p")) ?? {})).toEqual(["__proto__"]);
  expect(Object.keys((await jdbc.queryForMap("XRANGE y - +"))?.fields ?? {})).toEqual(["__proto__"]);
});

test("multipleExecute gives each command's rows, count and reply", async () => {
  expect(await redis.jdbc.multipleExecute("SADD s a b; HGETALL h; SSCAN s 0 MATCH a")).toMatchObject([
    { rows: [{ value: 1 }], updateCount: 1, reply: 1 },
    { updateCount: 0, reply: ["f", "1", "g", "2"] },
    { rows: [{ value: "a" }], reply: ["0", ["a"]] },
  ]);
});

test("executeInsert gives the id of a stream's entry", async () => {
  expect(await redis.jdbc.executeInsert("XADD x 5-* f 1")).toEqual({ count: 1, keys: ["5-0"] });
});

test("a scan without a cursor goes to the end, as a list and as a stream", async () => {
  const names = Array.from({ length: 3500 }, (_, at) => `user:${at}`).sort();
  await redis.jdbc.execute("MSET @{pairs, :names, :v 1}; HSET big @{pairs, :names, :v :i}", { names });
  expect((await redis.jdbc.queryForList("SCAN MATCH user:*", String)).sort()).toEqual(names);
  expect(Object.keys((await redis.jdbc.queryForMap("HSCAN big")) ?? {}).sort()).toEqual(names);
  const streamed = new Set<string | null>();
  for await (const key of redis.jdbc.queryForStream("SCAN MATCH ? COUNT 200", String, "user:*")) streamed.add(key);
  expect([...streamed].sort()).toEqual(names);
  for await (const _ of redis.jdbc.queryForStream("SCAN")) break;
});

test("a class reads a stream entry's fields, and each JSON value of a list", async () => {
  class Order {
    item = "";
  }
  const lamp = Object.assign(new Order(), { item: "lamp" });
  await redis.jdbc.execute("XADD orders * @<pairs, :lamp>; RPUSH queue :lamp", { lamp });
  expect(await redis.jdbc.queryForList("XRANGE orders - +", Order)).toStrictEqual([lamp]);
  expect(await redis.jdbc.queryForList("BLPOP queue", Order)).toStrictEqual([lamp]);
});
