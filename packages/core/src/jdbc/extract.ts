import type { Result } from "../driver/result.ts";
import { ParameterError } from "../errors/errors.ts";
import type { Executor } from "../execution/executor.ts";
import { RowStream } from "../execution/row-stream.ts";
import type { ResultSetExtractor } from "../rows/extractors.ts";
import { ResultSet } from "../rows/result-set.ts";
import type { Statement } from "../statement/sql.ts";
import { executeAll } from "./multiple-results.ts";

/** Runs a statement in the way that its extractor needs. */
export async function extract<T>(
  executor: Executor,
  statement: Statement,
  args: unknown,
  extractor: ResultSetExtractor<T>,
): Promise<T> {
  const toSet = (result: Result): ResultSet => new ResultSet(result, executor.engine.reader);
  if (typeof extractor === "function")
    return await executor.perform(statement, args, "all", (result) => extractor(toSet(result)));
  if (typeof extractor === "object" && extractor !== null) {
    if ("all" in extractor) return await extractor.all((await executeAll(executor, statement, args)).map(toSet));
    if ("stream" in extractor) {
      const batches = new RowStream(executor, statement, args, (batch) => [toSet(batch)]);
      try {
        return await extractor.stream(batches);
      } finally {
        await batches.return();
      }
    }
  }
  throw new ParameterError(
    "the last argument of query must be an extractor: a function of the ResultSet, or one of Extractors",
  );
}
