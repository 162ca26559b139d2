import type { Row } from "@quern/core";
import type { GridGroup, Load } from "../load/grid-answer.ts";
import { type GridRequest, junction, type Summary } from "../request/grid-request.ts";
import { isAbsent } from "../request/untrusted.ts";
import { type LoadOptions, parseLoadOptions, type SummaryOption } from "./parse-load-options.ts";
import { readFilter, testOf } from "./read-filter.ts";

export interface DevExtremeResult {
  /** Rows, or groups if the request has any. */
  data: Row[] | GridGroup[];
  /** The rows that pass the filter; -1 unless asked for. */
  totalCount: number;
  /** The top-level groups; -1 unless asked for. */
  groupCount: number;
  /** The values of `totalSummary`, by position. Absent unless asked for. */
  summary?: unknown[];
}

export async function answerDevExtreme(source: unknown, load: Load): Promise<DevExtremeResult> {
  const { items, rowCount = -1, groupCount = -1, summary } = await load(requestOf(parseLoadOptions(source)));
  return { data: items, totalCount: rowCount, groupCount, ...(summary && { summary }) };
}

function requestOf(options: LoadOptions): GridRequest {
  const { searchExpr, searchOperation, searchValue, group, select } = options;
  const searches = isAbsent(searchValue) ? [] : searchExpr.map((field) => testOf(field, searchOperation, searchValue));
  const request: GridRequest = {
    filter: junction("and", [readFilter(options.filter), junction("or", searches)]),
    sorts: options.sort.map(({ selector, desc }) => ({ field: selector, descending: desc })),
    groups: group.map(({ selector, desc, groupInterval }) => ({
      field: selector,
      descending: desc,
      interval: groupInterval,
    })),
    expanded: group.at(-1)?.isExpanded ?? true,
    skip: options.skip,
    take: options.take === 0 ? undefined : options.take,
    select: select.length === 0 ? undefined : select,
    totalSummaries: options.totalSummary.map(summaryOf),
    groupSummaries: options.groupSummary.map(summaryOf),
    countRows: options.requireTotalCount,
    countGroups: options.requireGroupCount,
  };
  return options.isCountQuery ? { ...request, take: 0, totalSummaries: [], countRows: true } : request;
}

function summaryOf({ selector, summaryType }: SummaryOption): Summary {
  return { type: summaryType, field: selector };
}
