import { hasKeyword, keyword, type Word } from "../grammar/word.ts";
import { type CommandSpec, keyPositions } from "./command-spec.ts";
import { byName, names } from "./names.ts";

/** One command of a statement, with its values in place. */
export interface Call {
  readonly spec: CommandSpec;
  /** The name first. */
  readonly words: readonly Word[];
  /** As it was written, without values. It may hold a password. */
  readonly text: string;
  /**
   * - `"empty"`: a `pairs` over nothing left it nothing to do, so it is not sent.
   * - `"scan"`: it was written without a cursor. The words have one, 0, and it is to be followed to the end.
   */
  readonly mode: "plain" | "empty" | "scan";
  readonly blocking: boolean;
}

export const SUBSCRIPTIONS = names("SUBSCRIBE PSUBSCRIBE SSUBSCRIBE MONITOR");
export const CURSOR_AT = byName({ SCAN: 1, "HSCAN SSCAN ZSCAN": 2 });

const OPTIONAL_TIMEOUT = names("BLPOP BRPOP BZPOPMIN BZPOPMAX");
const SECONDS = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const ADD_OPTIONS = names("NX XX GT LT CH");

/** How many words come before the part that repeats. */
const VARIADIC_AFTER = byName({
  "DEL UNLINK MSET MSETNX MGET EXISTS TOUCH": 1,
  "HSET HMSET HDEL HMGET LPUSH RPUSH LPUSHX RPUSHX SADD SREM SMISMEMBER ZADD ZREM ZMSCORE GEOADD XDEL": 2,
  "XACK XADD": 3,
});

/** Takes over `words`. `emptied` says that a `pairs` in the command repeated nothing. */
export function makeCall(command: CommandSpec, words: Word[], text: string, emptied: boolean): Call {
  const spec = command.subcommands?.get(keyword(words[1])) ?? command;
  const { name } = spec;
  if (command.known) words[0] = command.name;
  if (emptied && hasNothingToDo(name, words)) return { spec, words, text, mode: "empty", blocking: false };

  const cursorAt = CURSOR_AT.get(name);
  if (cursorAt !== undefined && lacksCursor(words, cursorAt)) {
    // The server's default of 10 would cost a round trip for every ten keys. A later COUNT overrides this one.
    words.splice(cursorAt, 0, "0", "COUNT", "1000");
    return { spec, words, text, mode: "scan", blocking: false };
  }
  const blocking = blocks(spec, words);
  if (blocking && OPTIONAL_TIMEOUT.has(name) && lacksTimeout(words)) words.push("0");
  return { spec, words, text, mode: "plain", blocking };
}

export function keysOf({ spec, words }: Call): Word[] {
  return keyPositions(spec, words).map((at) => words[at] as Word);
}

/** Where the scores and members of a `ZADD`, or the places of a `GEOADD`, start. */
export function afterAddOptions(words: readonly Word[]): number {
  let at = 2;
  while (ADD_OPTIONS.has(keyword(words[at])) || keyword(words[at]) === "INCR") at++;
  return at;
}

/** Where the id of an `XADD` stands. */
export function streamIdAt(words: readonly Word[]): number {
  for (let at = 2; ; at++) {
    const option = keyword(words[at]);
    if (option === "MAXLEN" || option === "MINID") at += /^[=~]$/.test(keyword(words[at + 1])) ? 2 : 1;
    else if (option === "LIMIT" || option === "IDMPAUTO") at += 1;
    else if (option === "IDMP") at += 2;
    else if (!/^(?:NOMKSTREAM|KEEPREF|DELREF|ACKED)$/.test(option)) return at;
  }
}

function hasNothingToDo(name: string, words: readonly Word[]): boolean {
  if (name === "ZADD" || name === "GEOADD") return words.length === afterAddOptions(words);
  if (name === "XADD") return words.length === streamIdAt(words) + 1;
  return words.length === VARIADIC_AFTER.get(name);
}

function lacksCursor(words: readonly Word[], at: number): boolean {
  return words.length === at || /^(?:MATCH|COUNT|TYPE|NOVALUES)$/.test(keyword(words[at]));
}

function lacksTimeout(words: readonly Word[]): boolean {
  return words.length === 2 || (words.length > 2 && !SECONDS.test(keyword(words.at(-1))));
}

function blocks({ name, flags }: CommandSpec, words: readonly Word[]): boolean {
  if (name !== "XREAD" && name !== "XREADGROUP") {
    return flags.has("blocking") || name === "WAIT" || name === "WAITAOF" || SUBSCRIPTIONS.has(name);
  }
  const from = name === "XREAD" ? 1 : 4;
  const streams = words.findIndex((word, at) => at >= from && keyword(word) === "STREAMS");
  return hasKeyword(words.slice(0, streams), from, "BLOCK");
}
