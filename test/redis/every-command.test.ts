import { expect, onTestFinished, test } from "vitest";
import { startOwnServer } from "../fixture/topologies.js";
import { bareClient, connect } from "./use-redis.ts";

const SETUP = `SET k 10; SET t hello; SET e 1 PXAT 4000000000000; HSET h f 1; RPUSH l 3 1 2; SADD s 1; SADD s2 1 2
  ZADD z 1 a 2 b; ZADD z1 1 a; GEOADD geo 13.4 38.1 p 15.1 37.5 c; PFADD hll a b; XADD x 1-1 f 1; XADD x 2-1 f 2
  XGROUP CREATE x g 0; XREADGROUP GROUP g c COUNT 1 STREAMS x >`;
const LIBRARY = `#!lua name=lib
  redis.register_function{function_name='one', callback=function() return 1 end, flags={'no-writes'}}`;
const SHA = "e0e1f9fabfc9d4800c877a703b823ac0578ff8db";

const SAMPLES = `APPEND t !; DECR k; DECRBY k 2; GET k; GETDEL k; GETEX k PERSIST; GETRANGE t 1 2; GETSET k 1; INCR k
  INCRBY k 2; INCRBYFLOAT k 0.5; LCS t t IDX; MGET k no; MSET a 1 b 2; MSETNX a 1; PSETEX a 90000 1; SET k 1 GET
  SETEX a 90 1; SETNX k 1; SETRANGE t 1 a; STRLEN t; SUBSTR t 0 1
  BITCOUNT t; BITFIELD t INCRBY u4 0 1; BITFIELD_RO t GET u4 0; BITOP NOT d t; BITPOS t 1; GETBIT t 1; SETBIT t 0 1
  COPY h d; DBSIZE; DEL k h; DUMP k; EXISTS k k; EXPIRE k 90; EXPIREAT k 1; EXPIRETIME e; KEYS h; PERSIST e
  PEXPIRE k 90000; PEXPIREAT k 1; PEXPIRETIME e; PTTL k; RENAME k d; RENAMENX k t; SCAN 0 MATCH h COUNT 99; SORT l STORE d
  SORT_RO l DESC; TOUCH k; TTL no; TYPE z; UNLINK k; OBJECT ENCODING k; MEMORY USAGE k; FLUSHDB; MOVE k 5
  HDEL h f; HEXISTS h f; HGET h f; HGETALL h; HINCRBY h f 1; HINCRBYFLOAT h f 1.5; HKEYS h; HLEN h; HMGET h f g
  HMSET h a 1; HRANDFIELD h 1 WITHVALUES; HSCAN h 0; HSET h a 1; HSETNX h f 2; HSTRLEN h f; HVALS h
  BLMOVE l d LEFT LEFT 1; BLMPOP 1 1 l LEFT; BLPOP l 1; BRPOP l 1; BRPOPLPUSH l d 1; LINDEX l 0; LINSERT l AFTER 1 x
  LLEN l; LMOVE l d LEFT RIGHT; LMPOP 2 no l LEFT COUNT 2; LPOP l; LPOS l 1; LPUSH l a; LPUSHX l a; LRANGE l 0 -1
  LREM l 0 1; LSET l 0 a; LTRIM l 1 1; RPOP l 2; RPOPLPUSH l d; RPUSH l a; RPUSHX no a
  SADD s 2; SCARD s; SDIFF s2 s; SDIFFSTORE d s2 s; SINTER s s2; SINTERCARD 2 s s2; SINTERSTORE d s s2; SISMEMBER s 1
  SMEMBERS s2; SMISMEMBER s 1 2; SMOVE s2 s 2; SPOP s; SRANDMEMBER s; SREM s 1; SSCAN s 0; SUNION s s2; SUNIONSTORE d s s2
  BZMPOP 1 1 z MIN; BZPOPMAX z 1; BZPOPMIN z 1; ZADD z 3 c; ZCARD z; ZCOUNT z 1 1; ZDIFF 2 z z1 WITHSCORES
  ZDIFFSTORE d 2 z z1; ZINCRBY z 0.1 a; ZINTER 2 z z1; ZINTERCARD 2 z z1; ZINTERSTORE d 2 z z1; ZLEXCOUNT z - +
  ZMPOP 1 z MAX; ZMSCORE z a x; ZPOPMAX z; ZPOPMIN z 2; ZRANDMEMBER z1 1 WITHSCORES; ZRANGE z 0 -1 WITHSCORES
  ZRANGEBYLEX z - +; ZRANGEBYSCORE z 1 2; ZRANGESTORE d z 0 0; ZRANK z b; ZREM z a; ZREMRANGEBYLEX z - +
  ZREMRANGEBYRANK z 0 0; ZREMRANGEBYSCORE z 2 2; ZREVRANGE z 0 -1; ZREVRANGEBYLEX z + -; ZREVRANGEBYSCORE z 2 1
  ZREVRANK z b; ZSCAN z 0; ZSCORE z a; ZUNION 2 z z1; ZUNIONSTORE d 2 z z1
  GEOADD geo 1 2 q; GEODIST geo p c km; GEOHASH geo p; GEOPOS geo p x; GEORADIUS geo 15 37 200 km STORE d
  GEORADIUS_RO geo 15 37 200 km WITHDIST; GEORADIUSBYMEMBER geo p 300 km; GEORADIUSBYMEMBER_RO geo p 1 km WITHHASH
  GEOSEARCH geo FROMMEMBER p BYRADIUS 300 km ASC WITHCOORD; GEOSEARCHSTORE d geo FROMMEMBER p BYRADIUS 1 km
  PFADD hll c; PFCOUNT hll; PFMERGE d hll
  XACK x g 1-1; XADD x 3-1 f 3; XAUTOCLAIM x g d 0 0; XCLAIM x g d 0 1-1; XDEL x 1-1; XGROUP CREATECONSUMER x g d
  XINFO GROUPS x; XLEN x; XPENDING x g; XRANGE x - +; XREAD STREAMS x 0; XREADGROUP GROUP g c STREAMS x >
  XREVRANGE x + -; XSETID x 9-9; XTRIM x MAXLEN 1
  EVAL return{1,{2}} 0; EVAL_RO return(KEYS[1]) 1 k; EVALSHA ${SHA} 0; EVALSHA_RO ${SHA} 0; FCALL one 0; FCALL_RO one 0
  SCRIPT EXISTS ${SHA}; FUNCTION LIST; PUBLISH c m; SPUBLISH c m; PUBSUB NUMSUB c; PING; ECHO a; WAIT 0 1; SWAPDB 6 7`;

