import { type Lexicon, type SqlLexiconOptions, sqlLexicon, type Token, tokenize } from "@quern/core";

const RULES: SqlLexiconOptions = {
  escapeStrings: true,
  dollarQuotes: true,
  nestedComments: true,
  returnEndsComments: true,
  questionOperators: true,
  dependsOnSession: (text) => text.includes("\\'"),
};

export const postgresLexicon: Lexicon = sqlLexicon(RULES);

/** How a session reads text while `standard_conforming_strings` is off. */
export const backslashLexicon: Lexicon = sqlLexicon({ ...RULES, backslashEscapesIn: "'" });

/** The tokens of `text` without its white space and comments. */
export function significantTokens(text: string, lexicon: Lexicon = postgresLexicon): Token[] {
  return tokenize(text, lexicon).filter((token) => token.word !== "");
}

export function wordsOf(text: string, lexicon?: Lexicon): string[] {
  return significantTokens(text, lexicon).map((token) => token.word);
}
