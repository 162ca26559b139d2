import type { Row } from "@quern/core";
import type { GridRequest } from "../request/grid-request.ts";

export interface GridGroup {
  key: unknown;
  /** The next level's groups, or the rows; `null` on a last level that is not expanded. */
  items: GridGroup[] | Row[] | null;
  /** All the rows in it. */
  count: number;
  /** The values of `groupSummary`, by position. Absent unless asked for. */
  summary?: unknown[];
}

/** What a request is answered with, in any protocol. What it did not ask for is absent. */
export interface GridAnswer {
  readonly items: Row[] | GridGroup[];
  readonly rowCount?: number;
  readonly groupCount?: number;
  readonly summary?: unknown[];
}

export type Load = (request: GridRequest) => Promise<GridAnswer>;
