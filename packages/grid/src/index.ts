// What users get from `quern/grid`. Everything here is promised for every later release.
export { LoadOptionsError } from "@quern/core";
export type { AgGridResult } from "./ag-grid/answer-ag-grid.ts";
export type { DevExtremeResult } from "./devextreme/answer-devextreme.ts";
export { type LoadOptions, parseLoadOptions } from "./devextreme/parse-load-options.ts";
export { GridDataProvider } from "./grid-data-provider.ts";
export type { GridQuery } from "./grid-query.ts";
export type { GridGroup } from "./load/grid-answer.ts";
