import { describe } from "../errors/describe.ts";
import { ParameterError } from "../errors/errors.ts";
import { exactInteger } from "../values/exact-integer.ts";

type Operator = (left: unknown, right: unknown) => unknown;

const NUMERIC_TEXT = /^[+-]?\d+(\.\d+)?$/;

/** Equality without JavaScript's coercions: `0 != ''`, but `1 == '1'` and `1 == 1n`. */
export function equal(left: unknown, right: unknown): boolean {
  if (left === right) return true;
  if (left instanceof Date && right instanceof Date) return left.getTime() === right.getTime();
  if (left instanceof Uint8Array && right instanceof Uint8Array) return Buffer.compare(left, right) === 0;
  return (isNumber(left) || isNumber(right)) && order(left, right) === 0;
}

/** Operands are never `undefined`: the evaluator has made that `null`. */
export const binaryOperators: ReadonlyMap<string, Operator> = new Map<string, Operator>([
  ["==", equal],
  ["===", equal],
  ["!=", (left, right) => !equal(left, right)],
  ["!==", (left, right) => !equal(left, right)],
  ["<", (left, right) => order(left, right) < 0],
  ["<=", (left, right) => order(left, right) <= 0],
  [">", (left, right) => order(left, right) > 0],
  [">=", (left, right) => order(left, right) >= 0],
  ["+", add],
  ["-", arithmetic("-", (a, b) => a - b)],
  ["*", arithmetic("*", (a, b) => a * b)],
  ["/", arithmetic("/", (a, b) => a / b)],
  ["%", arithmetic("%", (a, b) => a % b)],
]);

const sum = arithmetic("+", (a, b) => a + b);

function add(left: unknown, right: unknown): unknown {
  return typeof left === "string" || typeof right === "string" ? asText(left) + asText(right) : sum(left, right);
}

function asText(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (typeof value !== "object") return String(value);
  throw new ParameterError(`cannot join ${describe(value)} to text`);
}

function arithmetic(symbol: string, apply: (a: number, b: number) => number): Operator {
  // JavaScript's operators work on two bigints as on two numbers; only the types cannot say so.
  const applyExactly = apply as unknown as (a: bigint, b: bigint) => bigint;
  return (left, right) => {
    if (left === null || right === null) return null;
    if (!isNumber(left) || !isNumber(right)) {
      throw new ParameterError(`cannot apply ${symbol} to ${describe(left)} and ${describe(right)}`);
    }
    if ((symbol === "/" || symbol === "%") && Number(right) === 0) throw new ParameterError("division by zero");
    const whole = isWhole(left) && isWhole(right) && (symbol !== "/" || BigInt(left) % BigInt(right) === 0n);
    return whole ? exactInteger(applyExactly(BigInt(left), BigInt(right))) : apply(Number(left), Number(right));
  };
}

/** Negative, zero or positive; NaN, which fails every comparison, for values that have no order. */
function order(left: unknown, right: unknown): number {
  if (left instanceof Date && right instanceof Date) return left.getTime() - right.getTime();
  if (!(isNumber(left) && isNumber(right)) && isDecimal(left) && isDecimal(right))
    return compareDecimals(String(left), String(right));
  const bothText = typeof left === "string" && typeof right === "string";
  const a = bothText ? left : asNumber(left);
  const b = bothText ? right : asNumber(right);
  return a < b ? -1 : a > b ? 1 : a <= b ? 0 : Number.NaN;
}

// Decimal columns are read as text, and "9.00" must be less than "10.00".
function isDecimal(value: unknown): boolean {
  return (typeof value === "string" || isNumber(value)) && NUMERIC_TEXT.test(String(value));
}

function compareDecimals(left: string, right: string): number {
  const [a, b] = [left.split("."), right.split(".")];
  const scale = Math.max(a[1]?.length ?? 0, b[1]?.length ?? 0);
  const scaled = ([whole, fraction = ""]: string[]): bigint => BigInt(whole + fraction.padEnd(scale, "0"));
  return Math.sign(Number(scaled(a) - scaled(b)));
}

function asNumber(value: unknown): number | bigint {
  if (isNumber(value)) return value;
  if (typeof value === "boolean") return Number(value);
  if (typeof value !== "string" || !NUMERIC_TEXT.test(value)) return Number.NaN;
  return value.includes(".") ? Number(value) : exactInteger(value);
}

function isNumber(value: unknown): value is number | bigint {
  return typeof value === "number" || typeof value === "bigint";
}

function isWhole(value: number | bigint): boolean {
  return typeof value === "bigint" || Number.isSafeInteger(value);
}
