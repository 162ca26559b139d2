import { type Lexicon, sqlDialect, sqlLexicon } from "@quern/core";
import { entityRules } from "./entity-rules.ts";
import { writeListOfAnySize } from "./in-list.ts";

const NO_BACKSLASH_ESCAPES = 1 << 9;
/** Only MariaDB reports it. */
const ANSI_QUOTES = 1 << 15;

function lexiconEscapingIn(quotes: string): Lexicon {
  return sqlLexicon({
    backslashEscapesIn: quotes,
    backtickNames: true,
    hashComments: true,
    spacedDashComments: true,
    liveComments: true,
    // Only before a quote can a backslash move the end of a string.
    dependsOnSession: (text) => /\\['"]/.test(text),
  });
}

const standard = lexiconEscapingIn(`'"`);
const withAnsiQuotes = lexiconEscapingIn("'");
const withoutEscapes = lexiconEscapingIn("");

/** How a session with these status flags reads text. */
export function lexiconFor(status: number): Lexicon {
  if (status & NO_BACKSLASH_ESCAPES) return withoutEscapes;
  return status & ANSI_QUOTES ? withAnsiQuotes : standard;
}

export const mysqlDialect = sqlDialect({
  lexicon: standard,
  maxParameters: 65_535,
  quoteName: (name) => `\`${name.replaceAll("`", "``")}\``,
  entities: entityRules,
  writeInList: writeListOfAnySize,
  script: { delimiters: true },
});
