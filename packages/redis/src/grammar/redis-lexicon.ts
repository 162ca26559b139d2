import type { Lexicon } from "@quern/core";

const QUOTE_OR_SEPARATOR = /["']|\\\r?\n|\n|;(?=\s)/g;
const ZADD = /\s*zadd\s/iy;
const ZADD_IN_RULE = /,\s*zadd\s[^,;\n]*$/i;
const RULE_LOOK_BACK = 200;

export function redisLexicon(): Lexicon {
  // A statement's pairs are asked about in order, so each search goes on from the one before.
  let last = { text: "", searched: 0, inZadd: false };
  return {
    grammar: "words",
    skip: skipQuoted,
    valueFirst(text, at) {
      if (last.text !== text || last.searched > at) last = { text, searched: 0, inZadd: startsZadd(text, 0) };
      const start = commandStart(text, last.searched, at);
      last = { text, searched: at, inZadd: start === undefined ? last.inZadd : startsZadd(text, start) };
      return last.inZadd || ZADD_IN_RULE.test(text.slice(Math.max(0, at - RULE_LOOK_BACK), at));
    },
  };
}

/** The offset after the quoted text that starts at `at`; `at` if none starts there; -1 if it never ends. */
export function skipQuoted(text: string, at: number): number {
  const quote = text[at];
  if (quote !== '"' && quote !== "'") return at;
  for (let end = at + 1; end < text.length; end++) {
    if (text[end] === quote) return end + 1;
    if (text[end] === "\\" && (quote === '"' || text[end + 1] === "'")) end++;
  }
  return -1;
}

function startsZadd(text: string, at: number): boolean {
  ZADD.lastIndex = at;
  return ZADD.test(text);
}

/** Where the last command that starts between the two offsets does. */
function commandStart(text: string, from: number, to: number): number | undefined {
  const stretch = text.slice(from, to + 1);
  const pattern = new RegExp(QUOTE_OR_SEPARATOR);
  let start: number | undefined;
  for (let match = pattern.exec(stretch); match !== null; match = pattern.exec(stretch)) {
    if (match[0] === "\n" || match[0] === ";") start = from + pattern.lastIndex;
    else pattern.lastIndex = Math.max(pattern.lastIndex, skipQuoted(stretch, match.index));
  }
  return start;
}
