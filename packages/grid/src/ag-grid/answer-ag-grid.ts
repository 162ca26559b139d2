import type { Row } from "@quern/core";
import { limits } from "../limits.ts";
import type { GridGroup, Load } from "../load/grid-answer.ts";
import { type Filter, type GridRequest, type GroupSort, junction, SUMMARY_TYPES } from "../request/grid-request.ts";
import { readChoice, readCount, readFlag, readList, readName, readObject, refuse } from "../request/untrusted.ts";
import { readFilterModel } from "./read-filter-model.ts";

export interface AgGridOptions {
  /** As the grid's filter parameter of this name, which its requests leave out. By default both ends are excluded. */
  readonly inRangeInclusive?: boolean;
}

export interface AgGridResult {
  /** Rows, or for a level of groups each one's key, its aggregates and a `childCount` of its rows. */
  rowData: Row[];
  /** How many there are in all blocks. */
  rowCount: number;
}

interface GridColumn {
  readonly id: string;
  readonly field: string;
  readonly aggFunc: unknown;
}

/** The column in which the grid shows its groups. With one for each level, a dash and the level's id follow. */
const GROUP_COLUMN = "ag-Grid-AutoColumn";

export async function answerAgGrid(source: unknown, options: AgGridOptions, load: Load): Promise<AgGridResult> {
  const body = readObject(source, "the request");
  if (
    readFlag(body.pivotMode, "pivotMode") &&
    readList(body.pivotCols, "pivotCols", limits.groups, readColumn).length > 0
  ) {
    refuse("pivoting is not supported");
  }
  const levels = readList(body.rowGroupCols, "rowGroupCols", limits.groups, readColumn);
  const values = readList(body.valueCols, "valueCols", limits.summaries, readColumn);
  const sorts = readList(body.sortModel, "sortModel", limits.sorts, readSort);
  const keys = readList(body.groupKeys, "groupKeys", levels.length, (key) => key);
  const fieldOf = (column: string): string => [...levels, ...values].find(({ id }) => id === column)?.field ?? column;
  const opened = keys.map(
    (key, at): Filter => ({ kind: "test", field: (levels[at] as GridColumn).field, operator: "in", values: [key] }),
  );
  const skip = readCount(body.startRow, "startRow") ?? 0;
  const end = readCount(body.endRow, "endRow");
  if (end !== undefined && end < skip) refuse("endRow is before startRow");
  const block: GridRequest = {
    filter: junction("and", [readFilterModel(body.filterModel, fieldOf, options.inRangeInclusive ?? false), ...opened]),
    sorts: sorts.flatMap(({ id, descending }) =>
      id.startsWith(GROUP_COLUMN) ? [] : { field: fieldOf(id), descending },
    ),
    skip,
    take: end === undefined ? undefined : end - skip,
    groups: [],
    expanded: false,
    totalSummaries: [],
    groupSummaries: [],
    countRows: true,
    countGroups: false,
  };
  const level = levels[keys.length];
  if (level === undefined) {
    const { items, rowCount } = await load(block);
    return { rowData: items as Row[], rowCount: rowCount as number };
  }
  const { items, groupCount } = await load({
    ...block,
    groups: [{ field: level.field, descending: false }],
    groupSorts: sorts.flatMap(({ id, descending }): GroupSort[] => {
      if ([level.id, GROUP_COLUMN, `${GROUP_COLUMN}-${level.id}`].includes(id)) return [{ descending }];
      const summary = values.findIndex((column) => column.id === id);
      return summary === -1 ? [] : [{ summary, descending }];
    }),
    groupSummaries: values.map(({ field, aggFunc }) => ({
      field,
      type: readChoice(aggFunc, "aggFunc", SUMMARY_TYPES),
    })),
    countRows: false,
    countGroups: true,
  });
  return {
    rowData: (items as GridGroup[]).map((group) => groupRow(group, level, values)),
    rowCount: groupCount as number,
  };
}

function readColumn(item: unknown, what: string): GridColumn {
  const { id, field, aggFunc } = readObject(item, what);
  return { id: readName(id ?? field, `${what}.id`), field: readName(field ?? id, `${what}.field`), aggFunc };
}

function readSort(item: unknown, what: string): { id: string; descending: boolean } {
  const { colId, sort, type } = readObject(item, what);
  readChoice(type ?? "default", `${what}.type`, ["default"]);
  return {
    id: readName(colId, `${what}.colId`),
    descending: readChoice(sort, `${what}.sort`, ["asc", "desc"]) === "desc",
  };
}

/** A field holds one value, so another aggregate of it goes under its column's id. */
function groupRow({ key, count, summary = [] }: GridGroup, level: GridColumn, values: readonly GridColumn[]): Row {
  const cells = new Map<string, unknown>([[level.field, key]]);
  values.forEach(({ id, field }, at) => {
    const free = [field, id].find((name) => !cells.has(name));
    if (free !== undefined) cells.set(free, summary[at]);
  });
  return { childCount: count, ...nested([...cells].map(([path, value]) => [path.split("."), value])) };
}

/** The grid reads a dotted field from nested objects. */
function nested(cells: readonly [path: string[], value: unknown][]): Row {
  const names = new Set(cells.map(([path]) => path[0] as string));
  return Object.fromEntries(
    [...names].map((name) => {
      const inside = cells.filter(([path]) => path[0] === name);
      const own = inside.find(([path]) => path.length === 1);
      return [name, own ? own[1] : nested(inside.map(([path, value]) => [path.slice(1), value]))];
    }),
  );
}
