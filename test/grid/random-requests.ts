import fc, { type Arbitrary } from "fast-check";
import type { AgFilter, AgRequest, DevExtremeRequest, Order, Total } from "./in-memory.ts";
import { AGES, DAYS, INSTANTS, SALARIES, staff, TEXTS } from "./staff.ts";

const of = <T>(values: readonly T[]): Arbitrary<T> => fc.constantFrom(...values);
const few = <T>(item: Arbitrary<T>, maxLength: number, minLength = 0): Arbitrary<T[]> =>
  fc.array(item, { minLength, maxLength });

const COMPARISONS = ["=", "<>", "<", "<=", ">", ">="];
const MATCHES = ["contains", "notcontains", "startswith", "endswith"];
const TEXT_FIELDS = ["name", "address.city", "team.title"];
const NUMBER_FIELDS = ["age", "months", "salary", "address.floor", "team.id"];
const SORTABLE = [...TEXT_FIELDS, ...NUMBER_FIELDS, "active", "born", "seenAt"];
const DATE_PARTS = ["year", "quarter", "month", "day", "dayOfWeek", "hour", "minute", "second"];

const text = of([...TEXTS, "a", "N", "%", "_", "\\", "!", "SALES", "*", "["]);
const number = of([...AGES, ...SALARIES, ...SALARIES.map(Number), 2, 7.5, 120, 3e10, -1e40]);
const american = (day: string): string => day.replace(/(\d+)-0?(\d+)-0?(\d+)/, "$2/$3/$1");
const date = of([...DAYS, ...DAYS.map(american), ...INSTANTS, "3/11/2024", "7/1/2024"]);

export const zone = of(["UTC", "America/New_York", "Europe/Berlin", "Australia/Lord_Howe", "Asia/Kathmandu"]);

const condition = fc.oneof(
  fc.tuple(of([...TEXT_FIELDS, "skills.label"]), of([...COMPARISONS, ...MATCHES]), text),
  fc.tuple(of(["tags"]), of(["=", "<>", ...MATCHES]), text),
  fc.tuple(of(NUMBER_FIELDS), of(COMPARISONS), number),
  fc.tuple(of(["born", "seenAt"]), of(COMPARISONS), date),
  fc.tuple(of(["active"]), fc.boolean()),
  fc.tuple(of([...SORTABLE, "tags", "team", "address"]), of(["=", "<>"]), of([null])),
);

function filter(depth: number): Arbitrary<unknown[]> {
  if (depth === 0) return condition;
  const inner = filter(depth - 1);
  const list = fc
    .tuple(few(inner, 3, 1), of([["and"], ["or"], ["or"], []]))
    .map(([parts, word]) => parts.flatMap((part, at) => (at === 0 ? [part] : [...word, part])));
  return fc.oneof(condition, list, fc.tuple(of(["!"]), inner));
}

const flags = { desc: fc.boolean(), isExpanded: fc.boolean() };
const group: Arbitrary<Order> = fc.oneof(
  fc.record({ ...flags, selector: of(SORTABLE) }),
  fc.record({ ...flags, selector: of(NUMBER_FIELDS), groupInterval: of([0.1, 2.5, 10, 1000]) }),
  fc.record({ ...flags, selector: of(["born", "seenAt", "seenAt"]), groupInterval: of(DATE_PARTS) }),
);
const total: Arbitrary<Total> = fc.oneof(
  fc.record({ selector: of(NUMBER_FIELDS), summaryType: of(["sum", "avg", "min", "max", "count"]) }),
  fc.record({ selector: of([...TEXT_FIELDS, "born", "seenAt"]), summaryType: of(["min", "max", "count"]) }),
);

export const devExtremeRequest: Arbitrary<DevExtremeRequest> = fc.record({
  filter: fc.oneof(of([[]]), filter(1), filter(3)),
  sort: few(fc.record({ selector: of(SORTABLE), desc: fc.boolean() }), 3),
  group: few(group, 3),
  totalSummary: few(total, 3),
  groupSummary: few(total, 2),
  skip: of([0, 0, 0, 1, 2, 5, 70]),
  take: of([0, 1, 3, 20]),
  requireTotalCount: fc.boolean(),
  requireGroupCount: fc.boolean(),
});

const COMMON = ["equals", "notEqual", "blank", "notBlank"];
const RANGES = [...COMMON, "lessThan", "lessThanOrEqual", "greaterThan", "greaterThanOrEqual", "inRange"];
const agDay = of([...DAYS, ...DAYS.map((day) => `${day} 00:00:00`)]);

function combined(simple: Arbitrary<AgFilter>): Arbitrary<AgFilter> {
  const joined = fc
    .tuple(few(simple, 3, 2), of(["AND", "OR"]))
    .map(([conditions, operator]) => ({ filterType: conditions[0]?.filterType as string, operator, conditions }));
  return fc.oneof(simple, joined);
}

const set = (values: readonly unknown[]): Arbitrary<AgFilter> =>
  fc.record({ filterType: of(["set"]), values: few(of([...values, null]), 6) });
const textFilter = combined(
  fc.record({
    filterType: of(["text"]),
    type: of([...COMMON, "contains", "notContains", "startsWith", "endsWith"]),
    filter: text,
  }),
);
const numberFilter = combined(
  fc.record({ filterType: of(["number"]), type: of(RANGES), filter: number, filterTo: number }),
);
const dateFilter = combined(fc.record({ filterType: of(["date"]), type: of(RANGES), dateFrom: agDay, dateTo: agDay }));
const columnFilter = fc.oneof(
  fc.tuple(of(TEXT_FIELDS), fc.oneof(textFilter, set(TEXTS))),
  fc.tuple(of(NUMBER_FIELDS), numberFilter),
  fc.tuple(of(["born", "seenAt"]), dateFilter),
  ...Object.entries({ age: AGES, salary: SALARIES, born: DAYS, seenAt: INSTANTS, active: [true, false] }).map(
    ([field, values]) => fc.tuple(of([field]), set(values)),
  ),
);

export const agRequest: Arbitrary<AgRequest> = fc
  .record({
    startRow: of([0, 0, 0, 2, 70]),
    size: of([0, 3, 100, 100]),
    sortModel: few(fc.record({ colId: of([...SORTABLE, "age", "months"]), sort: of(["asc", "desc"]) }), 3),
    filters: few(columnFilter, 2),
    levels: fc.shuffledSubarray(["name", "salary", "active", "born", "seenAt"] as const, { maxLength: 2 }),
    opened: fc.nat(2),
    through: of(staff),
    valueCols: fc.uniqueArray(
      fc.record({ field: of(["age", "months"]), aggFunc: of(["sum", "avg", "min", "max", "count"]) }),
      { selector: ({ field }) => field },
    ),
  })
  .map(({ startRow, size, sortModel, filters, levels, opened, through, valueCols }) => ({
    startRow,
    endRow: startRow + size,
    sortModel,
    filterModel: Object.fromEntries(filters),
    rowGroupCols: levels.map((field) => ({ id: field, field })),
    groupKeys: levels.slice(0, opened).map((field) => through[field]),
    valueCols: valueCols.map((column) => ({ id: column.field, ...column })),
  }));
