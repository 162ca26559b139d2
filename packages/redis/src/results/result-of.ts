import type { Column, Result, RunOptions } from "@quern/core";
import type { Call } from "../commands/call.ts";
import { byName } from "../commands/names.ts";
import { hasKeyword, type Word } from "../grammar/word.ts";
import { type Reply, textOrBytes } from "../network/reply.ts";
import { countOf } from "./count-of.ts";
import { geoShapes } from "./geo-shapes.ts";
import { streamShapes } from "./stream-shapes.ts";
import {
  fieldRows,
  fields,
  KEY,
  listOf,
  MEMBER,
  pairsOf,
  type Shape,
  type Table,
  toNumber,
  VALUE,
  values,
} from "./table.ts";

export type Want = RunOptions["want"];

const KEYED_VALUES = [KEY, VALUE];
const SCORES: Column[] = [MEMBER, { name: "score" }];
const KEYED_SCORES = [KEY, ...SCORES];
const NO_COLUMNS: Column[] = [];

const numbers: Shape = (reply) => values(Array.isArray(reply) ? reply.map(toNumber) : toNumber(reply));
const page = (reply: Reply): Reply => listOf(reply)[1] ?? null;

const SHAPES = byName<Shape>({
  MGET: (reply, words) => ({ columns: KEYED_VALUES, rows: besideWords(reply, words, 1) }),
  "BLPOP BRPOP LMPOP BLMPOP": (reply) => {
    const [key, popped = []] = listOf(reply);
    return { columns: KEYED_VALUES, rows: [popped].flat().map((value) => [key, value]) };
  },
  "HGETALL CONFIG|GET XINFO|STREAM MEMORY|STATS ACL|GETUSER PUBSUB|NUMSUB PUBSUB|SHARDNUMSUB HELLO": fields,
  HMGET: (reply, words) => fieldRows(besideWords(reply, words, 2)),
  HRANDFIELD: (reply, words) => (hasKeyword(words, 3, "WITHVALUES") ? fields(reply) : values(reply)),
  "SCAN SSCAN": (reply) => values(page(reply)),
  HSCAN: (reply, words) => (scansPairs("HSCAN", words) ? fields(page(reply)) : values(page(reply))),
  ZSCAN: (reply) => scores(page(reply)),
  "ZPOPMIN ZPOPMAX": scores,
  "ZRANGE ZREVRANGE ZRANGEBYSCORE ZREVRANGEBYSCORE": withScoresFrom(() => 4),
  ZRANDMEMBER: withScoresFrom(() => 3),
  "ZUNION ZINTER ZDIFF": withScoresFrom((words) => 2 + Number(words[1])),
  "BZPOPMIN BZPOPMAX": (reply) => {
    const [key, ...popped] = listOf(reply);
    return keyedScores(key, popped);
  },
  "ZMPOP BZMPOP": (reply) => keyedScores(listOf(reply)[0], listOf(page(reply)).flat()),
  "ZSCORE ZMSCORE ZINCRBY ZADD GEODIST": numbers,
  ...streamShapes,
  ...geoShapes,
});

/** Works out only what the caller will read. */
export function resultOf(call: Call, reply: Reply, want: Want): Result {
  if (want === "nothing") return countResult(0);
  const shape = SHAPES.get(call.spec.name) ?? values;
  if (want === "count" || want === "keys") {
    const count = call.mode === "empty" ? 0 : countOf(call, reply, () => shape(reply, call.words).rows.length);
    // The id of a stream's entry is the only key that Redis generates.
    const keys = want === "keys" && call.spec.name === "XADD" && reply !== null ? [reply] : [];
    return { columns: NO_COLUMNS, rows: [], count, keys };
  }
  const { columns, rows } = shape(reply, call.words);
  if (want === "rows") return { columns, rows, count: 0 };
  return { columns, rows, count: call.mode === "empty" ? 0 : countOf(call, reply, () => rows.length), reply };
}

export function countResult(count: number): Result {
  return { columns: NO_COLUMNS, rows: [], count, keys: [] };
}

/** What a command with nothing to do would have replied, had the server accepted it. */
export function emptyReply({ spec: { name } }: Call): Reply {
  return /^(?:DEL|UNLINK|EXISTS|TOUCH|HSET|HDEL|SADD|SREM|ZADD|ZREM|GEOADD|XDEL|XACK)$/.test(name) ? 0 : null;
}

/** Whether each element of a scan's page is followed by its value or score. */
export function scansPairs(name: string, words: readonly Word[]): boolean {
  if (name !== "HSCAN") return name === "ZSCAN";
  for (let at = 3; at < words.length; at += 2) if (hasKeyword(words.slice(at, at + 1), 0, "NOVALUES")) return false;
  return true;
}

function besideWords(reply: Reply, words: readonly Word[], from: number): unknown[][] {
  return listOf(reply).map((value, at) => [textOrBytes(words[from + at] as Word), value]);
}

function scores(reply: Reply): Table {
  return { columns: SCORES, rows: pairsOf(reply).map(([member, score]) => [member, toNumber(score)]) };
}

function keyedScores(key: Reply | undefined, popped: Reply): Table {
  return { columns: KEYED_SCORES, rows: scores(popped).rows.map((row) => [key, ...row]) };
}

function withScoresFrom(optionsAt: (words: readonly Word[]) => number): Shape {
  return (reply, words) => (hasKeyword(words, optionsAt(words), "WITHSCORES") ? scores(reply) : values(reply));
}
