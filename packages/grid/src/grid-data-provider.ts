import { checkOptionNames, checkWholeNumber } from "@quern/core";
import { Backend, type EntityClass, type EntitySource, LambdaTemplate } from "@quern/entity";
import { GridQuery } from "./grid-query.ts";
import { limits } from "./limits.ts";

export interface GridOptions {
  /** The default of each query's `maxRows`: 10,000. */
  readonly maxRows?: number;
}

/** Answers the requests of data grids from entities. It holds nothing and needs no closing. */
export class GridDataProvider {
  readonly #lambda: LambdaTemplate;
  readonly #maxRows: number;

  /** Given a `JdbcTemplate`, it has that one's settings, such as `timeoutMs` and `readOnly`. */
  constructor(source: EntitySource, options: GridOptions = {}) {
    checkOptionNames(options, ["maxRows"], "grid option");
    checkWholeNumber(options.maxRows, "maxRows", 1);
    // So that the error for a wrong source names this class.
    Backend.of(source, "GridDataProvider");
    this.#lambda = new LambdaTemplate(source);
    this.#maxRows = options.maxRows ?? limits.rows;
  }

  query<T extends object>(type: EntityClass<T>): GridQuery<T> {
    return new GridQuery({ query: this.#lambda.query(type), maxRows: this.#maxRows });
  }
}
