import type { BoundValue } from "./bound-value.ts";
import type { EntityRules } from "./entity-rules.ts";

/** Where parameters can stand in a statement's text. `sqlLexicon` makes one for SQL. */
export interface Lexicon {
  /** In `"words"`, a statement is a command and its arguments: `?` is a whole word, and `:name` starts one. */
  readonly grammar: "sql" | "words";
  /**
   * The offset after the string, quoted name or comment that starts at `at`; `at` itself if none starts there; -1 if
   * it never ends. A comment starts with `-`, `/` or `#`, and a line comment includes its newline.
   */
  skip(text: string, at: number): number;
  /** `?` is also an operator, and is left alone when the arguments are named. */
  readonly questionOperators?: boolean;
  /** Whether a setting of the session decides how `text` reads. It is then compiled with the connection's lexicon. */
  dependsOnSession?(text: string): boolean;
  /** Whether the `pairs` at offset `at` repeats `:v :k` by default, and not `:k :v`. */
  valueFirst?(text: string, at: number): boolean;
}

/** What is sent to the server. A dialect may return a subtype that carries more for its own connections. */
export interface Command {
  /** With placeholders, never with values: it goes into errors and events. */
  readonly text: string;
  readonly values: readonly BoundValue[];
  /** The text around the values: one more than there are values. */
  readonly parts: readonly string[];
  /** It may wait without end, so the data source's `timeoutMs` does not apply and closing cancels it. */
  readonly blocking?: boolean;
  /** A script's statement: it has no parameters whatever it looks like, and is not worth preparing. */
  readonly verbatim?: boolean;
}

/** Makes the command for one call. It throws `ParameterError` for a value that cannot be sent. */
export type Plan = (values: readonly BoundValue[]) => Command;

export interface CommandWriter {
  text(text: string): void;
  bound(value: BoundValue): void;
}

/** The right side of `x in (…)`, to be written from `in` or `not in` onwards. */
export interface InList {
  /** There may be none, or 100,000. Each is an array of `width` values when `width` is above 1. */
  readonly members: readonly BoundValue[];
  readonly negated: boolean;
  /** How many columns the left side has: 2 in `(a, b) in (…)`. */
  readonly width: number;
}

/** Everything about a database's language that needs no connection. `sqlDialect` makes one for SQL. */
export interface Dialect {
  readonly lexicon: Lexicon;
  /** Called once for a statement whose text is fixed, and on every call of one whose text varies. */
  plan(parts: readonly string[]): Plan;
  /** Replaces the passwords that are written out in a statement's text, for errors and events. */
  redact(text: string): string;
  /** Absent where statements are not SQL. */
  readonly sql?: SqlRules;
}

export interface SqlRules {
  /** The most values that one statement can bind. */
  readonly maxParameters: number;
  /** Quotes one name, whatever it contains. A dot is part of the name. */
  quoteName(name: string): string;
  writeInList(out: CommandWriter, list: InList): void;
  /** Writes what follows a query to keep `limit` rows after the first `offset`. */
  writeLimit(out: CommandWriter, limit: number, offset: number): void;
  /** Without it, entities and grids are an `UnsupportedOperationError`. */
  readonly entities?: EntityRules;
  /** What the server's command-line client reads in a script besides statements. */
  readonly script?: {
    /** `DELIMITER //` lines. */
    readonly delimiters?: boolean;
    /** Lines that start with a backslash, and the data after `copy … from stdin`. */
    readonly backslashCommands?: boolean;
  };
}
