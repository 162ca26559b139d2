import type { ResultSetExtractor, ResultType } from "@quern/core";

/** A statement's text, whole or as lines. On Redis only `;` separates its commands. */
export type StatementText = string | readonly string[];

export interface StatementOptions<Params = readonly string[]> {
  /** The names of the method's arguments, in order, without a last `Page`. Without them the arguments are positional. */
  readonly params?: Params;
  readonly timeoutMs?: number;
}

export interface PageOptions<Params = readonly string[], Type = ResultType> extends StatementOptions<Params> {
  /** What each row is read as. Without it, a row is a plain object. */
  readonly resultType?: Type;
}

export interface QueryOptions<Params = readonly string[], Type = ResultType, Extracted = unknown>
  extends PageOptions<Params, Type> {
  /** Makes the method's result from the whole outcome, in place of `resultType`. */
  readonly resultSetExtractor?: ResultSetExtractor<Extracted>;
}

export interface WriteOptions<Params = readonly string[]> extends StatementOptions<Params> {
  /** Stores each generated key in the `keyProperty` of the argument, or of each member of a list. */
  readonly useGeneratedKeys?: boolean;
  /** `"id"`, or `"user.id"` where the method has several arguments. */
  readonly keyProperty?: string;
  /** The generated column, where the table's own key is not the one wanted. */
  readonly keyColumn?: string;
  readonly selectKey?: SelectKeyOptions;
  /** Lets the statement run although all of its dynamic conditions dropped out. */
  readonly allowEmptyWhere?: boolean;
}

/** A query that runs on the statement's connection, and whose result is stored in the argument. */
export interface SelectKeyOptions {
  readonly statement: StatementText;
  /** Several are separated by commas, and take the columns in order. Default: the statement's `keyProperty`. */
  readonly keyProperty?: string;
  readonly keyColumn?: string;
  /** Default: `"after"`. */
  readonly order?: "before" | "after" | "BEFORE" | "AFTER";
  readonly resultType?: ResultType;
}
