import {
  type Executor,
  type Result,
  type ResultSetExtractor,
  type Statement,
  type StatementCompiler,
  type TemplateSettings,
  tokenize,
} from "@quern/core";
import type { Signature } from "./method-scope.ts";

export type Kind = "Query" | "QueryOne" | "QueryPage" | "Insert" | "Update" | "Delete" | "Execute" | "Call";

export type Method = (...args: unknown[]) => Promise<unknown>;

export interface Bindable {
  readonly sql: Statement;
  /** What the binder takes for a method's arguments. */
  argumentsFor(args: readonly unknown[], signature: Signature): unknown;
}

/** What an annotation and an element of a mapper file both become. */
export interface MappedStatement extends Bindable {
  /** How errors name it. */
  readonly name: string;
  /** It may be several SQL statements. */
  readonly stacked: boolean;
  /** It calls a procedure, whose outputs are stored in the argument. */
  readonly callable?: boolean;
  /** One that is `undefined` leaves the session's in force. */
  readonly settings: TemplateSettings;
  readonly rows: Rows;
  readonly extractor?: ResultSetExtractor<unknown> | undefined;
  readonly generatedKeys?: GeneratedKeys | undefined;
  readonly selectKey?: SelectKey | undefined;
}

/** How a statement's rows become values. Either method may give a promise. */
export interface Rows {
  /** Why a page of rows would not be a page of values, where that is so. */
  readonly unpageable?: string | undefined;
  list(result: Result, executor: Executor): unknown[] | Promise<unknown[]>;
  one(result: Result, executor: Executor): unknown;
}

/** The names from an argument down to a property. */
export type PropertyPath = readonly string[];

export interface GeneratedKeys {
  readonly property: PropertyPath;
  readonly column: string | undefined;
}

export interface SelectKey extends Bindable {
  readonly properties: readonly PropertyPath[];
  readonly columns: readonly string[] | undefined;
  readonly before: boolean;
  readonly type: object | undefined;
}

/** Whether SQL has a `;` outside its strings and comments. */
export function hasSeparator(text: string, { dialect, lexicon }: StatementCompiler): boolean {
  if (dialect.sql === undefined || !text.includes(";")) return false;
  // Where # starts a comment, #{…} would hide the rest of its line.
  return tokenize(text.replaceAll("#{", "{"), lexicon).some(({ word }) => word === ";");
}
