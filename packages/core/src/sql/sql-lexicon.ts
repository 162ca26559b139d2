import type { Lexicon } from "../driver/dialect.ts";

/** How a SQL dialect departs from `'strings'`, `"names"`, `-- comments` and block comments. */
export interface SqlLexiconOptions {
  /** The quotes inside which a backslash escapes the next character, such as `'"`. */
  backslashEscapesIn?: string;
  /** `E'…'` takes backslash escapes. */
  escapeStrings?: boolean;
  dollarQuotes?: boolean;
  backtickNames?: boolean;
  bracketNames?: boolean;
  nestedComments?: boolean;
  /** A carriage return ends a line comment, as a newline does. */
  returnEndsComments?: boolean;
  hashComments?: boolean;
  /** `--` starts a comment only before white space. */
  spacedDashComments?: boolean;
  /** A block comment that starts with `!` or `M!` is part of the statement. */
  liveComments?: boolean;
  questionOperators?: boolean;
  dependsOnSession?: (text: string) => boolean;
}

const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;

const LINE_OR_RETURN = /\r\n?|\n|$/g;

export function sqlLexicon(options: SqlLexiconOptions = {}): Lexicon {
  const escaping = options.backslashEscapesIn ?? "";
  return {
    grammar: "sql",
    questionOperators: options.questionOperators,
    dependsOnSession: options.dependsOnSession,
    skip(text, at) {
      const first = text[at];
      switch (first) {
        case "'":
          return quotedEnd(
            text,
            at,
            escaping.includes(first) || (!!options.escapeStrings && hasEscapePrefix(text, at)),
          );
        case '"':
          return quotedEnd(text, at, escaping.includes(first));
        case "`":
          return options.backtickNames ? quotedEnd(text, at, false) : at;
        case "[":
          return options.bracketNames ? endOf("]", text, at) : at;
        case "$":
          return options.dollarQuotes ? dollarQuotedEnd(text, at) : at;
        case "#":
          return options.hashComments ? lineEnd(text, at) : at;
        case "-":
          if (text[at + 1] !== "-" || (options.spacedDashComments && text.charCodeAt(at + 2) > 32)) return at;
          return options.returnEndsComments ? lineOrReturnEnd(text, at) : lineEnd(text, at);
        case "/":
          if (text[at + 1] !== "*") return at;
          if (options.liveComments && (text[at + 2] === "!" || text.startsWith("M!", at + 2))) return at;
          return options.nestedComments ? nestedCommentEnd(text, at) : endOf("*/", text, at + 2);
        default:
          return at;
      }
    },
  };
}

/** Whether a UTF-16 code unit can be part of an unquoted name or a number. */
export function isNameCode(code: number): boolean {
  const letter = code | 32;
  return (letter >= 97 && letter <= 122) || (code >= 48 && code <= 57) || code === 95 || code === 36 || code >= 128;
}

/** Whether what `Lexicon.skip` passed over at `at` is a comment. */
export function isComment(text: string, at: number): boolean {
  return text[at] === "-" || text[at] === "/" || text[at] === "#";
}

function hasEscapePrefix(text: string, at: number): boolean {
  return (text[at - 1] === "E" || text[at - 1] === "e") && !isNameCode(text.charCodeAt(at - 2));
}

function quotedEnd(text: string, start: number, backslashes: boolean): number {
  const quote = text.charCodeAt(start);
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === 92 && backslashes) at++;
    else if (code === quote && text.charCodeAt(++at) !== quote) return at;
  }
  return -1;
}

function dollarQuotedEnd(text: string, at: number): number {
  if (isNameCode(text.charCodeAt(at - 1))) return at;
  DOLLAR_TAG.lastIndex = at;
  const tag = DOLLAR_TAG.exec(text)?.[0];
  return tag === undefined ? at : endOf(tag, text, at + tag.length);
}

function nestedCommentEnd(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    if (text[at] === "/" && text[at + 1] === "*") depth++;
    else if (text[at] === "*" && text[at + 1] === "/") depth--;
    else continue;
    at++;
    if (depth === 0) return at + 1;
  }
  return -1;
}

function endOf(closer: string, text: string, from: number): number {
  const at = text.indexOf(closer, from);
  return at === -1 ? -1 : at + closer.length;
}

function lineOrReturnEnd(text: string, from: number): number {
  LINE_OR_RETURN.lastIndex = from;
  LINE_OR_RETURN.test(text);
  return LINE_OR_RETURN.lastIndex;
}

function lineEnd(text: string, from: number): number {
  const end = endOf("\n", text, from);
  return end === -1 ? text.length : end;
}
