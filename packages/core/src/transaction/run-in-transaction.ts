import { setTimeout as sleep } from "node:timers/promises";
import { annotate } from "../errors/annotate.ts";
import {
  ConcurrencyError,
  ConfigurationError,
  IllegalTransactionStateError,
  UnexpectedRollbackError,
} from "../errors/errors.ts";
import type { Target } from "../source/target.ts";
import type { Block } from "./block.ts";
import { LineOfWork } from "./line-of-work.ts";
import { openBlock } from "./open-block.ts";
import { checkTransactionOptions, type TransactionOptions } from "./transaction-options.ts";
import { TransactionStatus } from "./transaction-status.ts";

export type TransactionCallback<T> = (status: TransactionStatus) => T | PromiseLike<T>;

const DEFAULTS: TransactionOptions = {};

/** Runs `fn` in a block: commits when it returns, rolls back when it throws, and runs it again if `retry` allows. */
export async function runInTransaction<T>(
  target: Target,
  fn: TransactionCallback<T>,
  options = DEFAULTS,
  signal?: AbortSignal,
): Promise<T> {
  if (typeof fn !== "function")
    throw new ConfigurationError("a transaction takes its function first, then its options");
  if (options !== DEFAULTS) checkTransactionOptions(options);
  const { activity } = target.engine;
  activity.enterBlock();
  try {
    for (let attempt = 0; ; attempt++) {
      let block: Block | undefined;
      let own = true;
      try {
        const opened = await openBlock(target, options, signal);
        block = opened;
        const line = LineOfWork.branch(opened);
        let result: T;
        try {
          own = false;
          result = await line.run(() => fn(new TransactionStatus(opened)));
          line.ended = true;
          if (line.unfinished.length > 0) throw leftOpen("the transaction's function returned");
        } catch (error) {
          line.ended = true;
          await line.abandon().finally(() => opened.rollback(error));
          throw error;
        }
        own = true;
        await opened.commit();
        return result;
      } catch (error) {
        const undone = block?.role === "began" && block.frame?.outcome === "undone";
        if (attempt >= (options.retry ?? 0) || !undone || !isConflict(error)) throw own ? annotate(error) : error;
      }
      // Random, so that the transactions that collided do not meet again.
      await sleep(Math.random() * Math.min(250, 4 * 2 ** attempt));
    }
  } finally {
    activity.leaveBlock();
  }
}

export function leftOpen(when: string): IllegalTransactionStateError {
  return new IllegalTransactionStateError(
    `${when} while a transaction that it began was still open, so that was rolled back; commit it first`,
  );
}

// A conflict that the function caught still ends the transaction, and comes back as the cause of the next error.
function isConflict(error: unknown): boolean {
  if (error instanceof ConcurrencyError) return true;
  return (
    (error instanceof UnexpectedRollbackError || error instanceof IllegalTransactionStateError) &&
    isConflict(error.cause)
  );
}
