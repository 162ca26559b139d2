import { BadGrammarError, DataIntegrityError } from "@quern/core";
import { afterAddOptions, type Call, streamIdAt } from "../commands/call.ts";
import { byName, names } from "../commands/names.ts";
import { keyword, type Word } from "../grammar/word.ts";
import { traitsOf } from "./key-traits.ts";
import { isInteger, type Kind } from "./known-kind.ts";

/** For a command whose last arguments come in groups: where they start, and the size of a group. */
const GROUPS = byName<(words: readonly Word[]) => [number, number]>({
  "MSET MSETNX": () => [1, 2],
  "HSET HMSET": () => [2, 2],
  ZADD: (words) => [afterAddOptions(words), 2],
  GEOADD: (words) => [afterAddOptions(words), 3],
  XADD: (words) => [streamIdAt(words) + 1, 2],
});

const INTEGERS_AT = byName({
  "INCRBY DECRBY EXPIRE PEXPIRE EXPIREAT PEXPIREAT SETEX PSETEX SETRANGE LSET LREM": [2],
  HINCRBY: [3],
  "LTRIM ZREMRANGEBYRANK": [2, 3],
});
const COUNTERS = names("INCR DECR INCRBY DECRBY");
const SET_FLAGS = names("NX XX GET KEEPTTL");
const NOT_A_NUMBER = /^(?![+-]?(?:\.?\d|INF))/;

/**
 * Throws what the server would, where that is known without asking it. Inside `EXEC` the same fault would leave the
 * other writes stored. `kind` is what the command's first key is known to hold.
 */
export function foreseeFailure(call: Call, kind: Kind | undefined): void {
  checkArgumentCount(call);
  checkArguments(call);
  if (kind === undefined) return;
  const { name } = call.spec;
  const needed = traitsOf(call)?.type;
  const held = kind === "text" ? "string" : kind;
  if (needed !== undefined && needed !== held) {
    throw new BadGrammarError(`WRONGTYPE ${name} needs a ${needed}, but the key holds a ${held}`, {
      code: "WRONGTYPE",
    });
  }
  if (kind === "text" && COUNTERS.has(name)) throw badData(`${name} needs an integer, but the key holds other text`);
}

export function checkArgumentCount({ spec: { name, arity }, words }: Call): void {
  const [from, size] = GROUPS.get(name)?.(words) ?? [0, 1];
  const fits = arity < 0 ? words.length >= -arity : words.length === arity;
  if (fits && words.length > from && (words.length - from) % size === 0) return;
  throw new BadGrammarError(`ERR wrong number of arguments for '${name.toLowerCase()}' command`, { code: "ERR" });
}

function checkArguments({ spec: { name }, words }: Call): void {
  for (const at of INTEGERS_AT.get(name) ?? []) {
    if (!isInteger(words[at])) throw badData(`argument ${at} of ${name} is not an integer or out of range`);
  }
  if (name === "SET") checkSetOptions(words);
  else if (name === "SETEX" || name === "PSETEX") checkExpiry(name, words[2]);
  else if (name === "ZINCRBY" || name === "INCRBYFLOAT") checkFloat(name, words, 2);
  else if (name === "HINCRBYFLOAT") checkFloat(name, words, 3);
  else if (name === "ZADD")
    for (let at = afterAddOptions(words); at < words.length; at += 2) checkFloat(name, words, at);
}

function checkSetOptions(words: readonly Word[]): void {
  for (let at = 3; at < words.length; at++) {
    const option = keyword(words[at]);
    if (SET_FLAGS.has(option)) continue;
    if (++at === words.length || !/^(?:[EP]X(?:AT)?|IF\w+)$/.test(option)) {
      throw new BadGrammarError(`ERR syntax error at argument ${at - 1} of SET`, { code: "ERR" });
    }
    if (!option.startsWith("IF")) checkExpiry("SET", words[at]);
  }
}

function checkExpiry(name: string, word: Word | undefined): void {
  if (!isInteger(word) || Number(word) <= 0)
    throw badData(`invalid expire time in ${name}: it must be a positive integer`);
}

function checkFloat(name: string, words: readonly Word[], at: number): void {
  const start = String(words[at]).slice(0, 4).toUpperCase();
  if (NOT_A_NUMBER.test(start)) throw badData(`argument ${at} of ${name} is not a valid float`);
}

function badData(problem: string): DataIntegrityError {
  return new DataIntegrityError(`ERR ${problem}`, { code: "ERR" });
}
