import { execFileSync } from "node:child_process";
import { inspect } from "node:util";
import fc from "fast-check";
import { BindTypeHandler, JdbcTemplate, JsonTypeHandler, SqlArg } from "quern";
import { describe, expect, test } from "vitest";
import { findBinary } from "../fixture/topologies.js";
import { failure, useRedis } from "./use-redis.ts";

const redis = useRedis();

class UserInfo {
  uid = "";
  age = 0;
}
BindTypeHandler(JsonTypeHandler)(UserInfo);

test("strings, objects, counters, hashes, lists, sets and sorted sets go in and come back", async () => {
  const { jdbc, other } = redis;
  const userInfo = Object.assign(new UserInfo(), { uid: "ann", age: 30 });
  const map = new Map(Object.entries({ f: "1", g: "2" }));
  await other.mset("k", "v", "a", "1", "c", "3");
  await other.rpush("queue", "first", "last");

  expect(await jdbc.queryForString("GET ?", "k")).toBe("v");
  expect(await jdbc.executeUpdate("SET myKey myValue")).toBe(1);
  expect([...(await jdbc.queryForPairs("MGET ? ? ?", String, Number, ["a", "b", "c"]))]).toEqual([
    ["a", 1],
    ["b", null],
    ["c", 3],
  ]);
  expect(await jdbc.executeUpdate("SET ? ?", ["u", userInfo])).toBe(1);
  expect(await jdbc.queryForObject("GET ?", UserInfo, "u")).toStrictEqual(userInfo);
  expect(await jdbc.queryForString("INCR ?", "n")).toBe("1");
  expect(await jdbc.queryForString("BRPOP queue")).toBe("last");
  expect(await jdbc.executeUpdate("HSET h @{pairs, :arg0, :k :v}", SqlArg.valueOf(map))).toBe(2);
  expect(await jdbc.queryForPairs("HGETALL h", String, String)).toEqual(map);
  expect(await jdbc.executeUpdate("LPUSH l @{pairs, :arg0, :v}", SqlArg.valueOf(["x", "y"]))).toBe(2);
  expect(await jdbc.executeUpdate("SADD s @<pairs, :arg0, :k>", SqlArg.valueOf(map))).toBe(2);
  const scored = SqlArg.valueOf([
    ["a", 3],
    ["b", 2],
  ]);
  expect(await jdbc.queryForString("ZADD z @{pairs, :arg0, :v.arg1 :v.arg0 }", scored)).toBe("2");
  expect(await jdbc.queryForList("ZRANGEBYSCORE z -inf +inf ", String)).toEqual(["b", "a"]);
  expect(await other.get("u")).toBe('{"uid":"ann","age":30}');
  expect(await other.lrange("l", 0, -1)).toEqual(["y", "x"]);
});

