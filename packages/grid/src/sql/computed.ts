import type { Column } from "@quern/core";
import type { Term } from "@quern/entity";

/** Reads a cell of a grouped result. */
export type CellReader = (stored: unknown, column: Column | undefined) => unknown;

/** What rows are grouped by. */
export interface GroupKey {
  readonly term: Term;
  readonly descending: boolean;
  readonly read: CellReader;
}

/** A summary: `over` aggregates the column that holds `term`. */
export interface Aggregate {
  readonly term: Term;
  readonly over: (column: string) => string;
  readonly read: CellReader;
}

/** A number where one holds all the digits, so that a grid can format it; otherwise the digits. */
export function numeric(stored: unknown): unknown {
  if (typeof stored !== "string") return stored;
  const digits = stored.includes(".") ? stored.replace(/\.?0*$/, "") : stored;
  const number = Number(digits);
  return String(number) === digits || digits.replace(/^[-0.]+|\./g, "").length <= 15 ? number + 0 : digits;
}
