import { isResultType } from "../rows/result-type.ts";
import { NO_ARGUMENTS, TOO_MANY_ARGUMENTS } from "../statement/arguments.ts";

// The methods take `(statement, type?, args?)`. These sort out what followed the statement.

/** How many of the values are types, of at most `most`. `undefined` holds a type's place if more follows. */
export function typeCount(rest: readonly unknown[], most: number): number {
  let count = 0;
  while (count < most && (isResultType(rest[count]) || (rest[count] === undefined && count < rest.length - 1))) count++;
  return count;
}

export function argumentsAt(rest: readonly unknown[], index: number): unknown {
  if (rest.length > index + 1 && rest.slice(index + 1).some((value) => value !== undefined)) return TOO_MANY_ARGUMENTS;
  return rest.length > index ? rest[index] : NO_ARGUMENTS;
}

export function typeAt(rest: readonly unknown[], index: number, count: number): object | undefined {
  return index < count ? (rest[index] as object | undefined) : undefined;
}
