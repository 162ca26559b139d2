import { afterAddOptions, type Call, streamIdAt } from "../commands/call.ts";
import { byName, names } from "../commands/names.ts";
import { hasKeyword, keyword, type Word } from "../grammar/word.ts";

export type KeyType = "string" | "hash" | "list" | "set" | "zset" | "stream";
export type MemberType = "hash" | "set" | "zset";

/** What a write to one key needs it to be, and whether the key exists afterwards. Its time to live is left alone. */
export interface Traits {
  readonly type: KeyType;
  readonly presence: "created" | "unchanged" | "unknown";
}

const traits = (type: KeyType, presence: Traits["presence"]): Traits => ({ type, presence });

const TRAITS = byName({
  "APPEND INCR DECR INCRBY DECRBY INCRBYFLOAT SETBIT PFADD": traits("string", "created"),
  "SETRANGE BITFIELD GETSET GETDEL GETEX": traits("string", "unknown"),
  "HSET HSETNX HMSET HINCRBY HINCRBYFLOAT": traits("hash", "created"),
  HDEL: traits("hash", "unknown"),
  "LPUSH RPUSH": traits("list", "created"),
  "LPUSHX RPUSHX LSET LINSERT": traits("list", "unchanged"),
  "LPOP RPOP LREM LTRIM": traits("list", "unknown"),
  SADD: traits("set", "created"),
  "SREM SPOP": traits("set", "unknown"),
  "ZADD ZINCRBY GEOADD": traits("zset", "created"),
  "ZREM ZPOPMIN ZPOPMAX ZREMRANGEBYLEX ZREMRANGEBYRANK ZREMRANGEBYSCORE": traits("zset", "unknown"),
  "XADD XGROUP|CREATE": traits("stream", "created"),
  "XDEL XTRIM XACK XCLAIM XAUTOCLAIM XSETID": traits("stream", "unchanged"),
});

const WHOLE_KEY = names(`
  DEL UNLINK EXISTS TOUCH EXPIRE PEXPIRE EXPIREAT PEXPIREAT PERSIST TTL PTTL EXPIRETIME PEXPIRETIME
  SETNX SETEX PSETEX MSET MSETNX`);

type Pick = (words: readonly Word[]) => Word[];

const every = (step: number, from: (words: readonly Word[]) => number): Pick => {
  return (words) => words.slice(from(words)).filter((_, at) => at % step === 0);
};
const rest = every(1, () => 2);
const only = (from: number, to = from): Pick => {
  return (words) => words.slice(from, to + 1);
};

const MEMBERS = byName<[MemberType, Pick]>({
  "HSET HMSET": ["hash", every(2, () => 2)],
  "HSETNX HGET HEXISTS HSTRLEN HINCRBY HINCRBYFLOAT": ["hash", only(2)],
  "HDEL HMGET": ["hash", rest],
  "SADD SREM SISMEMBER SMISMEMBER": ["set", rest],
  SMOVE: ["set", only(3)],
  ZADD: ["zset", every(2, (words) => afterAddOptions(words) + 1)],
  GEOADD: ["zset", every(3, (words) => afterAddOptions(words) + 2)],
  ZINCRBY: ["zset", only(3)],
  GEODIST: ["zset", only(2, 3)],
  "ZREM ZSCORE ZMSCORE GEOPOS GEOHASH": ["zset", rest],
});

export function traitsOf({ spec: { name }, words }: Call): Traits | undefined {
  const found = TRAITS.get(name);
  return found !== undefined && leavesPresence(name, words) ? traits(found.type, "unchanged") : found;
}

/** Whether the command sees no more of its keys than that they exist, and for how long. */
export function ignoresContents({ spec: { name }, words }: Call): boolean {
  return WHOLE_KEY.has(name) || (name === "SET" && !hasKeyword(words, 3, "GET", "IFEQ", "IFNE", "IFDEQ", "IFDNE"));
}

/** Whether the command changes a key's time to live, and cannot remove the key by that. */
export function onlyPostpones({ spec: { name }, words }: Call): boolean {
  return name === "PERSIST" || ((name === "EXPIRE" || name === "PEXPIRE") && Number(words[2]) > 0);
}

/** For a command that reads and writes only the members that it names: those members. */
export function membersOf({ spec, words }: Call): { type: MemberType; members: Word[] } | undefined {
  const found = MEMBERS.get(spec.name);
  return found && { type: found[0], members: found[1](words) };
}

function leavesPresence(name: string, words: readonly Word[]): boolean {
  if (name === "ZADD" || name === "GEOADD") return hasKeyword(words.slice(0, afterAddOptions(words)), 2, "XX");
  if (name === "XADD") return hasKeyword(words.slice(0, streamIdAt(words)), 2, "NOMKSTREAM");
  if (name === "XGROUP|CREATE") return !hasKeyword(words, 5, "MKSTREAM");
  // A capped list keeps its first or its last element.
  return name === "LTRIM" && /^(?:0 (?:\d+|-1)|-\d+ -1)$/.test(`${keyword(words[2])} ${keyword(words[3])}`);
}