describe("words", () => {
  test("are split as redis-cli splits them", async () => {
    const piece = fc.constantFrom(
      ...[" ", " ", " ", "\t", "\v", "\f", "\r", '"', '"', "'", "'", "\\", '\\"', "\\'", "\\\\", "\\n", "\\a", "\\x"],
      ...["\\x00", "\\xff", "\\xC3\\xa9", "\\é", "a", "b4", "x", "é", "😀", "a?b", "a:b", ";a", "#", "--", "/*", "{}"],
    );
    const run = fc.array(piece, { maxLength: 5 }).map((pieces) => pieces.join(""));
    const word = fc.oneof(
      run,
      run.map((text) => `"${text}"`),
      run.map((text) => `'${text}'`),
    );
    const line = fc.array(word, { maxLength: 3 }).map((words) => words.join(" "));
    const lines = fc.sample(line, { seed: 4, numRuns: 1500 });
    const input = lines.map((text, at) => `RPUSH cli:${at} start ${text}\n`).join("");
    const { hostname, port, pathname, password } = new URL(redis.url);
    const target = ["-h", hostname, "-p", port || "6379", "-n", pathname.slice(1)];
    const env = { ...process.env, ...(password && { REDISCLI_AUTH: decodeURIComponent(password) }) };
    execFileSync(await findBinary("redis-cli"), target, { input, env });

    const outcomes = await Promise.all(
      lines.map(async (text, at) => {
        const error = await redis.jdbc.execute(`RPUSH ours:${at} start ${text}`).catch(({ name }) => name);
        const [ours, theirs] = await Promise.all(
          ["ours", "cli"].map((who) => redis.other.lrangeBuffer(`${who}:${at}`, 0, -1)),
        );
        expect(ours, JSON.stringify(text)).toEqual(theirs);
        expect(error, JSON.stringify(text)).toBe(theirs?.length === 0 ? "StatementSyntaxError" : undefined);
        return error;
      }),
    );
    expect(outcomes.filter((error) => error === undefined).length).toBeGreaterThan(500);
    expect(outcomes.filter((error) => error !== undefined).length).toBeGreaterThan(200);
  });

  test.each([
    ["RPUSH l user:?:* user:name ?x", [], ["user:?:*", "user:name", "?x"]],
    [`RPUSH l "?" ':a' "#{b}"`, [], ["?", ":a", "#{b}"]],
    ["RPUSH l user:#{id}:#{id}#{n} :id", { id: "a b", n: 2 }, ["user:a b:a b2", "a b"]],
    ["RPUSH l ?; RPUSH l a;b ';' ;\r\n\r\nrpush l \\\r\n ?;", ["x;", "y\nDEL l"], ["x;", "a;b", ";", "y\nDEL l"]],
    ['RPUSH l "two\nlines"; RPUSH l ""', [], ["two\nlines", ""]],
    ["RPUSH l ? ? ? ?", [true, false, 2n ** 70n, new Date(0)], ["1", "0", `${2n ** 70n}`, "1970-01-01T00:00:00.000Z"]],
    ["RPUSH l ? ?", [["v", "NX"], { a: 1 }], ['["v","NX"]', '{"a":1}']],
    ["RPUSH l ?", ["it's ? $& \\ :x #{y}"], ["it's ? $& \\ :x #{y}"]],
  ])("%j", async (statement, args, stored) => {
    await redis.jdbc.execute(statement, args);
    expect(await redis.other.lrange("l", 0, -1)).toEqual(stored);
  });

  test("any text or bytes, as key, field or value, is stored as it is", async () => {
    const data = fc.oneof(
      fc.string({ unit: "binary" }),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    );
    const property = fc.asyncProperty(data, data, data, async (key, field, value) => {
      await redis.jdbc.execute("HSET k:#{key} :field :value", { key, field, value });
      const fullKey = Buffer.concat([Buffer.from("k:"), Buffer.from(key)]);
      expect(await redis.other.hgetBuffer(fullKey, Buffer.from(field))).toEqual(Buffer.from(value));
      expect(await redis.jdbc.queryForObject("HGET ? ?", Buffer, [fullKey, field])).toEqual(Buffer.from(value));
    });
    await fc.assert(property, { seed: 7, numRuns: 100 });
  });

  test("pairs puts the score first in a ZADD, and only there", async () => {
    await redis.jdbc.execute("zadd z @<pairs, :m>; HSET h 'a; ZADD' 1 @<pairs, :m>\nZADD y NX @<pairs, :m>", {
      m: { ann: 3 },
    });
    expect(await redis.other.hget("h", "ann")).toBe("3");
    expect([await redis.other.zscore("z", "ann"), await redis.other.zscore("y", "ann")]).toEqual(["3", "3"]);
  });

  test.each(["HSET h", "RPUSH l", "ZADD z NX", "DEL", "MSET", "XADD x MAXLEN ~ 5 *"])(
    "%s with a pairs over nothing counts 0",
    async (start) => {
      const update = () => redis.jdbc.executeUpdate(`${start} @<pairs>`, [[]]);
      expect([await update(), await redis.jdbc.transaction(update)]).toEqual([0, 0]);
      expect(await redis.other.dbsize()).toBe(0);
    },
  );

  test("render shows the text and the values apart", () => {
    expect(redis.jdbc.render("HSET user:#{id} @<pairs, :none>a :id", { id: 7, none: {} })).toEqual({
      text: "HSET user:? a ?",
      values: [7, 7],
    });
  });
});

