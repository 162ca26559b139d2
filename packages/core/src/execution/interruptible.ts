import type { DriverConnection } from "../driver/driver.ts";
import { CommitUnknownError, PartialCommitError, QueryTimeoutError } from "../errors/errors.ts";
import { onAbort } from "./on-abort.ts";

/** How long a server gets to act on a cancel request before its connection is closed. */
const GRACE_MS = 2000;
/** A request that overtakes its statement cancels nothing, so it is repeated. */
const REPEAT_MS = 200;

export type Work<T> = (connection: DriverConnection) => Promise<T>;

/**
 * Runs `work`, and cancels it on the server if `signal` aborts. Work that finishes all the same gives its result,
 * because it did happen. When this settles, no cancel request is left that could hit a later statement.
 */
export function interruptible<T>(
  connection: DriverConnection,
  signal: AbortSignal | undefined,
  work: Work<T>,
): Promise<T> {
  return signal === undefined ? work(connection) : watch(connection, signal, work);
}

async function watch<T>(connection: DriverConnection, signal: AbortSignal, work: Work<T>): Promise<T> {
  signal.throwIfAborted();
  let running = true;
  let closed = false;
  let stopping: Promise<void> | undefined;
  let repeat: NodeJS.Timeout | undefined;
  let grace: NodeJS.Timeout | undefined;
  let abandoned: Promise<void>;

  const close = (): Promise<void> => {
    closed = true;
    return connection.close();
  };
  const cancel = (): void => {
    const again = (): void => {
      if (running) repeat = setTimeout(cancel, REPEAT_MS);
    };
    stopping = Promise.race([connection.cancel().then(again, close), abandoned]);
  };
  const stopListening = onAbort(signal, () => {
    abandoned = new Promise((resolve) => {
      grace = setTimeout(() => resolve(close()), GRACE_MS);
    });
    cancel();
  });

  try {
    return await work(connection);
  } catch (cause) {
    // What was stored matters more than why the work stopped.
    if (!signal.aborted || cause instanceof CommitUnknownError || cause instanceof PartialCommitError) throw cause;
    if (!closed || !(signal.reason instanceof QueryTimeoutError)) throw signal.reason;
    const problem = "the server did not confirm cancelling it, so a write outside a transaction may yet be stored";
    throw new QueryTimeoutError(`${signal.reason.message}; ${problem}`, { cause });
  } finally {
    running = false;
    stopListening();
    clearTimeout(repeat);
    if (stopping !== undefined) await stopping;
    clearTimeout(grace);
  }
}
