// Reads the parts of a request, which may hold anything.
import { LoadOptionsError, parseJson } from "@quern/core";
import { limits } from "../limits.ts";

export type Members = Readonly<Record<string, unknown>>;

export function refuse(message: string): never {
  throw new LoadOptionsError(message);
}

/** A name from the request, made harmless for a page or a log. */
export function quoted(name: string): string {
  return `"${name.slice(0, 80).replace(/[^\p{L}\p{N}_$. -]/gu, "?")}"`;
}

export function isAbsent(value: unknown): value is undefined | null | "" {
  return value === undefined || value === null || value === "";
}

export function readJson(text: string, what: string): unknown {
  if (text.length > limits.jsonCharacters) refuse(`${what} is longer than ${limits.jsonCharacters} characters`);
  try {
    return parseJson(text);
  } catch {
    return refuse(`${what} is not valid JSON`);
  }
}

export function readObject(value: unknown, what: string): Members {
  // This also keeps out a promise that was not awaited, which would pass for an empty request.
  if (Object.prototype.toString.call(value) === "[object Object]") return value as Members;
  return refuse(`${what} must be an object`);
}

/** A lone item is a list of one. */
export function readList<T>(value: unknown, what: string, most: number, read: (item: unknown, what: string) => T): T[] {
  const items: unknown[] = isAbsent(value) ? [] : Array.isArray(value) ? value : [value];
  if (items.length > most) refuse(`${what} has more than ${most} entries`);
  return Array.from(items, (item, at) => read(item, `${what}[${at}]`));
}

export function readName(value: unknown, what: string): string {
  if (typeof value === "string" && value !== "" && value.length <= limits.nameCharacters) return value;
  return refuse(`${what} must be the name of a field`);
}

export function readCount(value: unknown, what: string): number | undefined {
  if (isAbsent(value)) return undefined;
  const count = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  if (typeof count === "number" && Number.isSafeInteger(count) && count >= 0) return count;
  return refuse(`${what} must be a whole number from 0`);
}

export function readFlag(value: unknown, what: string, otherwise = false): boolean {
  if (isAbsent(value)) return otherwise;
  if (value === true || value === "true") return true;
  if (value === false || value === "false") return false;
  return refuse(`${what} must be true or false`);
}

/** One of `choices`, in any letter case. */
export function readChoice<T extends string>(value: unknown, what: string, choices: readonly T[]): T {
  const wanted = typeof value === "string" ? value.toLowerCase() : undefined;
  return (
    choices.find((choice) => choice.toLowerCase() === wanted) ?? refuse(`${what} must be one of: ${choices.join(" ")}`)
  );
}

/** Stops the reading of a filter as soon as it is too large. */
export class FilterBudget {
  #conditions = 0;
  #members = 0;

  depth(depth: number): void {
    if (depth > limits.filterDepth) refuse(`the filter is nested more than ${limits.filterDepth} deep`);
  }

  condition(): void {
    if (++this.#conditions > limits.conditions) refuse(`the filter has more than ${limits.conditions} conditions`);
  }

  members(count: number): void {
    this.#members += count;
    if (this.#members > limits.setMembers) refuse(`the set filters have more than ${limits.setMembers} values`);
  }
}
