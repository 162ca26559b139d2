// Both protocols over an array, written as plainly as possible. It shares no code with the product.
import { staff } from "./staff.ts";

type Item = (typeof staff)[number];
type Scalar = string | number | boolean | Date | null;
type Predicate = (item: Item) => boolean;

export interface Order {
  selector: string;
  desc: boolean;
  groupInterval?: number | string;
  isExpanded?: boolean;
}

export interface Total {
  selector: string;
  summaryType: string;
}

export interface DevExtremeRequest {
  filter: unknown[];
  sort: Order[];
  group: Order[];
  totalSummary: Total[];
  groupSummary: Total[];
  skip: number;
  take: number;
  requireTotalCount: boolean;
  requireGroupCount: boolean;
}

export interface AgFilter {
  filterType: string;
  type?: string;
  filter?: unknown;
  filterTo?: unknown;
  dateFrom?: string;
  dateTo?: string;
  values?: unknown[];
  operator?: string;
  conditions?: AgFilter[];
}

export interface AgRequest {
  startRow: number;
  endRow: number;
  sortModel: { colId: string; sort: string }[];
  filterModel: Record<string, AgFilter>;
  rowGroupCols: { id: string; field: string }[];
  groupKeys: unknown[];
  valueCols: { id: string; field: string; aggFunc: string }[];
}

/** All the values at a path: several in an array or a collection. */
export function valuesAt(item: unknown, path: string): Scalar[] {
  const step = (values: unknown[], name: string): unknown[] =>
    values.flatMap((value) => (value as Record<string, unknown> | null)?.[name] ?? [null]);
  return path.split(".").reduce(step, [item]) as Scalar[];
}

const valueAt = (item: Item, path: string): Scalar => valuesAt(item, path)[0] as Scalar;
const rank = (value: Scalar, path: string): Scalar => (value !== null && path === "salary" ? Number(value) : value);

function compare(a: unknown, b: unknown): number {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  return (a as number) < (b as number) ? -1 : Number((a as number) > (b as number));
}

const formats = new Map<string, Intl.DateTimeFormat>();

