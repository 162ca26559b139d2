import type { Lexicon } from "../driver/dialect.ts";
import { isComment, isNameCode } from "./sql-lexicon.ts";

export interface Token {
  /**
   * A name, keyword or number in lower case, or one character of punctuation. It is `'` for any string or quoted
   * name, and empty for white space and comments.
   */
  readonly word: string;
  /** As written. */
  readonly text: string;
}

/** Splits SQL into tokens whose texts add up to `text`. A string that never ends runs to the end. */
export function tokenize(text: string, lexicon: Lexicon): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < text.length; ) {
    const token = tokenAt(text, at, lexicon) ?? { word: "'", text: text.slice(at) };
    tokens.push(token);
    at += token.text.length;
  }
  return tokens;
}

/** The token that starts at `start`, or `undefined` for a string or comment that never ends. */
export function tokenAt(text: string, start: number, lexicon: Lexicon): Token | undefined {
  let end = lexicon.skip(text, start);
  if (end === -1) return undefined;
  if (end > start) return { word: isComment(text, start) ? "" : "'", text: text.slice(start, end) };
  if (text.charCodeAt(start) <= 32) {
    while (text.charCodeAt(end) <= 32) end++;
    return { word: "", text: text.slice(start, end) };
  }
  while (isNameCode(text.charCodeAt(end))) end++;
  const written = text.slice(start, Math.max(end, start + 1));
  return { word: written.toLowerCase(), text: written };
}
