import { limits } from "../limits.ts";
import { type Comparison, type Filter, junction, not, type TextMatch } from "../request/grid-request.ts";
import {
  FilterBudget,
  isAbsent,
  type Members,
  quoted,
  readChoice,
  readList,
  readName,
  readObject,
  refuse,
} from "../request/untrusted.ts";

const FILTER_TYPES = ["text", "number", "bigint", "date", "set", "multi"] as const;
const OPERATORS = {
  equals: "=",
  lessThan: "<",
  lessThanOrEqual: "<=",
  greaterThan: ">",
  greaterThanOrEqual: ">=",
  contains: "contains",
  startsWith: "startswith",
  endsWith: "endswith",
} as const;
const OPPOSITES = { notEqual: "equals", notContains: "contains", notBlank: "blank" } as const;
const OPTIONS = [...keysOf(OPERATORS), ...keysOf(OPPOSITES), ...(["inRange", "blank", "true", "false"] as const)];

interface Context {
  readonly field: string;
  /** Where in the request this is, for errors. */
  readonly what: string;
  readonly inRangeInclusive: boolean;
  readonly budget: FilterBudget;
}

/** Reads AG Grid's filters, which are keyed by column. */
export function readFilterModel(
  model: unknown,
  fieldOf: (column: string) => string,
  inRangeInclusive: boolean,
): Filter | undefined {
  if (isAbsent(model)) return undefined;
  const budget = new FilterBudget();
  const filters = Object.entries(readObject(model, "filterModel")).map(([column, filter]) => {
    const field = fieldOf(readName(column, "a key of filterModel"));
    return readColumnFilter(filter, { field, what: `the filter of ${quoted(column)}`, inRangeInclusive, budget }, 1);
  });
  return junction("and", filters);
}

function readColumnFilter(given: unknown, context: Context, depth: number, outerType?: string): Filter | undefined {
  const { field, what, budget } = context;
  budget.depth(depth);
  budget.condition();
  if (isAbsent(given)) return undefined;
  const model = readObject(given, what);
  const filterType = readChoice(model.filterType ?? outerType, `filterType in ${what}`, FILTER_TYPES);
  const parts = (list: unknown): (Filter | undefined)[] =>
    readList(list, what, limits.conditions, (part) => readColumnFilter(part, context, depth + 1, filterType));
  if (filterType === "multi") return junction("and", parts(model.filterModels));
  if (filterType === "set") {
    if (!Array.isArray(model.values)) refuse(`${what} needs a list of values`);
    budget.members(model.values.length);
    return { kind: "test", field, operator: "in", values: model.values };
  }
  if (model.operator === undefined) return readCondition(model, filterType === "date", context);
  // Before version 29, there were always two conditions.
  const conditions = parts(model.conditions ?? [model.condition1, model.condition2]);
  return junction(readChoice(model.operator, `operator in ${what}`, ["and", "or"]), conditions);
}

function readCondition(model: Members, wholeDay: boolean, context: Context): Filter {
  const { field, what, inRangeInclusive } = context;
  const test = (operator: Comparison | TextMatch, name: string): Filter => {
    const value = model[name] ?? refuse(`${what} needs a value in ${name}`);
    return { kind: "test", field, operator, value, wholeDay };
  };
  const [from, to] = wholeDay ? ["dateFrom", "dateTo"] : ["filter", "filterTo"];
  const type = readChoice(model.type, `type in ${what}`, OPTIONS);
  switch (type) {
    case "notEqual":
    case "notContains":
    case "notBlank":
      return not(readCondition({ ...model, type: OPPOSITES[type] }, wholeDay, context));
    case "blank":
      return { kind: "test", field, operator: "blank" };
    case "true":
    case "false":
      return { kind: "test", field, operator: "=", value: type === "true" };
    case "inRange":
      return {
        kind: "and",
        filters: [test(inRangeInclusive ? ">=" : ">", from), test(inRangeInclusive ? "<=" : "<", to)],
      };
    default:
      return test(OPERATORS[type], from);
  }
}

function keysOf<T extends object>(table: T): (keyof T)[] {
  return Object.keys(table) as (keyof T)[];
}
