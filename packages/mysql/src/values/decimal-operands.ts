import { type Lexicon, tokenize, wordSet } from "@quern/core";
import type { Mysql2 } from "../client/link.ts";
import { significant } from "../language/statement-facts.ts";
import type { Scalar } from "./to-scalar.ts";

/** By their indexes, the values that would round an exact number if they were sent as doubles. */
export interface DecimalPlaces {
  /** They take part in arithmetic, where the server makes a double of text as well. */
  readonly operands: readonly number[];
  /** They share a type with other values, as in `if(paid, ?, balance)`. Text may be meant as text there. */
  readonly alternatives: readonly number[];
}

/** A call, a pair of parentheses or a `case`, and the values that its result may be. */
interface Group {
  readonly start: number;
  readonly kind: "choice" | "passing" | "other";
  readonly values: number[];
}

const OPERATORS = wordSet("+ - * / %");
const CHOICES = wordSet("case coalesce ifnull nullif if greatest least");
const ROUNDINGS = wordSet("abs round truncate floor ceil ceiling mod sum");
const NO_FUNCTION = /^(?:[^\w`"]|select|then|else|when|where|and|or)?$/;
const BEFORE_A_WHOLE = wordSet("( , then else select");
const AFTER_A_WHOLE = wordSet(") , when else end");
const WORTH_READING = /[+\-*/%]|case|coalesce|if|greatest|least/i;
const DECIMAL = /^[+-]?\d{1,35}(?:\.\d{1,30})?$/;

export function decimalPlaces(parts: readonly string[], lexicon: Lexicon): DecimalPlaces {
  if (!parts.some((part) => WORTH_READING.test(part))) return { operands: [], alternatives: [] };
  const wordsOf = (part: string): string[] => significant(tokenize(part, lexicon)).map(({ word }) => word);
  return decimalPlacesAmong(parts.flatMap((part, index) => (index === 0 ? wordsOf(part) : ["?", ...wordsOf(part)])));
}

export function decimalPlacesAmong(words: readonly string[]): DecimalPlaces {
  const operands: number[] = [];
  const alternatives = new Set<number>();
  const open: Group[] = [];
  /** The words from `start` to `end` are an expression whose result may be one of `values`. */
  const place = (values: readonly number[], start: number, end: number): void => {
    const [before = "", after = ""] = [words[start - 1], words[end + 1]];
    const outer = open.at(-1);
    const whole =
      outer !== undefined && outer.kind !== "other" && BEFORE_A_WHOLE.has(before) && AFTER_A_WHOLE.has(after);
    const destination = OPERATORS.has(before) || OPERATORS.has(after) ? operands : whole ? outer.values : [];
    for (const value of values) destination.push(value);
  };
  let index = 0;
  for (const [at, word] of words.entries()) {
    const previous = words[at - 1] ?? "";
    if (word === "?") place([index++], at, at);
    else if (word === "case") open.push({ start: at, kind: "choice", values: [] });
    else if (word === "(" && NO_FUNCTION.test(previous)) open.push({ start: at, kind: "passing", values: [] });
    else if (word === "(") {
      const kind = CHOICES.has(previous) ? "choice" : ROUNDINGS.has(previous) ? "passing" : "other";
      open.push({ start: at - 1, kind, values: [] });
    } else if (word === ")" || (word === "end" && words[open.at(-1)?.start ?? -1] === "case")) {
      const { start = 0, kind, values = [] } = open.pop() ?? {};
      if (kind === "choice") for (const value of values) alternatives.add(value);
      place(values, start, at);
    }
  }
  return { operands, alternatives: [...alternatives] };
}

/** Replaces those of `parameters` that are in these places, and that a decimal can hold. */
export function useDecimals(
  { operands, alternatives }: DecimalPlaces,
  values: readonly Scalar[],
  parameters: unknown[],
  types: Mysql2["TypedParameter"],
): void {
  const replace = (index: number): void => {
    const digits = decimalDigits(values[index]);
    if (digits !== undefined) parameters[index] = types.NEWDECIMAL(digits);
  };
  for (const index of operands) replace(index);
  for (const index of alternatives) if (typeof values[index] === "number") replace(index);
}

/** The digits to send as a decimal. Sent as text or as a double, they would make `balance + ?` a rounded double. */
export function decimalDigits(value: Scalar | undefined): string | undefined {
  if (typeof value !== "string" && (typeof value !== "number" || Number.isSafeInteger(value))) return undefined;
  return DECIMAL.test(String(value)) ? String(value) : undefined;
}
