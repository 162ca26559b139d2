import { QueryTimeoutError } from "../errors/errors.ts";
import { onAbort } from "./on-abort.ts";

/** One signal for a timeout and any number of other signals. */
export interface Deadline {
  readonly signal: AbortSignal | undefined;
  dispose(): void;
}

const NEVER: Deadline = { signal: undefined, dispose() {} };

export function deadline(
  what: string,
  timeoutMs: number | undefined,
  ...sources: (AbortSignal | undefined)[]
): Deadline {
  if (timeoutMs === undefined && sources.every((source) => source === undefined)) return NEVER;
  const signals = sources.filter((source) => source !== undefined);
  const settled = signals.find((source) => source.aborted);
  if (settled !== undefined || (timeoutMs === undefined && signals.length === 1)) {
    return { signal: settled ?? signals[0], dispose: NEVER.dispose };
  }
  const controller = new AbortController();
  const stops = signals.map((source) => onAbort(source, () => controller.abort(source.reason)));
  const expire = (): void =>
    controller.abort(new QueryTimeoutError(`the ${what} ran past its timeout of ${timeoutMs} ms`));
  const timer = timeoutMs === undefined ? undefined : setTimeout(expire, timeoutMs);
  return {
    signal: controller.signal,
    dispose() {
      clearTimeout(timer);
      for (const stop of stops) stop();
    },
  };
}
