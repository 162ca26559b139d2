import { type BoundValue, Encoded } from "../driver/bound-value.ts";
import type { SqlRules } from "../driver/dialect.ts";
import type { DriverConnection, RunOptions } from "../driver/driver.ts";
import { atEntry } from "../errors/annotate.ts";
import { describe } from "../errors/describe.ts";
import { ParameterError } from "../errors/errors.ts";
import { deadline } from "../execution/deadline.ts";
import type { Executor } from "../execution/executor.ts";
import { onAbort } from "../execution/on-abort.ts";
import type { Row } from "../rows/result-type.ts";
import { snakeCase } from "../values/name-cases.ts";
import { sqlRules } from "./sql-rules.ts";

export interface BulkInsertOptions {
  /** The properties to insert; others are left out. By default those of the first row, and a later row with more is an error. */
  columns?: readonly string[];
  /** Told how many rows have been sent, every few thousand. None is stored until all are. */
  onProgress?: (rows: number) => unknown;
}

/** A chunk is held in memory and sent whole, so the rows' source may run statements of its own between two. */
const CHUNK = { rows: 10_000, bytes: 4 * 1024 * 1024 };
const STATEMENT = { rows: 500, bytes: 1024 * 1024 };

/** Gathers rows into chunks, and sends each in the transaction that it is called in. */
export class BulkLoader {
  #count = 0;
  #claim: (() => void) | undefined;
  readonly #executor: Executor;
  readonly #rules: SqlRules;
  readonly #table: string;
  readonly #options: BulkInsertOptions;
  #properties: readonly string[] = [];
  #columns: readonly string[] = [];
  #chunk: BoundValue[][] = [];
  #bytes = 0;
  #sent = 0;

  constructor(executor: Executor, table: string | readonly string[], options: BulkInsertOptions) {
    this.#executor = executor;
    this.#rules = sqlRules(executor, "bulkInsert", "use executeBatch");
    this.#table = this.#quote(typeof table === "string" ? table.split(".") : table).join(".");
    this.#options = options;
  }

  async load(rows: Iterable<object>): Promise<number> {
    for (const row of rows) if (this.#add(row)) await this.#flush();
    await this.#flush();
    return this.#count;
  }

  /** A source that stalls does not outlast the call's signal or its transaction. `claim` is told of each chunk. */
  async loadAsync(rows: AsyncIterable<object>, claim?: () => void): Promise<number> {
    this.#claim = claim;
    const { block, frame } = this.#executor.place();
    const limit = deadline(
      "statement",
      undefined,
      this.#executor.settings.signal,
      block?.signal,
      frame?.transaction.ended,
    );
    const signal = limit.signal as AbortSignal;
    const read = async (): Promise<void> => {
      for await (const row of rows) {
        signal.throwIfAborted();
        if (this.#add(row)) await this.#flush();
      }
    };
    let stopListening: (() => void) | undefined;
    try {
      signal.throwIfAborted();
      await new Promise<void>((resolve, reject) => {
        stopListening = onAbort(signal, () => reject(signal.reason));
        read().then(resolve, reject);
      });
    } finally {
      stopListening?.();
      limit.dispose();
    }
    return this.load([]);
  }

  /** Says whether the chunk is full. */
  #add(row: object): boolean {
    const { encoder } = this.#executor.engine.compiler;
    try {
      this.#executor.settings.signal?.throwIfAborted();
      if (typeof row !== "object" || row === null || Symbol.iterator in row) {
        throw new ParameterError(`a row is an object with a property for each column, not ${describe(row)}`);
      }
      if (this.#properties.length === 0) this.#chooseColumns(row);
      const properties = this.#properties;
      const values = new Array<BoundValue>(properties.length);
      for (let index = 0; index < properties.length; index++) {
        const value = encoder.encode((row as Row)[properties[index] as string]);
        this.#bytes += sizeOf(value);
        values[index] = value;
      }
      if (this.#options.columns === undefined) this.#refuseOthers(row);
      return this.#chunk.push(values) >= CHUNK.rows || this.#bytes >= CHUNK.bytes;
    } catch (error) {
      throw atEntry(error, this.#sent + this.#chunk.length, error instanceof ParameterError);
    }
  }

  async #flush(): Promise<void> {
    const rows = this.#chunk;
    if (rows.length === 0) return;
    this.#chunk = [];
    this.#bytes = 0;
    const { events } = this.#executor.engine;
    const text = `insert into ${this.#table} (${this.#columns.join(", ")}) values `;
    try {
      this.#count += await this.#executor.withConnection((connection, { suspended }, signal) => {
        this.#claim?.();
        const options = { want: "count", suspended } as const;
        const load = (): Promise<number> =>
          connection.bulkLoad?.(this.#table, this.#columns, rows, options) ??
          this.#insert(connection, text, rows, options, signal);
        return events.observe({ text: `${text}…`, values: [] }, load, (count) => count);
      });
    } catch (error) {
      throw this.#executor.annotate(atEntry(error, this.#sent, false), `${text}…`);
    }
    this.#sent += rows.length;
    await this.#options.onProgress?.(this.#sent);
  }

  async #insert(
    connection: DriverConnection,
    text: string,
    rows: BoundValue[][],
    options: RunOptions,
    signal?: AbortSignal,
  ): Promise<number> {
    const width = this.#columns.length;
    const most = Math.max(1, Math.min(STATEMENT.rows, Math.floor(this.#rules.maxParameters / width)));
    let count = 0;
    for (let at = 0; at < rows.length; ) {
      const values: BoundValue[] = [];
      for (let bytes = 0; at < rows.length && values.length < most * width && bytes < STATEMENT.bytes; at++) {
        for (const value of rows[at] as BoundValue[]) {
          bytes += sizeOf(value);
          values.push(value);
        }
      }
      const parts = values.map((_, index) => (index === 0 ? `${text}(` : index % width === 0 ? "), (" : ", "));
      signal?.throwIfAborted();
      count += (await connection.run(this.#executor.engine.dialect.plan([...parts, ")"])(values), options)).count;
    }
    return count;
  }

  #chooseColumns(first: object): void {
    const properties = this.#options.columns ?? Object.keys(first);
    const mapped = this.#executor.engine.mapUnderscoreToCamelCase && Array.isArray(properties);
    this.#columns = this.#quote(mapped ? properties.map(snakeCase) : properties);
    this.#properties = properties;
  }

  #refuseOthers(row: object): void {
    let index = 0;
    for (const name in row) {
      if (name === this.#properties[index++] || this.#properties.includes(name) || (row as Row)[name] === undefined)
        continue;
      throw new ParameterError(
        `a row has "${name}", which the first row lacks; list all the columns in the option columns`,
      );
    }
  }

  #quote(names: readonly string[]): string[] {
    if (
      !Array.isArray(names) ||
      names.length === 0 ||
      names.some((name) => typeof name !== "string" || !/^[^\0]+$/.test(name))
    ) {
      throw new ParameterError(
        "bulkInsert needs a table and at least one column, each named by a string that is not empty",
      );
    }
    return names.map((name) => this.#rules.quoteName(name));
  }
}

export function sizeOf(value: BoundValue): number {
  if (typeof value !== "object") return typeof value === "string" ? value.length : 8;
  if (value instanceof Encoded) return value.text.length;
  if (Array.isArray(value)) return value.reduce((sum: number, item: BoundValue) => sum + sizeOf(item), 8);
  return Buffer.isBuffer(value) ? value.length : 8;
}
