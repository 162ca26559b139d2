import { describe } from "../errors/describe.ts";
import { ParameterError } from "../errors/errors.ts";
import { checkOptionNames } from "../errors/suggestion.ts";
import type { Executor } from "../execution/executor.ts";
import { underOpenSavepoint } from "../transaction/under-open-savepoint.ts";
import { type BulkInsertOptions, BulkLoader } from "./bulk-loader.ts";

export function bulkInsert(
  outer: Executor,
  table: string | readonly string[],
  rows: Iterable<object> | AsyncIterable<object>,
  options: BulkInsertOptions = {},
): Promise<number> {
  return outer.compound(undefined, async (executor) => {
    checkOptionNames(options, ["columns", "onProgress"], "bulkInsert option");
    const loader = new BulkLoader(executor, table, options);
    if (typeof rows !== "object" || rows === null || !(Symbol.iterator in rows || Symbol.asyncIterator in rows)) {
      throw new ParameterError(`bulkInsert takes an iterable of objects, not ${describe(rows)}`);
    }
    if (!(Symbol.asyncIterator in rows)) return await executor.atomically(() => loader.load(rows));
    if (executor.place().frame === undefined) return await executor.atomically(() => loader.loadAsync(rows));
    return await underOpenSavepoint(executor.target, (claim) => loader.loadAsync(rows, claim));
  });
}
