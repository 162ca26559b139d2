import type { Scalar } from "./to-scalar.ts";

const OPERATOR_BEFORE = /[+\-*/%][\s(]*$/;
const OPERATOR_AFTER = /^[\s)]*(?:[+*%]|-(?!-\s)|\/(?!\*))/;
const DECIMAL = /^[+-]?\d{1,35}(?:\.\d{1,30})?$/;
const LOOK_BEHIND = 40;

/** The indexes of the values that are operands of arithmetic. */
export function operandIndexes(parts: readonly string[]): number[] {
  return parts.slice(1).flatMap((after, index) => {
    const before = (parts[index] as string).slice(-LOOK_BEHIND).replace(/\*\/\s*$/, "");
    return OPERATOR_BEFORE.test(before) || OPERATOR_AFTER.test(after) ? [index] : [];
  });
}

/** The digits to send as a decimal. Sent as text or as a double, they would make `balance + ?` a rounded double. */
export function decimalDigits(value: Scalar | undefined): string | undefined {
  if (typeof value !== "string" && (typeof value !== "number" || Number.isInteger(value))) return undefined;
  return DECIMAL.test(String(value)) ? String(value) : undefined;
}
