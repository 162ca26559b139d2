import { type BoundValue, Encoded, ParameterError, stringifyJson } from "@quern/core";

/** A value of a kind that the server has, and within that kind's range. */
export type Scalar = null | number | bigint | string | Date | Buffer;

const DECIMAL_BOUND = 10n ** 65n;

export function toScalar(value: BoundValue): Scalar {
  switch (typeof value) {
    case "string":
      return value;
    case "boolean":
      return value ? 1 : 0;
    case "number":
      if (Number.isFinite(value)) return value;
      throw new ParameterError(`MySQL has no ${value}; pass null, or store it as text`);
    case "bigint":
      if (value < DECIMAL_BOUND && value > -DECIMAL_BOUND) return value;
      throw new ParameterError("a bigint has more than the 65 digits of MySQL's largest decimal; store it as text");
  }
  if (value === null || Buffer.isBuffer(value)) return value;
  if (value instanceof Date) {
    const year = value.getUTCFullYear();
    if (year >= 0 && year <= 9999) return value;
    throw new ParameterError("a Date is outside MySQL's years 0 to 9999");
  }
  if (value instanceof Encoded) return value.text;
  if (Array.isArray(value)) return stringifyJson(value);
  throw new ParameterError("a parameter with mode=out or mode=inout must be an argument of a call statement");
}