describe("a faulty statement", () => {
  test.each([
    ["SET a 1; SET b ?", [null], "ParameterError", /null/],
    ["SET a 1; SET ? 1", [{ id: 1 }], "ParameterError", /needs a key/],
    ["SET a 1; DEL x ?", [["b", "c"]], "ParameterError", /pairs/],
    ["SET a 1; GET user:#{arg0}", [{ id: 1 }], "ParameterError", /needs a key/],
    ["SET a 1; GTE a", [], "BadGrammarError", /no command GTE.*did you mean "GET"/],
    ['SET a 1\nSET b "x"y', [], "StatementSyntaxError", /line 2, column 10/],
    ["SET a 1; SET b 'x", [], "StatementSyntaxError", /line 1, column 16/],
    [" ; ", [], "StatementSyntaxError", /no command/],
    ["SET a 1; MULTI", [], "UnsupportedOperationError", /jdbc\.transaction/],
    ["SET a 1; select 2", [], "UnsupportedOperationError", /URL/],
    ["SET a 1; WATCH a; BLPOP q", [], "UnsupportedOperationError", /getConnection/],
    ["SET a 1; SUBSCRIBE news", [], "UnsupportedOperationError", /queryForStream/],
  ])("%j sends nothing", async (statement, args, name, message) => {
    const error = await failure(redis.jdbc.execute(statement, args));
    expect(error).toMatchObject({ name, message: expect.stringMatching(message) });
    expect(await redis.other.dbsize()).toBe(0);
  });

  test("stops at the first command that the server refuses", async () => {
    const error = await failure(redis.jdbc.execute("SET a x; LPUSH a 1; SET b 1"));
    expect(error).toMatchObject({ name: "BadGrammarError", code: "WRONGTYPE" });
    expect(await redis.other.keys("*")).toEqual(["a"]);
  });

  test.each([
    ["INCR text", "DataIntegrityError"],
    ["SET k v EX 0", "DataIntegrityError"],
    ["SET k v MAYBE", "BadGrammarError"],
    ["GET", "BadGrammarError"],
    ["constructor", "BadGrammarError"],
    ["EVAL 'return 1' 4000000000 ?", "BadGrammarError"],
    ["XGROUP CREATE x g $ MKSTREAM; XGROUP CREATE x g $", "DuplicateKeyError"],
  ])("%s is a %s", async (statement, name) => {
    await redis.other.set("text", "abc");
    expect((await failure(redis.jdbc.execute(statement, statement.includes("?") ? [{}] : []))).name).toBe(name);
  });

  test.each([
    ["AUTH hunter2", []],
    ["HELLO 2 AUTH nobody hunter2", []],
    ["AUTH nobody 'hunter2", []],
    ["ACL SETUSER nobody <hunter2", []],
    ["ACL SETUSER nobody ?", ["#hunter2"]],
    ["CONFIG SET no-such-setting 1 masterauth hunter2", []],
    ["MIGRATE host port key not-a-number 0 AUTH2 me hunter2", []],
    ["NOSUCH ?", ["hunter2"]],
    ["INCRBY k ?", ["hunter2"]],
  ])("%s shows no password or value", async (statement, args) => {
    await using connection = await redis.ds.getConnection();
    const error = await failure(new JdbcTemplate(connection).execute(statement, args));
    expect(inspect(error, { depth: 9, showHidden: true })).not.toMatch(/hunter2/);
  });
});
