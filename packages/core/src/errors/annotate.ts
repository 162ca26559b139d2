import { DataAccessError } from "./errors.ts";

/**
 * Gives one of our errors its statement and a stack that reaches the caller. Call it in the `catch` of the async
 * function that the caller awaits: V8 then walks the chain of awaits, and calls that succeed pay nothing.
 */
export function annotate(error: unknown, statement?: string): unknown {
  if (!(error instanceof DataAccessError)) return error;
  if (statement !== undefined) error.statement ??= statement;
  Error.captureStackTrace(error, annotate);
  return error;
}

/** Says which entry of a batch failed. `first` is the place of the entry that the error's own `entry` counts from. */
export function atEntry(error: unknown, first: number, certain: boolean): unknown {
  if (!(error instanceof DataAccessError) || (error.entry === undefined && !certain)) return error;
  error.entry = first + (error.entry ?? 0);
  error.message += ` (entry ${error.entry})`;
  return error;
}

/** Reports a fault in a callback whose failure must not look like the failure of the work that it follows. */
export function warnOf(callback: string, cause: unknown): void {
  const reason = cause instanceof Error ? cause.message : String(cause);
  process.emitWarning(Object.assign(new Error(`${callback} threw: ${reason}`, { cause }), { name: "QuernWarning" }));
}
