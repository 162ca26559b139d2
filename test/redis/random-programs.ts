import fc from "fast-check";
import type { JdbcTemplate } from "quern";
import { expect } from "vitest";

export type Step = { command: string; ask: "nothing" | "count" | "all" } | { nested: Step[]; keep: boolean };

export interface Program {
  setup: string[];
  steps: Step[];
}

/** Placeholders: a key that is usually a (S)tring, (H)ash, (L)ist, s(E)t, (Z)set or (X) stream, or any (K)ey. */
const WRITES = `SET $S $v|SET $K $v|SET $K $v NX|SET $K $v XX KEEPTTL|SET $S $v GET|SET $S $v EX $t|SETNX $K $v|SETEX $S $t $v
  MSET $S $v $K $v|MSETNX $S $v $K $v|INCR $S|DECRBY $S $n|INCRBYFLOAT $S 0.5|APPEND $S $v|GETSET $S $v|GETDEL $S
  GETEX $S PERSIST|SETRANGE $S 1 $v|SETBIT $S 6 1|BITOP OR $S $S $S
  HSET $H $m $v|HSET $H $m $v $m $v|HSETNX $H $m $v|HDEL $H $m $m|HDEL $H a b c|HINCRBY $H $m $n|HMSET $H $m $v
  RPUSH $L $m $m|LPUSH $L $m|RPUSHX $L $m|LPOP $L|RPOP $L 2|LREM $L 0 $m|LSET $L 0 $m|LTRIM $L $n $n|LTRIM $L 0 1
  LINSERT $L BEFORE $m $m|LMOVE $L $L LEFT RIGHT|LMPOP 2 $L $L LEFT|SORT $L ALPHA STORE $K
  SADD $E $m $m|SREM $E $m|SREM $E a b c|SMOVE $E $E $m|SUNIONSTORE $K $E $E|SINTERSTORE $E $E $E|SDIFFSTORE $E $E $E
  ZADD $Z $n $m $n $m|ZADD $Z XX CH $n $m|ZADD $Z GT CH $n $m|ZADD $Z INCR 0.1 $m|ZINCRBY $Z $n $m|ZREM $Z $m $m|ZREM $Z a b c
  ZPOPMIN $Z|ZREMRANGEBYSCORE $Z $n $n|ZUNIONSTORE $Z 2 $Z $E|ZRANGESTORE $K $Z 0 1|ZMPOP 2 $Z $Z MAX
  XADD $X 5-* $m $v|XTRIM $X MAXLEN 1|XDEL $X 5-0
  DEL $K|DEL $K $K|UNLINK $K|EXPIRE $K $t|EXPIRE $K $t NX|EXPIRE $K -1|EXPIRE $K 0 XX|EXPIREAT $K $a GT|EXPIREAT $K $a LT
  EXPIREAT $K 1|PERSIST $K|RENAME $K $K|RENAMENX $K $K|COPY $K $K|COPY $K $K REPLACE`;
const READS = `GET $S|MGET $K $K|STRLEN $S|HGET $H $m|HMGET $H $m $m|HGETALL $H|HEXISTS $H $m|HLEN $H|HSCAN $H|LRANGE $L 0 -1
  LLEN $L|SISMEMBER $E $m|SMISMEMBER $E a b c|SMEMBERS $E|SCARD $E|SINTER $E $E|ZSCORE $Z $m|ZMSCORE $Z a b c
  ZRANGE $Z 0 -1 WITHSCORES|ZRANK $Z $m|XRANGE $X - +|XREAD STREAMS $X 0|EXISTS $K $K|TYPE $K|TTL $K`;
const UNORDERED = /^(?:SMEMBERS|SINTER) /;

const FAMILIES = { S: ["s1", "s2"], H: ["h1", "h2"], L: ["l1", "l2"], E: ["e1", "e2"], Z: ["z1", "z2"], X: ["x1"] };
const KEYS = Object.values(FAMILIES).flat();
const CHOICES = {
  m: ["a", "b", "c", '"\\xff"'],
  v: ["1", "7", "text"],
  n: ["-1", "0", "1", "2"],
  t: ["100000", "200000"],
  a: ["4000000000", "4100000000"],
};