/** The data commands without a sample above, and why. */
const ELSEWHERE: Record<string, string> = {
  "subscribe psubscribe ssubscribe": "they have no single reply; see waiting.test.ts",
  "unsubscribe punsubscribe sunsubscribe": "leaving the loop does their job",
  "restore randomkey flushall": "they need a dump, one key, or the whole server; see the end of this test",
  migrate: "it needs a second server; see cluster.test.ts",
  "restore-asking pfdebug pfselftest": "they are internal to the server",
  lolwut: "it draws at random",
};

/** Those that a transaction refuses to give a reply for, since it could differ at the commit. */
const NOT_PREVIEWED =
  /^(?:B[LRZ]|EVAL|FCALL|S?PUBLISH|WAIT|SWAPDB|FLUSHDB|MOVE|SPOP|X(?:ACK|AUTOCLAIM|CLAIM|GROUP|READGROUP)|DBSIZE|KEYS|SCAN|OBJECT|MEMORY)/;

const commandsIn = (text: string) => text.split(/[;\n]/).map((command) => command.trim().split(" "));

test("every data command of the server gives a bare client's reply, plainly and inside a transaction", async () => {
  const server = await startOwnServer("redis");
  onTestFinished(server.stop);
  const { jdbc } = connect(`${server.url}/1`);
  const [ours, bare] = [bareClient(`${server.url}/1`), bareClient(`${server.url}/2`)];
  onTestFinished(() => {
    for (const client of [ours, bare]) client.disconnect();
  });
  await jdbc.execute("FUNCTION LOAD ?; SCRIPT LOAD 'return 1'", [LIBRARY]);
  const setup = commandsIn(SETUP).map(([name = "", ...args]) => ["call", name, ...args]);
  const reset = (client: typeof bare) =>
    client.pipeline([["flushdb"], ["select", 5], ["flushdb"], ["select", client.options.db], ...setup]).exec();
  const reply = async (statement: string, args?: unknown[]) => (await jdbc.multipleExecute(statement, args))[0]?.reply;
  const keys = ["k", "t", "e", "h", "l", "s", "s2", "z", "z1", "geo", "hll", "x"];

  const samples = commandsIn(SAMPLES);
  for (const [name = "", ...args] of samples) {
    const statement = [name, ...args].join(" ");
    await reset(bare);
    const expected = await (name === "DUMP" ? bare.callBuffer(name, args) : bare.call(name, args));
    await reset(ours);
    expect(await reply(statement), statement).toEqual(expected);

    await reset(ours);
    const inTransaction = jdbc.transaction(async () => {
      // This changes nothing, yet gives every key a pending write that only a full copy can replay.
      for (const key of keys) await jdbc.execute("COPY nothing ?", key);
      return reply(statement);
    });
    if (NOT_PREVIEWED.test(name)) {
      await expect(inTransaction, statement).rejects.toMatchObject({ name: "UnsupportedOperationError" });
      continue;
    }
    expect(await inTransaction, `${statement} after writes`).toEqual(expected);
    await reset(ours);
    expect(await jdbc.transaction(() => reply(statement)), `${statement} in a transaction`).toEqual(expected);
  }

  const covered = new Set([
    ...samples.map(([name]) => name?.toLowerCase()),
    ...Object.keys(ELSEWHERE).join(" ").split(" "),
  ]);
  const list = (await bare.call("COMMAND")) as [string, number, string[], number, number, number, string[]][];
  const isData = (categories: string[]) => categories.some((name) => /^@(?:read|write|scripting|pubsub)$/.test(name));
  const dataCommands = list.filter((command) => isData(command[6])).map(([name]) => name);
  expect(dataCommands.length).toBeGreaterThan(170);
  expect(dataCommands.filter((name) => !covered.has(name))).toEqual([]);

  await reset(bare);
  const dump = await bare.dumpBuffer("h");
  expect([await reply("FLUSHALL"), await reply("RESTORE r 0 ?", [dump]), await reply("RANDOMKEY")]).toEqual([
    "OK",
    "OK",
    "r",
  ]);
  expect(await ours.hgetall("r")).toEqual({ f: "1" });
});
