import { isUtf8 } from "node:buffer";
import { type BoundValue, Encoded, ParameterError, stringifyJson } from "@quern/core";

/** One argument of a command, or its name. */
export type Word = string | Buffer;

/** How a value is stored. `position` counts the statement's values from 0. */
export function toWord(value: BoundValue, position: number): Word {
  if (typeof value === "string") return value;
  if (typeof value === "number" || typeof value === "bigint") return String(value);
  if (typeof value === "boolean") return value ? "1" : "0";
  if (value instanceof Encoded) return value.text;
  if (Buffer.isBuffer(value)) return value;
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value)) return stringifyJson(value);
  throw new ParameterError(
    value === null
      ? `value ${position + 1} is null or undefined, which Redis cannot store; leave it out, or delete the key or field`
      : `value ${position + 1} is an output parameter, which Redis does not have`,
  );
}

export function joinWords(pieces: readonly Word[]): Word {
  if (pieces.every((piece) => typeof piece === "string")) return pieces.join("");
  return Buffer.concat(pieces.map((piece) => (typeof piece === "string" ? Buffer.from(piece) : piece)));
}

/** Equal for two words exactly when their bytes are. No well-formed text starts with a lone surrogate. */
export function wordId(word: Word): string {
  if (typeof word === "string") return word;
  return isUtf8(word) ? word.toString() : `\ud800${word.toString("latin1")}`;
}

/** The word in upper case, to compare with a keyword. Empty for one that is absent or too long to be any. */
export function keyword(word: Word | undefined): string {
  return word === undefined || word.length > 64 ? "" : word.toString().toUpperCase();
}

export function hasKeyword(words: readonly Word[], from: number, ...keywords: string[]): boolean {
  for (let at = from; at < words.length; at++) if (keywords.includes(keyword(words[at]))) return true;
  return false;
}
