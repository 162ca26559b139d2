import type { Mysql2 } from "../client/link.ts";
import type { Scalar } from "./to-scalar.ts";

/** Gives an integer its type. Left alone, mysql2 sends a `number` as a double and a `bigint` as text. */
export function toParameter(value: Scalar, types: Mysql2["TypedParameter"]): unknown {
  if (typeof value === "number") return Number.isSafeInteger(value) ? types.BIGINT(value) : value;
  if (typeof value !== "bigint") return value;
  if (BigInt.asIntN(64, value) === value) return types.BIGINT(value);
  return BigInt.asUintN(64, value) === value ? types.BIGINT.unsigned(value) : types.NEWDECIMAL(String(value));
}
