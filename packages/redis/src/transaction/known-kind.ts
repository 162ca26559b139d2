import type { Call } from "../commands/call.ts";
import { byName, names } from "../commands/names.ts";
import type { Word } from "../grammar/word.ts";
import type { Reply } from "../network/reply.ts";
import { replacesAnything } from "./effect.ts";
import { type KeyType, onlyPostpones, traitsOf } from "./key-traits.ts";

/** What a key is certain to hold. `"text"` is a string that is not an integer. */
export type Kind = KeyType | "text";

const INTEGER = /^(?:0|-?[1-9]\d{0,18})$/;
const TYPES = names("string hash list set zset stream");

/** Reads that give something other than nil, 0 or an empty list only for a key of their type. */
const TELLING_READS = byName<KeyType>({
  "HGET HGETALL HKEYS HVALS HLEN HEXISTS": "hash",
  "LRANGE LINDEX LLEN": "list",
  "SMEMBERS SISMEMBER SCARD": "set",
  "ZRANGE ZRANGEBYSCORE ZREVRANGE ZSCORE ZCARD": "zset",
  "XRANGE XREVRANGE XLEN": "stream",
});

/** As the server judges it: 64 bits, with no sign or zero to spare. */
export function isInteger(word: Word | undefined): boolean {
  if (word === undefined || word.length > 20) return false;
  const text = word.toString();
  return INTEGER.test(text) && (text.length < 19 || BigInt.asIntN(64, BigInt(text)) === BigInt(text));
}

/** What the `index`th key that a write changes holds afterwards, provided that the write succeeds. */
export function kindAfter(call: Call, index: number, before: Kind | undefined): Kind | undefined {
  const { spec, words } = call;
  if (spec.name === "MSET") return kindOfValue(words[2 * index + 2]);
  if (spec.name === "SETEX" || spec.name === "PSETEX") return kindOfValue(words[3]);
  if (spec.name === "SET") return replacesAnything(words) ? kindOfValue(words[2]) : undefined;
  const traits = traitsOf(call);
  if (traits?.presence === "created") return traits.type;
  return traits?.presence === "unchanged" || onlyPostpones(call) ? before : undefined;
}

/** What the reply to a read shows its key to hold. */
export function kindSeen({ spec: { name } }: Call, reply: Reply): Kind | undefined {
  if (reply === null || reply === 0 || (Array.isArray(reply) && reply.length === 0)) return undefined;
  if (name === "GET") return kindOfValue(reply as Word);
  if (name === "TYPE") return TYPES.has(reply as string) ? (reply as KeyType) : undefined;
  return TELLING_READS.get(name);
}

function kindOfValue(value: Word | undefined): Kind {
  return isInteger(value) ? "string" : "text";
}
