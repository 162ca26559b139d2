import { type BoundValue, Encoded, ParameterError, stringifyJson } from "@quern/core";

/** SQLite's five storage classes. An integer is always a `bigint`, since the bindings make a float of a `number`. */
export type Stored = null | bigint | number | string | Buffer;

export function toStored(value: BoundValue): Stored {
  switch (typeof value) {
    case "string":
      return wholeText(value);
    case "number":
      if (Number.isSafeInteger(value)) return BigInt(value);
      if (Number.isNaN(value)) throw new ParameterError("SQLite would store NaN as NULL; pass null if that is meant");
      return value;
    case "boolean":
      return value ? 1n : 0n;
    case "bigint":
      if (BigInt.asIntN(64, value) === value) return value;
      throw new ParameterError("a bigint does not fit SQLite's 64-bit integers; store it as a string in a text column");
  }
  if (value === null || Buffer.isBuffer(value)) return value;
  if (value instanceof Date) return timestampText(value);
  if (value instanceof Encoded) return wholeText(value.text);
  if (Array.isArray(value)) return stringifyJson(value);
  throw new ParameterError("SQLite has no stored procedures, so it takes no out parameters");
}

function wholeText(text: string): string {
  if (!text.includes("\0")) return text;
  throw new ParameterError("SQLite would cut the text short at its NUL character; pass a Buffer for a blob column");
}

/** In the form of `current_timestamp`, so that the two compare and sort as text. */
function timestampText(date: Date): string {
  return date
    .toISOString()
    .slice(0, date.getUTCMilliseconds() === 0 ? -5 : -1)
    .replace("T", " ");
}
