import { type BoundValue, DAY_MS } from "@quern/core";
import type { Description } from "./statement.ts";

const DAY_LENGTH = "YYYY-MM-DD".length;
const DOUBLE_DIGITS = 15;

type Test = (value: BoundValue) => boolean;

const asReal: Test = () => true;
const asDouble: Test = (value) => typeof value !== "number" && String(value).length > DOUBLE_DIGITS;
const asDay: Test = (value) =>
  value instanceof Date ? value.getTime() % DAY_MS !== 0 : String(value).length > DAY_LENGTH;
const inArray = (test: Test): Test => {
  const each: Test = (value) => (Array.isArray(value) ? value.some(each) : value !== null && test(value));
  return each;
};

/** By the OIDs of real, double precision and date, and of their arrays. */
const TESTS = new Map<number | undefined, Test>([
  [700, asReal],
  [701, asDouble],
  [1082, asDay],
  [1021, inArray(asReal)],
  [1022, inArray(asDouble)],
  [1182, inArray(asDay)],
]);

/**
 * Whether a parameter's type keeps less than its value has. A prepared statement keeps its parameters' types when
 * another process widens a column, and would go on rounding without any error, so such a run is described afresh.
 */
export function losesDetail({ oids }: Description, values: readonly BoundValue[]): boolean {
  for (let index = 0; index < values.length; index++) {
    const value = values[index] as BoundValue;
    if (value !== null && TESTS.get(oids[index])?.(value)) return true;
  }
  return false;
}
