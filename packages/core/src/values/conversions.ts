import { isUtf8 } from "node:buffer";
import { describe } from "../errors/describe.ts";
import { TypeConversionError } from "../errors/errors.ts";
import { stringifyJson } from "./json.ts";
import { parseTimestamp } from "./parse-timestamp.ts";

/** Converts a value that is not null, or throws `TypeConversionError` if that would lose information. */
export type Conversion<T = unknown> = (value: unknown) => T;

const DECIMAL = /^[+-]?(?=\.?\d)(\d*)(?:\.(\d*))?(?:e[+-]?\d+)?$/i;
const WHOLE = /^([+-]?\d+)(?:\.0*)?$/;
const INFINITY = /^([+-]?)inf(?:inity)?$/i;
const TRUTHS = new Map(Object.entries({ 1: true, 0: false, true: true, false: false, t: true, f: false, ok: true }));

export function toText(value: unknown): string {
  if (typeof value !== "object") return String(value);
  if (value instanceof Date) return value.toISOString();
  if (!Buffer.isBuffer(value)) return stringifyJson(value);
  if (isUtf8(value)) return value.toString();
  throw loss(value, "String", "the bytes are not UTF-8, so ask for a Buffer");
}

export function toNumber(value: unknown): number {
  if (typeof value === "number") return value;
  if (typeof value === "boolean") return Number(value);
  if (typeof value !== "string" && typeof value !== "bigint") throw loss(value, "Number");
  const text = String(value);
  const [, whole, fraction = ""] = DECIMAL.exec(text) ?? [];
  if (whole === undefined) {
    const sign = INFINITY.exec(text)?.[1];
    if (sign === undefined && text !== "NaN") throw loss(value, "Number");
    return Number(sign === undefined ? text : `${sign}Infinity`);
  }
  const number = Number(text);
  const digits = significant(whole + fraction);
  const unsafeInteger = WHOLE.test(text) && !Number.isSafeInteger(number);
  if (!unsafeInteger && (digits === "" || keepsDigits(number, digits))) return number;
  throw loss(value, "Number", "a number cannot hold all its digits, so ask for a String or BigInt, or round it");
}

export function toInt(value: unknown): number {
  if (Number.isSafeInteger(value)) return value as number;
  const number = Number(toBigInt(value, "an integer"));
  if (Number.isSafeInteger(number)) return number;
  throw loss(value, "an integer", "it is past 2^53, so ask for a BigInt");
}

export function toBigInt(value: unknown, target = "BigInt"): bigint {
  if (typeof value === "bigint") return value;
  if (typeof value === "boolean" || Number.isSafeInteger(value)) return BigInt(value as number);
  const digits = typeof value === "string" ? WHOLE.exec(value)?.[1] : undefined;
  if (digits === undefined) throw loss(value, target);
  return BigInt(digits);
}

export function toBoolean(value: unknown): boolean {
  if (typeof value === "boolean") return value;
  const truth = typeof value === "object" ? undefined : TRUTHS.get(String(value).toLowerCase());
  if (truth === undefined) throw loss(value, "Boolean");
  return truth;
}

export function toDate(value: unknown): Date {
  if (value instanceof Date) return value;
  const date = typeof value === "string" ? parseTimestamp(value) : undefined;
  if (date === undefined) throw loss(value, "Date", "expected ISO 8601 text");
  return date;
}

export function toBuffer(value: unknown): Buffer {
  return Buffer.isBuffer(value) ? value : Buffer.from(toText(value));
}

const SCALARS = new Map<unknown, Conversion>([
  [String, toText],
  [Number, toNumber],
  [BigInt, (value) => toBigInt(value)],
  [Boolean, toBoolean],
  [Date, toDate],
  [Buffer, toBuffer],
]);

/** The conversion to `String`, `Number`, `BigInt`, `Boolean`, `Date` or `Buffer`; `undefined` for any other type. */
export function scalarConversion(type: unknown): Conversion | undefined {
  return SCALARS.get(type);
}

function significant(digits: string): string {
  let start = 0;
  let end = digits.length;
  while (digits[start] === "0") start++;
  while (end > start && digits[end - 1] === "0") end--;
  return digits.slice(start, end);
}

function keepsDigits(number: number, digits: string): boolean {
  if (!Number.isFinite(number) || digits.length > 100) return false;
  const mantissa = (text: string): string => significant((text.split("e")[0] as string).replace(/\D/g, ""));
  return [number.toExponential(), number.toExponential(digits.length - 1)].some((text) => mantissa(text) === digits);
}

// Text stays out of the message: it is the user's data, and may be a secret.
function loss(value: unknown, target: string, reason?: string): TypeConversionError {
  const numeric = typeof value !== "object" && String(value).length < 50 && DECIMAL.test(String(value));
  const shown = numeric ? String(value) : describe(value);
  return new TypeConversionError(`cannot convert ${shown} to ${target}${reason === undefined ? "" : `: ${reason}`}`);
}
