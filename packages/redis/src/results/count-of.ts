import { type Call, streamIdAt } from "../commands/call.ts";
import { byName, names } from "../commands/names.ts";
import { hasKeyword } from "../grammar/word.ts";
import type { Reply } from "../network/reply.ts";

const REPLY_IS_COUNT = names(`
  DEL UNLINK DELEX COPY MOVE RENAMENX EXPIRE PEXPIRE EXPIREAT PEXPIREAT PERSIST SETNX HSET HSETNX HDEL LREM
  SADD SREM SMOVE SDIFFSTORE SINTERSTORE SUNIONSTORE ZADD ZREM ZREMRANGEBYLEX ZREMRANGEBYRANK ZREMRANGEBYSCORE
  ZDIFFSTORE ZINTERSTORE ZUNIONSTORE ZRANGESTORE GEOADD GEOSEARCHSTORE GEORADIUS GEORADIUSBYMEMBER SORT PFADD
  XDEL XTRIM XACK XGROUP|DESTROY XGROUP|CREATECONSUMER`);

const ALWAYS_ONE = names(`
  SETEX PSETEX GETSET INCR DECR INCRBY DECRBY INCRBYFLOAT APPEND SETRANGE SETBIT BITOP BITFIELD HINCRBY HINCRBYFLOAT
  ZINCRBY LSET LTRIM RENAME RESTORE PFMERGE XSETID XGROUP|CREATE XGROUP|SETID XGROUP|DELCONSUMER
  PUBLISH SPUBLISH FLUSHDB FLUSHALL SWAPDB`);

/** Commands that write one thing for each row of their result. */
const ROWS_ARE_WRITTEN = names("LPOP RPOP LMPOP BLMPOP SPOP ZPOPMIN ZPOPMAX ZMPOP BZMPOP XREADGROUP XCLAIM XAUTOCLAIM");

const ELEMENTS = byName<(words: number) => number>({
  "LPUSH RPUSH LPUSHX RPUSHX": (words) => words - 2,
  "MSET MSETNX": (words) => (words - 1) / 2,
  HMSET: (words) => (words - 2) / 2,
  LINSERT: () => 1,
});
const CONDITIONAL = names("LPUSHX RPUSHX MSETNX LINSERT");

/** The count of a write that is the same whatever is stored, provided that it succeeds. */
export function fixedCount({ spec: { name }, words }: Call): number | undefined {
  if (ALWAYS_ONE.has(name)) return 1;
  if (name === "SET") return hasKeyword(words, 3, "NX", "XX", "IFEQ", "IFNE", "IFDEQ", "IFDNE") ? undefined : 1;
  if (name === "XADD") return hasKeyword(words.slice(0, streamIdAt(words)), 2, "NOMKSTREAM") ? undefined : 1;
  return CONDITIONAL.has(name) ? undefined : ELEMENTS.get(name)?.(words.length);
}

/** How many things the command wrote. `rows` gives the number of rows in its result. */
export function countOf(call: Call, reply: Reply, rows: () => number): number {
  const { spec, words } = call;
  const { name } = spec;
  if (spec.flags.has("readonly")) return 0;
  const fixed = fixedCount(call);
  if (fixed !== undefined) return fixed;
  // With GET the reply is the old value, and NX writes exactly when there was none.
  if (name === "SET" && hasKeyword(words, 3, "GET") && hasKeyword(words, 3, "NX")) return reply === null ? 1 : 0;
  if (reply === null) return 0;
  if (REPLY_IS_COUNT.has(name)) return typeof reply === "number" ? reply : Array.isArray(reply) ? 0 : 1;
  if (CONDITIONAL.has(name)) return Number(reply) > 0 ? (ELEMENTS.get(name)?.(words.length) ?? 1) : 0;
  return ROWS_ARE_WRITTEN.has(name) ? rows() : 1;
}
