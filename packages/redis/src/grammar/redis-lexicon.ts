import type { Lexicon } from "@quern/core";

const QUOTE_OR_SEPARATOR = /["']|\\\r?\n|\n|;(?=\s)/g;
// After a comma, the command is the body of a rule.
const ZADD = /(?:^|,)\s*zadd\s/i;

export const redisLexicon: Lexicon = {
  grammar: "words",
  skip: skipQuoted,
  valueFirst: (text, at) => ZADD.test(text.slice(commandStart(text, at), at)),
};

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

function commandStart(text: string, before: number): number {
  const pattern = new RegExp(QUOTE_OR_SEPARATOR);
  let start = 0;
  for (let match = pattern.exec(text); match !== null && match.index < before; match = pattern.exec(text)) {
    if (match[0] === "\n" || match[0] === ";") start = pattern.lastIndex;
    else pattern.lastIndex = Math.max(pattern.lastIndex, skipQuoted(text, match.index));
  }
  return start;
}
