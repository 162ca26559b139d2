import { isUtf8 } from "node:buffer";
import type { Word } from "../grammar/word.ts";

/** A reply as users get it. An `Error` is the server's refusal, at the top or as one element of a list. */
export type Reply = null | string | number | bigint | Buffer | Error | Reply[];

/** Text when the bytes are valid UTF-8, so that either form can be had from the other without loss. */
export function textOrBytes(word: Word): Word {
  if (typeof word === "string") return word;
  const text = word.toString();
  // The copy lets go of the socket's chunk.
  return !text.includes("\ufffd") || isUtf8(word) ? text : Buffer.from(word);
}

/** The first word of a refusal: `WRONGTYPE`, `MOVED`, `ERR`. */
export function codeOf(refusal: Error): string {
  return /^[A-Z]+\b/.exec(refusal.message)?.[0] ?? "ERR";
}
