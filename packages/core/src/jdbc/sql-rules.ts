import type { SqlRules } from "../driver/dialect.ts";
import { UnsupportedOperationError } from "../errors/errors.ts";
import type { Executor } from "../execution/executor.ts";

/** The dialect's SQL, for a method that cannot work without it. */
export function sqlRules(executor: Executor, method: string, alternative: string): SqlRules {
  const { sql } = executor.engine.dialect;
  if (sql === undefined) throw new UnsupportedOperationError(`${method} needs a SQL database; here, ${alternative}`);
  return sql;
}