/** Programs dwell on one or two types, so that their commands meet on the same keys. */
export function programs(prefix: string): fc.Arbitrary<Program> {
  return fc.subarray(Object.keys(FAMILIES), { minLength: 1, maxLength: 2 }).chain((families) => {
    const used = families.flatMap((family) => FAMILIES[family as keyof typeof FAMILIES]);
    const anyKey = fc.constantFrom(...used.map((key) => prefix + key));
    const word = (text: string): fc.Arbitrary<string> => {
      const kind = text.slice(1);
      if (!text.startsWith("$")) return fc.constant(text);
      if (kind in CHOICES) return fc.constantFrom(...CHOICES[kind as keyof typeof CHOICES]);
      if (!families.includes(kind)) return anyKey;
      const own = fc.constantFrom(...FAMILIES[kind as keyof typeof FAMILIES].map((key) => prefix + key));
      return fc.oneof({ arbitrary: own, weight: 9 }, { arbitrary: anyKey, weight: 1 });
    };
    const commands = (list: string, weightOfAnyKey: number): fc.Arbitrary<string> =>
      fc.oneof(
        ...list.split(/\||\n\s*/).flatMap((pattern) => {
          const family = /\$([SHLEZX])/.exec(pattern)?.[1];
          if (family !== undefined && !families.includes(family)) return [];
          const arbitrary = fc.tuple(...pattern.split(" ").map(word)).map((words) => words.join(" "));
          return [{ arbitrary, weight: family === undefined ? weightOfAnyKey : 3 }];
        }),
      );
    const write = commands(WRITES, 1);
    const command = fc.oneof(
      { arbitrary: fc.record({ command: write, ask: fc.constantFrom("nothing", "count", "all") }), weight: 2 },
      { arbitrary: fc.record({ command: commands(READS, 4), ask: fc.constant("all" as const) }), weight: 1 },
    );
    const block = (depth: number): fc.Arbitrary<Step[]> => {
      if (depth === 2) return fc.array(command, { maxLength: 4 });
      const nested = fc.record({ nested: block(depth + 1), keep: fc.boolean() });
      const step = fc.oneof({ arbitrary: command, weight: 8 }, { arbitrary: nested, weight: 1 });
      return fc.array(step, { maxLength: depth === 0 ? 24 : 5, size: "max" });
    };
    return fc.record({ setup: fc.array(write, { maxLength: 12, size: "max" }), steps: block(0) });
  });
}

/** Runs the program in a transaction on `tested` and its surviving commands plainly on `mirror`, and compares. */
export async function compareRuns(
  { setup, steps }: Program,
  prefix: string,
  tested: JdbcTemplate,
  mirror: JdbcTemplate,
): Promise<void> {
  const keys = KEYS.map((key) => prefix + key);
  const rebuild = (jdbc: JdbcTemplate, commands: string[]) =>
    Promise.allSettled([`DEL ${keys.join(" ")}`, ...commands].map((command) => jdbc.execute(command)));
  const surviving = [...setup];

  async function run(block: Step[]): Promise<void> {
    for (const step of block) {
      if ("nested" in step) {
        const before = surviving.length;
        await tested.transaction(
          async (status) => {
            await run(step.nested);
            if (!step.keep) status.setRollbackOnly();
          },
          { propagation: "NESTED" },
        );
        if (step.keep) continue;
        surviving.length = before;
        await rebuild(mirror, surviving);
        continue;
      }
      const expected = await outcome(mirror, step.command, step.ask);
      // A blind write that fails would fail the commit. Asked for its reply, it must fail at once, as it does plainly.
      const failed = expected.error !== undefined;
      expect(await outcome(tested, step.command, failed ? "all" : step.ask), step.command).toEqual(expected);
      if (!failed) surviving.push(step.command);
    }
  }

  await Promise.all([rebuild(tested, setup), rebuild(mirror, setup)]);
  await tested.transaction(() => run(steps));
  expect(await contents(tested, keys)).toEqual(await contents(mirror, keys));
}

async function outcome(jdbc: JdbcTemplate, command: string, ask: string): Promise<{ value?: unknown; error?: string }> {
  try {
    if (ask === "nothing") return { value: await jdbc.execute(command) };
    if (ask === "count") return { value: await jdbc.executeUpdate(command) };
    const [result] = await jdbc.multipleExecute(command);
    if (UNORDERED.test(command)) return { value: (result?.reply as unknown[] | undefined)?.map(String).sort() };
    return { value: command.startsWith("TTL ") ? roughly(result?.reply as number) : result };
  } catch (error) {
    return { error: (error as Error).name };
  }
}

function roughly(seconds: number): number {
  return seconds < 0 ? seconds : seconds < 1e6 ? Math.round(seconds / 1e5) : 1e6;
}

function contents(jdbc: JdbcTemplate, keys: string[]): Promise<unknown> {
  const readers = [
    "TTL $",
    "GET $",
    "HGETALL $",
    "LRANGE $ 0 -1",
    "SMEMBERS $",
    "ZRANGE $ 0 -1 WITHSCORES",
    "XRANGE $ - +",
  ];
  const types = ["", "string", "hash", "list", "set", "zset", "stream"];
  return Promise.all(
    keys.map(async (key) => {
      const type = await jdbc.queryForString("TYPE ?", key);
      if (type === "none") return null;
      const wanted = readers.filter((_, at) => at === 0 || types[at] === type);
      return Promise.all(wanted.map((reader) => outcome(jdbc, reader.replace("$", key), "all")));
    }),
  );
}
