import { type Lexicon, tokenize } from "@quern/core";
import { significant } from "../language/statement-facts.ts";
import type { Scalar } from "./to-scalar.ts";

export const OPERATORS: ReadonlySet<string | undefined> = new Set(["+", "-", "*", "/", "%"]);
const DECIMAL = /^[+-]?\d{1,35}(?:\.\d{1,30})?$/;

/** The indexes of the values that stand directly beside an arithmetic operator. */
export function operandIndexes(parts: readonly string[], lexicon: Lexicon): number[] {
  const tokens = parts.map((part) => (/[+\-*/%]/.test(part) ? significant(tokenize(part, lexicon)) : []));
  const beside = (index: number): boolean =>
    OPERATORS.has(tokens[index]?.at(-1)?.word) || OPERATORS.has(tokens[index + 1]?.[0]?.word);
  return [...parts.slice(1).keys()].filter(beside);
}

/** The digits to send as a decimal. Sent as text or as a double, they would make `balance + ?` a rounded double. */
export function decimalDigits(value: Scalar | undefined): string | undefined {
  if (typeof value !== "string" && (typeof value !== "number" || Number.isInteger(value))) return undefined;
  return DECIMAL.test(String(value)) ? String(value) : undefined;
}
