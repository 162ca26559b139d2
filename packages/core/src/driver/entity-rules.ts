import type { Isolation } from "../transaction/transaction-options.ts";
import type { BoundValue } from "./bound-value.ts";

/** A piece of a statement: text as the server reads it, a value to bind, or several pieces in a row. */
export type Phrase = string | { readonly value: BoundValue } | readonly Phrase[];

export type DatePart = "year" | "quarter" | "month" | "day" | "dayOfWeek" | "hour" | "minute" | "second";

/** What entities, grids and the schema generator need that databases spell differently. Names arrive quoted. */
export interface EntityRules {
  /** The cheapest transaction whose statements all read the same state. */
  readonly snapshot: { readonly isolation: Isolation; readonly readOnly: boolean };
  /** Follows a query to lock the rows that it reads from the tables with these aliases. */
  lock(aliases: readonly string[]): string;
  /** One or more terms of an `order by`. */
  order(term: Phrase, direction: "asc" | "desc", nulls: "first" | "last"): Phrase;
  /** In `pattern`, a backslash escapes the next character. Without `ignoreCase`, case counts as the server likes. */
  like(text: Phrase, pattern: string, ignoreCase: boolean): Phrase;
  /** Makes a decimal column sort as a number, where it may be stored as text. */
  decimal?(column: Phrase): Phrase;
  /** Makes a JSON column, or a bound document, compare as JSON, where it would not by itself. */
  json?(value: Phrase): Phrase;
  /** Gives a computed decimal exactly `scale` places, where storing it would not. */
  withScale?(value: Phrase, scale: number): Phrase;
  /** An integer: that part of a timestamp, `offset` seconds east of UTC. Sunday is 0. */
  datePart(part: DatePart, timestamp: Phrase, offset: Phrase): Phrase;
  /** Whether `test` holds for a member of an array column. `alias` is free for use. */
  someMember(array: Phrase, type: ColumnType, alias: string, test: (member: Phrase) => Phrase): Phrase;
  /** A value that reads as a string, such as an enum's, in a form that compares with any text. */
  text(value: Phrase): Phrase;
  /** Whether a value that reads as a string is text, and not a decimal, a date or the like. */
  isText(value: Phrase): Phrase;
  /** Binds a number, or a decimal's digits, so that it compares with any numeric column, even one that cannot hold it. */
  number(value: number | bigint | string): Phrase;
  /** The greatest multiple of `width` that is not above the value. */
  roundDown(value: Phrase, width: number): Phrase;
  readonly insert: InsertRules;
  readonly schema: SchemaRules;
}

export interface InsertRules {
  /** Stands among `values` for a column's default, where the server has such a word. */
  readonly defaultValue?: string;
  /** Follows the table's name to insert one row of defaults. */
  readonly defaultRow: string;
  /** Follows an insert to report a generated column, where that is faster than leaving it to the connection. */
  returning?(column: string): string;
  /**
   * Follows an insert to skip duplicates and nothing else, leaving them out of the count. Without it, each duplicate's
   * error is caught, and so must not end the transaction.
   */
  readonly ignoreDuplicates?: string;
  /** Follows an insert to make these assignments in the row that has the same key. Another duplicate must fail. */
  updateDuplicates(key: readonly string[], assignments: readonly string[]): string;
  /** The `code` with which that other duplicate fails, where it is no `DuplicateKeyError` already. */
  readonly otherDuplicateCode?: string;
  /** In such an assignment, the value that was to be inserted. */
  incoming(column: string): string;
  /** A query of a sequence's next values. Absent where there are no sequences. */
  nextValues?(sequence: string, count: number): Phrase;
}

export type ColumnKind =
  | "text"
  | "integer"
  | "bigint"
  | "double"
  | "decimal"
  | "boolean"
  | "date"
  | "time"
  | "timestamp"
  | "binary"
  | "uuid"
  | "json"
  | "jsonb"
  | "array";

export interface ColumnType {
  readonly kind: ColumnKind;
  /** The most characters of a text, or digits of a decimal. */
  readonly size?: number;
  readonly scale?: number;
  /** The members of an array, be it the server's own or JSON. */
  readonly element?: ColumnType;
}

export interface SchemaRules {
  /** `indexed` says that the column is part of a key or an index. */
  typeName(type: ColumnType, indexed: boolean): string;
  /** The definition, less its name and `primary key`, of an integer key that the server counts. */
  generatedKey(typeName: string): string;
  /** A foreign key may name a table that is still to come, and cannot be added to a table later. */
  readonly inlineForeignKeys?: boolean;
  /** The server indexes a foreign key by itself. */
  readonly indexesForeignKeys?: boolean;
  /** In `create index`, the schema stands before the index's name and not before the table's. */
  readonly schemaOnIndex?: boolean;
  /** A query of a table's column names, with no rows if there is no such table. `written` is its name as SQL has it. */
  columnsOf(table: { readonly name: string; readonly schema?: string }, written: string): Phrase;
}
