import type { DatePart } from "@quern/core";
import { limits } from "../limits.ts";
import { SUMMARY_TYPES } from "../request/grid-request.ts";
import {
  isAbsent,
  type Members,
  readChoice,
  readCount,
  readFlag,
  readJson,
  readList,
  readName,
  readObject,
  refuse,
} from "../request/untrusted.ts";
import { OPERATORS, readFilter } from "./read-filter.ts";

export interface SortOption {
  selector: string;
  desc: boolean;
}

export interface GroupOption extends SortOption {
  groupInterval?: number | DatePart;
  isExpanded: boolean;
}

export interface SummaryOption {
  selector?: string;
  summaryType: "sum" | "min" | "max" | "avg" | "count";
}

/** What DevExtreme asks for, with its defaults filled in. */
export interface LoadOptions {
  skip: number;
  /** 0 is all. */
  take: number;
  requireTotalCount: boolean;
  requireGroupCount: boolean;
  isCountQuery: boolean;
  filter: unknown[];
  searchExpr: string[];
  searchOperation: "=" | "<>" | ">" | ">=" | "<" | "<=" | "contains" | "notcontains" | "startswith" | "endswith";
  searchValue: unknown;
  sort: SortOption[];
  group: GroupOption[];
  totalSummary: SummaryOption[];
  groupSummary: SummaryOption[];
  select: string[];
}

const JSON_OPTIONS = ["filter", "searchExpr", "sort", "group", "totalSummary", "groupSummary", "select"];
const DATE_PARTS: readonly DatePart[] = ["year", "quarter", "month", "day", "dayOfWeek", "hour", "minute", "second"];

/**
 * Reads DevExtreme's request from a query string or a whole URL, its `URLSearchParams`, or an object: a parsed body or query. Other
 * parameters are ignored. A malformed request is a `LoadOptionsError`; fields and values are checked when it runs.
 */
export function parseLoadOptions(source: unknown): LoadOptions {
  const query = typeof source === "string" || source instanceof URLSearchParams;
  if (typeof source === "string" && /^\s*[[{]/.test(source))
    refuse("the request is JSON text, and must be parsed first");
  const given = query ? readQuery(source) : readObject(source, "the request");
  const list = <T>(name: string, most: number, read: (item: unknown, what: string) => T): T[] =>
    readList(decoded(given, name), name, most, read);
  const filter = decoded(given, "filter");
  if (!isAbsent(filter)) readFilter(filter);
  const operation = decoded(given, "searchOperation");
  return {
    skip: readCount(decoded(given, "skip"), "skip") ?? 0,
    take: readCount(decoded(given, "take"), "take") ?? 0,
    requireTotalCount: readFlag(given.requireTotalCount, "requireTotalCount"),
    requireGroupCount: readFlag(given.requireGroupCount, "requireGroupCount"),
    isCountQuery: readFlag(given.isCountQuery, "isCountQuery"),
    filter: isAbsent(filter) ? [] : (filter as unknown[]),
    searchExpr: list("searchExpr", limits.sorts, readName),
    searchOperation: isAbsent(operation) ? "contains" : readChoice(operation, "searchOperation", OPERATORS),
    searchValue: searchValueOf(given, query),
    sort: list("sort", limits.sorts, readSort),
    group: list("group", limits.groups, readGroup),
    totalSummary: list("totalSummary", limits.summaries, readSummary),
    groupSummary: list("groupSummary", limits.summaries, readSummary),
    select: list("select", limits.selected, readName),
  };
}

/** A form that is not DevExtreme's own is refused, since ignoring it would answer without the filter. */
function readQuery(source: string | URLSearchParams): Members {
  const parameters = new URLSearchParams(typeof source === "string" ? source.replace(/^[^?=&]*\?/, "") : source);
  const names = [...parameters.keys()];
  for (const name of JSON_OPTIONS) {
    const bracketed = names.some((other) => other.startsWith(`${name}[`));
    if (bracketed || parameters.getAll(name).length > 1) refuse(`${name} must be given once, as JSON`);
  }
  return Object.fromEntries(parameters);
}

function isJson(value: unknown): value is string {
  return typeof value === "string" && /^\s*[[{"]|^null$/.test(value);
}

function decoded(given: Members, name: string): unknown {
  const value = given[name];
  return isJson(value) ? readJson(value, name) : value;
}

/** Some clients write it as JSON, and others as the user typed it. */
function searchValueOf({ searchValue, searchExpr }: Members, query: boolean): unknown {
  if (!isJson(searchValue) || !(query || isJson(searchExpr))) return searchValue;
  try {
    const value: unknown = JSON.parse(searchValue);
    return typeof value === "string" || value === null ? value : searchValue;
  } catch {
    return searchValue;
  }
}

function entryOf(item: unknown, what: string): Members {
  return typeof item === "string" ? { selector: item } : readObject(item, what);
}

function readSort(item: unknown, what: string): SortOption {
  const { selector, desc } = entryOf(item, what);
  return { selector: readName(selector, `${what}.selector`), desc: readFlag(desc, `${what}.desc`) };
}

function readGroup(item: unknown, what: string): GroupOption {
  const { groupInterval, isExpanded } = entryOf(item, what);
  const group = { ...readSort(item, what), isExpanded: readFlag(isExpanded, `${what}.isExpanded`, true) };
  return isAbsent(groupInterval)
    ? group
    : { ...group, groupInterval: readInterval(groupInterval, `${what}.groupInterval`) };
}

function readInterval(value: unknown, what: string): number | DatePart {
  const width = typeof value === "string" && /^[\d.]+$/.test(value) ? Number(value) : value;
  if (typeof width !== "number") return readChoice(width, `${what}, unless it is a number,`, DATE_PARTS);
  return width >= 1e-6 && width <= 1e15 ? width : refuse(`${what} must be between 0.000001 and 10^15`);
}

function readSummary(item: unknown, what: string): SummaryOption {
  const { selector, summaryType: type } = readObject(item, what);
  const summaryType = readChoice(type, `${what}.summaryType`, SUMMARY_TYPES);
  if (summaryType === "count" && isAbsent(selector)) return { summaryType };
  return { selector: readName(selector, `${what}.selector`), summaryType };
}
