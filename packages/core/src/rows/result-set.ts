import type { Result } from "../driver/result.ts";
import type { ResultReader } from "./result-reader.ts";
import type { ResultOf, ResultType, Row } from "./result-type.ts";

/** The rows of one result, for an extractor. Iterating it gives them as plain objects. */
export class ResultSet implements Iterable<Row> {
  /** @internal */
  readonly result: Result;
  /** @internal */
  readonly reader: ResultReader;
  #rows: Row[] | undefined;

  /** @internal */
  constructor(result: Result, reader: ResultReader) {
    this.result = result;
    this.reader = reader;
  }

  /** The columns' names. */
  get columns(): readonly string[] {
    return this.reader.shape(this.result.columns).names;
  }

  get rows(): Row[] {
    this.#rows ??= this.reader.list(this.result, undefined) as Row[];
    return this.#rows;
  }

  /** The rows as arrays, in the order of `columns`. Two columns of one name can be read here. */
  get values(): readonly (readonly unknown[])[] {
    return this.result.rows;
  }

  get updateCount(): number {
    return this.result.count;
  }

  /** The rows as `queryForList` would give them for `type`. */
  async as<T extends ResultType>(type: T): Promise<ResultOf<T>[]> {
    return this.reader.list(this.result, type) as ResultOf<T>[];
  }

  [Symbol.iterator](): Iterator<Row> {
    return this.rows[Symbol.iterator]();
  }
}

/** What one statement of several gave. */
export interface StatementResult {
  columns: string[];
  rows: Row[];
  updateCount: number;
  /** On Redis, the server's reply as it came. */
  reply?: unknown;
}

export function toStatementResult(set: ResultSet): StatementResult {
  const { reply } = set.result;
  return {
    columns: [...set.columns],
    rows: set.rows,
    updateCount: set.updateCount,
    ...(reply !== undefined && { reply }),
  };
}
