import type { Result } from "../driver/result.ts";
import { checkOptionNames } from "../errors/suggestion.ts";
import { Executor } from "../execution/executor.ts";
import { RowStream } from "../execution/row-stream.ts";
import { checkSettings, type TemplateSettings } from "../execution/settings.ts";
import { shownValue } from "../execution/statement-events.ts";
import type { ResultSetExtractor } from "../rows/extractors.ts";
import { ResultSet, type StatementResult, toStatementResult } from "../rows/result-set.ts";
import type { ResultOf, ResultType, Row } from "../rows/result-type.ts";
import {
  executeScript,
  loadScript,
  type ScriptFileOptions,
  type ScriptOptions,
  type ScriptResult,
} from "../script/run-script.ts";
import type { Connection } from "../source/connection.ts";
import type { DataSource } from "../source/data-source.ts";
import { TARGET, type Target, targetOf } from "../source/target.ts";
import type { Arguments } from "../statement/arguments.ts";
import type { Statement } from "../statement/sql.ts";
import { runInTransaction, type TransactionCallback } from "../transaction/run-in-transaction.ts";
import type { TransactionOptions } from "../transaction/transaction-options.ts";
import { type Conversion, toBigInt, toBoolean, toInt, toNumber, toText } from "../values/conversions.ts";
import { bulkInsert } from "./bulk-insert.ts";
import type { BulkInsertOptions } from "./bulk-loader.ts";
import { argumentsAt, typeAt, typeCount } from "./call-arguments.ts";
import { executeBatch } from "./execute-batch.ts";
import { extract } from "./extract.ts";
import { callProcedure, executeAll } from "./multiple-results.ts";
import type { PageRequest, PageResult } from "./page.ts";
import { queryPage } from "./query-page.ts";

type Args = [args?: Arguments];

export interface InsertResult {
  count: number;
  /** The generated keys, in row order. */
  keys: unknown[];
}

export interface CallResult {
  /** The parameters marked `mode=out` or `mode=inout`, by name. */
  out: Record<string, unknown>;
  results: StatementResult[];
}

/**
 * Runs statements, SQL or Redis, on a data source or a held connection. It holds nothing and needs no closing. Every
 * call joins the caller's transaction, if there is one.
 */
export class JdbcTemplate {
  #executor: Executor;

  constructor(source: DataSource | Connection) {
    this.#executor = new Executor(targetOf(source, "JdbcTemplate"), {});
  }

  /** @internal */
  get [TARGET](): Target {
    return this.#executor.target;
  }

  /** @internal For the packages that are built on core. */
  static executorOf(template: JdbcTemplate): Executor {
    return template.#executor;
  }

  /** A template with these settings on top of this one's. */
  with(settings: TemplateSettings): JdbcTemplate {
    checkSettings(settings);
    const { target, settings: current } = this.#executor;
    const template = new JdbcTemplate(this as unknown as DataSource);
    template.#executor = new Executor(target, { ...current, ...settings });
    return template;
  }

  /** Runs a statement and asks for no result. */
  execute(statement: Statement, ...args: Args): Promise<void> {
    return this.#executor.perform(statement, argumentsAt(args, 0), "nothing", nothing);
  }

  /** The number of rows that the statement matched, whether or not it changed them. */
  executeUpdate(statement: Statement, ...args: Args): Promise<number> {
    return this.#executor.perform(statement, argumentsAt(args, 0), "count", count);
  }

