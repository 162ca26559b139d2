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
  if (value instanceof Date) return timestampText(value);
  if (value === null || Buffer.isBuffer(value)) return value;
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
  const year = date.getUTCFullYear();
  const ms = date.getUTCMilliseconds();
  // `toISOString` is several times slower, so it writes only the years that need padding or a sign.
  const yearText = year >= 1000 && year <= 9999 ? year : date.toISOString().slice(0, -20);
  const day = `${yearText}-${two(date.getUTCMonth() + 1)}-${two(date.getUTCDate())}`;
  const time = `${two(date.getUTCHours())}:${two(date.getUTCMinutes())}:${two(date.getUTCSeconds())}`;
  return ms === 0 ? `${day} ${time}` : `${day} ${time}.${String(ms).padStart(3, "0")}`;
}

function two(value: number): string {
  return value < 10 ? `0${value}` : `${value}`;
}
