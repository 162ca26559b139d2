import { isUtf8 } from "node:buffer";
import { syntaxError } from "@quern/core";
import { skipQuoted } from "./redis-lexicon.ts";
import type { Word } from "./word.ts";

/** A word as it is written. Each piece is literal, or the position of a value. */
export interface WrittenWord {
  readonly pieces: (Word | number)[];
  /** Offsets in the statement's text, where a `?` stands for each value. */
  readonly start: number;
  end: number;
}

// As in redis-cli, a vertical tab or form feed is skipped between words, yet does not end a bare one.
const BLANK = " \t\r\n\v\f";
const BARE_TEXT = /[^ \t\r\n"';\\]+/y;
const CONTINUATION = /\\\r?\n/y;
const ESCAPE = /\\(?:x([\da-fA-F]{2})|(.))/gsu;
const ESCAPED: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", b: "\b", a: "\x07" };

/** Splits the text around a statement's values into commands, and those into words as redis-cli does. */
export function splitCommands(parts: readonly string[]): WrittenWord[][] {
  const commands: WrittenWord[][] = [];
  let command: WrittenWord[] | undefined;
  let word: WrittenWord | undefined;
  let offset = 0;

  function add(piece: Word | number, start: number, end: number): void {
    if (word === undefined) {
      word = { pieces: [], start: offset + start, end: 0 };
      command ??= [];
      if (command.length === 0) commands.push(command);
      command.push(word);
    }
    word.pieces.push(piece);
    word.end = offset + end;
  }

  for (const [index, text] of parts.entries()) {
    const valueFollows = index < parts.length - 1;
    const fault = (problem: string, at: number): Error => syntaxError(problem, parts.join("?"), offset + at);
    const endsWord = (at: number): boolean => (at < text.length ? BLANK.includes(text.charAt(at)) : !valueFollows);
    const separates = (at: number): boolean => text[at] === "\n" || (text[at] === ";" && endsWord(at + 1));

    for (let at = 0, end = 0; at < text.length; at = end) {
      const char = text.charAt(at);
      end = at + 1;
      if (separates(at)) {
        word = command = undefined;
      } else if (char === " " || char === "\t" || char === "\r" || (word === undefined && BLANK.includes(char))) {
        word = undefined;
      } else if (char === "\\" && matchEnd(CONTINUATION, text, at) > at) {
        end = CONTINUATION.lastIndex;
        word = undefined;
      } else if (char === '"' || char === "'") {
        end = skipQuoted(text, at);
        if (end === -1) throw fault(`this ${char} is never closed`, at);
        add(unquote(text.slice(at + 1, end - 1), char), at, end);
        if (end === text.length) continue;
        if (!endsWord(end) && !separates(end) && matchEnd(CONTINUATION, text, end) === end) {
          throw fault("a closing quote must be followed by a space", end);
        }
        word = undefined;
      } else {
        end = Math.max(end, matchEnd(BARE_TEXT, text, at));
        add(text.slice(at, end), at, end);
      }
    }
    if (valueFollows) add(index, text.length, text.length + 1);
    offset += text.length + 1;
  }
  return commands;
}

function matchEnd(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}

function unquote(body: string, quote: string): Word {
  if (quote === "'") return body.replaceAll("\\'", "'");
  if (!body.includes("\\")) return body;
  // One character per byte, so that \xHH can stand among them.
  const escaped = Buffer.from(body).toString("latin1");
  const bytes = Buffer.from(
    escaped.replace(ESCAPE, (_, hex: string | undefined, char: string) =>
      hex === undefined ? (ESCAPED[char] ?? char) : String.fromCharCode(Number.parseInt(hex, 16)),
    ),
    "latin1",
  );
  return isUtf8(bytes) ? bytes.toString() : bytes;
}