  /** `keyColumn` names the generated column where the table's own key is not the one wanted. */
  async executeInsert(
    statement: Statement,
    ...rest: [args?: Arguments, options?: { keyColumn?: string }]
  ): Promise<InsertResult> {
    const options = rest[1] ?? {};
    checkOptionNames(options, ["keyColumn"], "executeInsert option");
    return await this.#executor.perform(
      statement,
      argumentsAt(rest.slice(0, 1), 0),
      "keys",
      inserted,
      options.keyColumn,
    );
  }

  /** Runs the statement once for each entry, all or nothing, and gives a count for each. An error's `entry` says which failed. */
  executeBatch(statement: Statement, argsList: Iterable<Arguments>): Promise<number[]> {
    return executeBatch(this.#executor, statement, argsList);
  }

  /**
   * Inserts any number of rows, all or nothing, in constant memory, and gives their count. The table and the rows'
   * property names are quoted; a dot in `table` separates the schema.
   */
  bulkInsert(
    table: string | readonly string[],
    rows: Iterable<object> | AsyncIterable<object>,
    options?: BulkInsertOptions,
  ): Promise<number> {
    return bulkInsert(this.#executor, table, rows, options);
  }

  /** Every row. A NULL read as a scalar type is `null`. */
  queryForList<T extends ResultType>(statement: Statement, type: T, ...args: Args): Promise<ResultOf<T>[]>;
  queryForList<R = Row>(statement: Statement, ...args: Args): Promise<R[]>;
  queryForList(statement: Statement, ...rest: unknown[]): Promise<unknown[]> {
    const types = typeCount(rest, 1);
    const { reader } = this.#executor.engine;
    const type = typeAt(rest, 0, types);
    const want = type === undefined ? "objects" : "rows";
    return this.#executor.perform(statement, argumentsAt(rest, types), want, (result) => reader.list(result, type));
  }

  /** The one row, `null` if there is none, and `IncorrectResultSizeError` if there are more. */
  queryForObject<T extends ResultType>(statement: Statement, type: T, ...args: Args): Promise<ResultOf<T> | null>;
  queryForObject<R = Row>(statement: Statement, ...args: Args): Promise<R | null>;
  queryForObject(statement: Statement, ...rest: unknown[]): Promise<unknown> {
    const types = typeCount(rest, 1);
    const { reader } = this.#executor.engine;
    return this.#executor.perform(statement, argumentsAt(rest, types), "rows", (result) =>
      reader.one(result, typeAt(rest, 0, types)),
    );
  }

  /** `queryForObject` with no type: the one row as a plain object. */
  queryForMap(statement: Statement, ...args: Args): Promise<Row | null> {
    const { reader } = this.#executor.engine;
    return this.#executor.perform(
      statement,
      argumentsAt(args, 0),
      "rows",
      (result) => reader.one(result, undefined) as Row | null,
    );
  }

  /** The one value as text, or `null` for no row or NULL. */
  queryForString(statement: Statement, ...args: Args): Promise<string | null> {
    return this.#scalar(statement, args, toText);
  }

  /** The one value, or `null`. A fraction, or an integer past 2^53, is a `TypeConversionError`. */
  queryForInt(statement: Statement, ...args: Args): Promise<number | null> {
    return this.#scalar(statement, args, toInt);
  }

  /** The one value, or `null`. A fraction is a `TypeConversionError`. */
  queryForLong(statement: Statement, ...args: Args): Promise<bigint | null> {
    return this.#scalar(statement, args, toBigInt);
  }

  /** The one value, or `null`. More digits than a number can hold are a `TypeConversionError`. */
  queryForNumber(statement: Statement, ...args: Args): Promise<number | null> {
    return this.#scalar(statement, args, toNumber);
  }

  /** The one value, or `null`. A number other than 0 and 1 is a `TypeConversionError`. */
  queryForBoolean(statement: Statement, ...args: Args): Promise<boolean | null> {
    return this.#scalar(statement, args, toBoolean);
  }

  /** A Map from the first column to the second. One key with two different values is an `IncorrectResultSizeError`. */
  queryForPairs<K extends ResultType, V extends ResultType>(
    statement: Statement,
    keyType: K,
    valueType: V,
    ...args: Args
  ): Promise<Map<ResultOf<K>, ResultOf<V>>>;
  queryForPairs<K extends ResultType>(
    statement: Statement,
    keyType: K,
    ...args: Args
  ): Promise<Map<ResultOf<K>, unknown>>;
  queryForPairs(statement: Statement, ...args: Args): Promise<Map<unknown, unknown>>;
  queryForPairs(statement: Statement, ...rest: unknown[]): Promise<Map<unknown, unknown>> {
    const types = typeCount(rest, 2);
    const { reader } = this.#executor.engine;
    const read = (result: Result): Map<unknown, unknown> =>
      reader.pairs(result, typeAt(rest, 0, types), typeAt(rest, 1, types));
    return this.#executor.perform(statement, argumentsAt(rest, types), "rows", read);
  }

  /**
   * The rows, fetched as the loop asks for them. It can be read once, and belongs to the transaction in which this
   * was called. Leaving the loop frees the connection.
   */
  queryForStream<T extends ResultType>(
    statement: Statement,
    type: T,
    ...args: Args
  ): AsyncIterableIterator<ResultOf<T>>;
  queryForStream<R = Row>(statement: Statement, ...args: Args): AsyncIterableIterator<R>;
  queryForStream(statement: Statement, ...rest: unknown[]): AsyncIterableIterator<unknown> {
    const types = typeCount(rest, 1);
    const { reader } = this.#executor.engine;
    return new RowStream(this.#executor, statement, argumentsAt(rest, types), (batch, first) =>
      reader.list(batch, typeAt(rest, 0, types), first),
    );
  }

  /** One page of a select, and its totals. Give the select an `order by`, or pages may overlap. */
  queryForPage<T extends ResultType>(
    statement: Statement,
    type: T,
    ...rest: [page: PageRequest] | [args: Arguments, page: PageRequest]
  ): Promise<PageResult<ResultOf<T>>>;
  queryForPage<R = Row>(
    statement: Statement,
    ...rest:
      | [page: PageRequest]
      | [args: Arguments, page: PageRequest]
      | [type: undefined, args: Arguments, page: PageRequest]
  ): Promise<PageResult<R>>;
  queryForPage(statement: Statement, ...rest: unknown[]): Promise<PageResult<unknown>> {
    const page = rest.pop() as PageRequest;
    const types = typeCount(rest, 1);
    return queryPage(this.#executor, statement, typeAt(rest, 0, types), argumentsAt(rest, types), page);
  }

  /** What the extractor makes of the result. */
  query<T>(statement: Statement, extractor: ResultSetExtractor<T>): Promise<T>;
  query<T>(statement: Statement, args: Arguments, extractor: ResultSetExtractor<T>): Promise<T>;
  query<T>(statement: Statement, ...rest: unknown[]): Promise<T> {
    const extractor = rest.pop() as ResultSetExtractor<T>;
    return extract(this.#executor, statement, argumentsAt(rest, 0), extractor);
  }

  /** Runs several statements in order on one connection, up to the first that fails. It is atomic only in a transaction. */
  async multipleExecute(statement: Statement, ...args: Args): Promise<StatementResult[]> {
    return this.#present(await executeAll(this.#executor, statement, argumentsAt(args, 0)));
  }

  /** Calls a stored procedure: `call p(#{a}, #{total, mode=out})`. */
  async call(statement: Statement, ...args: Args): Promise<CallResult> {
    const { out, results } = await callProcedure(this.#executor, statement, argumentsAt(args, 0));
    return { out, results: this.#present(results) };
  }

  /** Runs a script, which has no parameters, on one connection, up to the first statement that fails. */
  executeScript(text: string, options?: ScriptOptions): Promise<ScriptResult> {
    return executeScript(this.#executor, text, options);
  }

  /** `executeScript` of a file of any size. A failure names the file, the line and the statement. */
  loadSQL(path: string | URL, options?: ScriptFileOptions): Promise<ScriptResult> {
    return loadScript(this.#executor, path, options);
  }

  /** What would be sent, without sending it. */
  render(statement: Statement, ...args: Args): { text: string; values: unknown[] } {
    const { engine, settings } = this.#executor;
    try {
      const { text, values } = engine.compiler.bind(statement, argumentsAt(args, 0), settings.allowEmptyWhere);
      return { text, values: values.map(shownValue) };
    } catch (error) {
      throw this.#executor.annotate(error, statement);
    }
  }

  /** `TransactionManager.execute` on this template's data source. The template's `signal` and `readOnly` apply to it. */
  transaction<T>(fn: TransactionCallback<T>, options?: TransactionOptions): Promise<T> {
    const { target, settings } = this.#executor;
    return runInTransaction(target, fn, settings.readOnly ? { readOnly: true, ...options } : options, settings.signal);
  }

  #scalar<T>(statement: Statement, args: Args, convert: Conversion<T>): Promise<T | null> {
    const { reader } = this.#executor.engine;
    return this.#executor.perform(
      statement,
      argumentsAt(args, 0),
      "rows",
      (result) => reader.scalar(result, convert) as T | null,
    );
  }

  #present(results: readonly Result[]): StatementResult[] {
    return results.map((result) => toStatementResult(new ResultSet(result, this.#executor.engine.reader)));
  }
}

function nothing(): void {}

function count(result: Result): number {
  return result.count;
}

function inserted(result: Result): InsertResult {
  return { count: result.count, keys: result.keys ?? [] };
}
