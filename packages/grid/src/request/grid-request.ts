import type { DatePart } from "@quern/core";

export type Comparison = "=" | "<" | "<=" | ">" | ">=";
export type TextMatch = "contains" | "startswith" | "endswith";

/** A test of one field. The field and the value are still as the browser sent them. */
export type Test = { readonly kind: "test"; readonly field: string } & (
  | {
      readonly operator: Comparison | TextMatch;
      readonly value: unknown;
      /** A midnight stands for its whole day, and any other time for its second. */
      readonly wholeDay?: boolean;
    }
  /** The values are ones that the server gave, so they match as they group. */
  | { readonly operator: "in"; readonly values: readonly unknown[] }
  /** Null, or empty text. */
  | { readonly operator: "blank" }
);

/** Logic is two-valued: a test of a null is false, and its `not` true. */
export type Filter =
  | Test
  | { readonly kind: "not"; readonly filter: Filter }
  | { readonly kind: "and" | "or"; readonly filters: readonly Filter[] };

export interface Sort {
  readonly field: string;
  readonly descending: boolean;
}

export interface Grouping extends Sort {
  readonly interval?: number | DatePart;
}

export const SUMMARY_TYPES = ["sum", "min", "max", "avg", "count"] as const;

export interface Summary {
  readonly type: (typeof SUMMARY_TYPES)[number];
  /** A count needs none. */
  readonly field?: string;
}

/** Orders groups by the summary at a position, or without one by their key. */
export interface GroupSort {
  readonly summary?: number;
  readonly descending: boolean;
}

/** What a grid asks for, in any protocol. */
export interface GridRequest {
  readonly filter?: Filter;
  readonly sorts: readonly Sort[];
  readonly groups: readonly Grouping[];
  /** Comes before the order of the keys. Only for one level of groups without their rows. */
  readonly groupSorts?: readonly GroupSort[];
  /** Whether the last level of groups holds its rows. */
  readonly expanded: boolean;
  /** These two count top-level groups, if there are groups. Without `take`, all are wanted. */
  readonly skip: number;
  readonly take?: number;
  readonly select?: readonly string[];
  readonly totalSummaries: readonly Summary[];
  readonly groupSummaries: readonly Summary[];
  readonly countRows: boolean;
  readonly countGroups: boolean;
}

/** Joins the filters that there are. */
export function junction(kind: "and" | "or", given: readonly (Filter | undefined)[]): Filter | undefined {
  const filters = given.filter((filter) => filter !== undefined);
  return filters.length > 1 ? { kind, filters } : filters[0];
}

export function not(filter: Filter): Filter {
  return { kind: "not", filter };
}
