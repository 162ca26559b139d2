import { type Filter, junction, not } from "../request/grid-request.ts";
import { FilterBudget, readChoice, readName, refuse } from "../request/untrusted.ts";

export const OPERATORS = [
  "=",
  "<>",
  ">",
  ">=",
  "<",
  "<=",
  "contains",
  "notcontains",
  "startswith",
  "endswith",
] as const;

/** Reads DevExtreme's nested arrays. An empty one is no filter, wherever it stands. */
export function readFilter(given: unknown, budget = new FilterBudget(), depth = 1): Filter | undefined {
  if (!Array.isArray(given)) refuse('a filter is an array, such as ["name", "=", "Ann"]');
  budget.depth(depth);
  const [first, second, third] = given as unknown[];
  if (first === "!") {
    if (given.length !== 2) refuse('"!" takes one filter');
    const inner = readFilter(second, budget, depth + 1);
    return inner && not(inner);
  }
  if (Array.isArray(first)) return readJunction(given, budget, depth);
  budget.condition();
  if (given.length === 0) return undefined;
  const field = readName(first, "a condition's first entry");
  if (given.length === 2) return testOf(field, "=", second);
  if (given.length !== 3) refuse("a condition is [field, operator, value] or [field, value]");
  return testOf(field, readChoice(second, "a condition's operator", OPERATORS), third);
}

export function testOf(field: string, operator: (typeof OPERATORS)[number], value: unknown): Filter {
  if (operator === "<>") return not(testOf(field, "=", value));
  if (operator === "notcontains") return not(testOf(field, "contains", value));
  return { kind: "test", field, operator, value };
}

function readJunction(items: readonly unknown[], budget: FilterBudget, depth: number): Filter | undefined {
  const filters: (Filter | undefined)[] = [];
  let kind: "and" | "or" | undefined;
  for (let at = 0; at < items.length; at++) {
    if (at > 0) {
      const word = Array.isArray(items[at]) ? "and" : readChoice(items[at++], "a word between filters", ["and", "or"]);
      if ((kind ?? word) !== word) refuse('a filter mixes "and" and "or" in one list; nest one of them');
      if (at === items.length) refuse(`a filter ends with "${word}"`);
      kind = word;
    }
    filters.push(readFilter(items[at], budget, depth + 1));
  }
  return junction(kind ?? "and", filters);
}