/** What clocks in the zone show, as `YYYY-MM-DD HH:mm:ss`. */
export function clock(date: Date, timeZone: string): string {
  if (!formats.has(timeZone))
    formats.set(timeZone, new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" }));
  return (formats.get(timeZone) as Intl.DateTimeFormat).format(date);
}

function isoOf(text: string): string {
  const [month = "", day = "", year] = text.split("/");
  return year === undefined ? text : `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
}

/** How a stored value stands to a request's: below 0 if it is less. */
function against(value: NonNullable<Scalar>, path: string, given: unknown, zone: string): number {
  if (path !== "seenAt" && path !== "born") {
    if (typeof value === "string" && path !== "salary")
      return compare(value.toLowerCase(), String(given).toLowerCase());
    return compare(Number(value), Number(given));
  }
  const text = isoOf(given as string);
  if (path === "born") return compare(value, (text.endsWith("Z") ? clock(new Date(text), zone) : text).slice(0, 10));
  if (text.endsWith("Z")) return compare(value, new Date(text));
  return compare(`${clock(value as Date, zone)} ${(value as Date).getUTCMilliseconds()}`, `${text} 00:00:00 0`);
}

function holds(order: number, operator: string): boolean {
  return (
    (order < 0 && operator.includes("<")) ||
    (order > 0 && operator.includes(">")) ||
    (order === 0 && operator.includes("="))
  );
}

function passes(item: Item, filter: unknown[], zone: string): boolean {
  if (filter[0] === "!") return !passes(item, filter[1] as unknown[], zone);
  if (typeof filter[0] !== "string") {
    const results = filter.filter(Array.isArray).map((part) => passes(item, part, zone));
    return filter.includes("or") ? results.includes(true) : !results.includes(false);
  }
  const [path, operator, given] = (filter.length === 2 ? [filter[0], "=", filter[1]] : filter) as [
    string,
    string,
    unknown,
  ];
  if (operator === "<>") return !passes(item, [path, "=", given], zone);
  if (operator === "notcontains") return !passes(item, [path, "contains", given], zone);
  return valuesAt(item, path).some((value) => {
    if (value === null || given === null) return value === given && operator === "=";
    const [text, part] = [value, given].map((one) => String(one).toLowerCase()) as [string, string];
    if (operator === "contains") return path === "tags" ? text === part : text.includes(part);
    if (operator === "startswith") return text.startsWith(part);
    if (operator === "endswith") return text.endsWith(part);
    return holds(against(value, path, given, zone), operator);
  });
}

function keyOf(item: Item, { selector, groupInterval }: Order, zone: string): Scalar {
  const value = valueAt(item, selector);
  if (value === null || groupInterval === undefined) return value;
  if (typeof groupInterval === "number") {
    const [cents, width] = [Number(value), groupInterval].map((number) => Math.round(number * 100)) as [number, number];
    return (Math.floor(cents / width) * width) / 100;
  }
  const local = new Date(`${value instanceof Date ? clock(value, zone) : `${value} 00:00:00`}Z`);
  const parts: Record<string, number> = {
    year: local.getUTCFullYear(),
    quarter: Math.floor(local.getUTCMonth() / 3) + 1,
    month: local.getUTCMonth() + 1,
    day: local.getUTCDate(),
    dayOfWeek: local.getUTCDay(),
    hour: local.getUTCHours(),
    minute: local.getUTCMinutes(),
    second: local.getUTCSeconds(),
  };
  return parts[groupInterval] as number;
}

function sorted(items: Item[], sorts: Order[]): Item[] {
  const by = (a: Item, b: Item, { selector, desc }: Order): number =>
    compare(rank(valueAt(a, selector), selector), rank(valueAt(b, selector), selector)) * (desc ? -1 : 1);
  return items.toSorted((a, b) => sorts.map((sort) => by(a, b, sort)).find(Boolean) ?? a.id - b.id);
}

function summarise(items: Item[], { selector, summaryType }: Total): unknown {
  if (summaryType === "count") return items.length;
  const values = items.flatMap((item) => rank(valueAt(item, selector), selector) ?? []).sort(compare);
  const sum = values.reduce((total: number, value) => total + Math.round(Number(value) * 100), 0) / 100;
  if (summaryType === "sum") return sum;
  if (values.length === 0) return null;
  return summaryType === "avg" ? sum / values.length : values.at(summaryType === "min" ? 0 : -1);
}

function partition(items: Item[], level: Order, zone: string): { key: Scalar; members: Item[] }[] {
  const groups = new Map<string, { key: Scalar; members: Item[] }>();
  for (const item of items) {
    const key = keyOf(item, level, zone);
    const group = groups.get(JSON.stringify(key)) ?? { key, members: [] };
    groups.set(JSON.stringify(key), { key, members: [...group.members, item] });
  }
  const { selector, desc } = level;
  return [...groups.values()].sort((a, b) => compare(rank(a.key, selector), rank(b.key, selector)) * (desc ? -1 : 1));
}

export function devExtremeInMemory(request: DevExtremeRequest, zone: string): unknown {
  const { group, groupSummary, totalSummary, skip, take } = request;
  const grouped = (items: Item[], [level, ...deeper]: Order[]): unknown[] =>
    level === undefined
      ? items
      : partition(items, level, zone).map(({ key, members }) => ({
          key,
          items: deeper.length === 0 && level.isExpanded === false ? null : grouped(members, deeper),
          count: members.length,
          summary: groupSummary.length === 0 ? undefined : groupSummary.map((total) => summarise(members, total)),
        }));
  const items = sorted(
    staff.filter((item) => passes(item, request.filter, zone)),
    request.sort,
  );
  const all = grouped(items, group);
  return {
    data: all.slice(skip, take === 0 ? undefined : skip + take),
    totalCount: request.requireTotalCount ? items.length : -1,
    groupCount: request.requireGroupCount && group.length > 0 ? all.length : -1,
    summary: totalSummary.length === 0 ? undefined : totalSummary.map((total) => summarise(items, total)),
  };
}

const AG_OPERATORS: Record<string, string> = {
  equals: "=",
  lessThan: "<",
  lessThanOrEqual: "<=",
  greaterThan: ">",
  greaterThanOrEqual: ">=",
};

function agPredicate(path: string, model: AgFilter, zone: string): Predicate {
  const { type = "", values, conditions, operator } = model;
  const as = (changes: Partial<AgFilter>): Predicate => agPredicate(path, { ...model, ...changes }, zone);
  if (conditions)
    return (item) => conditions[operator === "OR" ? "some" : "every"]((one) => agPredicate(path, one, zone)(item));
  if (values) return (item) => values.some((value) => JSON.stringify(value) === JSON.stringify(valueAt(item, path)));
  const opposite = { notEqual: "equals", notContains: "contains", notBlank: "blank" }[type];
  if (opposite) return (item) => !as({ type: opposite })(item);
  if (type === "blank") return (item) => (valueAt(item, path) ?? "") === "";
  if (type === "inRange") {
    return (item) =>
      as({ type: "greaterThan" })(item) &&
      as({ type: "lessThan", filter: model.filterTo, dateFrom: model.dateTo })(item);
  }
  if (model.filterType !== "date")
    return (item) => passes(item, [path, AG_OPERATORS[type] ?? type.toLowerCase(), model.filter], zone);
  return (item) => {
    const value = valueAt(item, path);
    const day = value instanceof Date ? clock(value, zone).slice(0, 10) : value;
    return day !== null && holds(compare(day, model.dateFrom?.slice(0, 10)), AG_OPERATORS[type] as string);
  };
}

export function agGridInMemory(request: AgRequest, zone: string): unknown {
  const { rowGroupCols, groupKeys, valueCols, sortModel } = request;
  const predicates = [
    ...Object.entries(request.filterModel).map(([path, model]) => agPredicate(path, model, zone)),
    ...groupKeys.map((key, at) =>
      agPredicate(rowGroupCols[at]?.field as string, { filterType: "set", values: [key] }, zone),
    ),
  ];
  const items = staff.filter((item) => predicates.every((predicate) => predicate(item)));
  const sorts = sortModel.map(({ colId, sort }) => ({ selector: colId, desc: sort === "desc" }));
  const level = rowGroupCols[groupKeys.length];
  let all: unknown[] = sorted(items, sorts);
  if (level !== undefined) {
    const groups = partition(items, { selector: level.field, desc: false }, zone).map(({ key, members }) => {
      const totals = valueCols.map(({ field, aggFunc }) => [
        field,
        summarise(members, { selector: field, summaryType: aggFunc }),
      ]);
      return { ...Object.fromEntries(totals), [level.field]: key, childCount: members.length } as Record<
        string,
        Scalar
      >;
    });
    type Group = (typeof groups)[number];
    const by = (a: Group, b: Group, { selector, desc }: Order): number =>
      selector in a
        ? compare(rank(a[selector] as Scalar, selector), rank(b[selector] as Scalar, selector)) * (desc ? -1 : 1)
        : 0;
    all = groups.sort((a, b) => sorts.map((sort) => by(a, b, sort)).find(Boolean) ?? 0);
  }
  return { rowData: all.slice(request.startRow, request.endRow), rowCount: all.length };
}
