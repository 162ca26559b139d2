export interface Column {
  readonly name: string;
  /** Its values were parsed from JSON, so a string in it is a JSON string and must not be parsed again. */
  readonly json?: boolean;
  /** The column that a scalar type reads when there are several. */
  readonly main?: boolean;
  /** A class or a schema reads this column alone, as JSON if it is text, and not the row around it. */
  readonly document?: boolean;
  /**
   * Its values name the fields of one record, whose values are in the main column: `queryForMap` and
   * `queryForObject` fold the rows into that record, or into `null` if every value is null.
   */
  readonly field?: boolean;
}

export interface Result {
  /** Give the same array for the same shape where you can: row readers are found by its identity first. */
  readonly columns: readonly Column[];
  /** Values as users get them when they name no type. The arrays become the caller's. */
  readonly rows: unknown[][];
  /** @internal What `RunOptions.objectBuilder` made of the rows, which are then left empty. */
  readonly objects?: unknown[];
  /** Rows matched by a write; 0 for a query that writes nothing. */
  readonly count: number;
  /** Generated keys in row order, when they were wanted. */
  readonly keys?: unknown[];
  /** The server's reply as it came, where it has a shape of its own. */
  readonly reply?: unknown;
}

export interface CallOutcome {
  /** By the name of each `OutParameter`. */
  readonly out: Record<string, unknown>;
  readonly results: readonly Result[];
}
