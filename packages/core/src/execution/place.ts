import type { Command } from "../driver/dialect.ts";
import type { DriverConnection } from "../driver/driver.ts";
import { IllegalTransactionStateError } from "../errors/errors.ts";
import type { Held, Target } from "../source/target.ts";
import { controlsTransaction } from "../sql/controls-transaction.ts";
import type { Block } from "../transaction/block.ts";
import type { Frame } from "../transaction/frame.ts";
import { currentBlock, suspendedConnections } from "../transaction/line-of-work.ts";
import { freeHeld } from "../transaction/open-block.ts";
import { interruptible, type Work } from "./interruptible.ts";

/** Where a call runs: in the caller's transaction, on a held connection, or on the pool. Fixed when the call is made. */
export class Place {
  readonly target: Target;
  readonly block: Block | undefined;
  readonly frame: Frame | undefined;
  readonly held: Held | undefined;
  readonly suspended: readonly DriverConnection[];

  constructor(target: Target, block = currentBlock(target)) {
    this.target = target;
    // A block without a transaction has nothing more to say once it has ended.
    this.block = block?.completed && block.frame === undefined ? undefined : block;
    this.frame = block?.frame;
    const transaction = this.frame?.transaction;
    // Those that it suspended may have ended since, and their connections gone to others.
    const suspended = transaction?.suspended.length === 0 ? transaction.suspended : suspendedConnections(target);
    this.suspended =
      suspended.length === 0 ? suspended : suspended.filter((other) => other !== transaction?.connection);
    this.held = this.frame === undefined ? freeHeld(target, this.suspended) : undefined;
  }

  get pooled(): boolean {
    return this.frame === undefined && this.held === undefined;
  }

  /** Refuses a command that would pull the connection from under its owner. */
  check(command: Command): void {
    const { engine } = this.target;
    if (this.held === undefined) engine.driver.checkPooled?.(command);
    if (
      this.frame !== undefined &&
      engine.dialect.sql !== undefined &&
      controlsTransaction(command.text, engine.dialect.lexicon)
    ) {
      throw new IllegalTransactionStateError(
        "a statement cannot begin or end a transaction inside one that a manager runs; nest with the manager",
      );
    }
  }

  /** Runs `work` with the connection to itself. */
  use<T>(work: Work<T>, signal: AbortSignal | undefined): Promise<T> {
    if (this.frame !== undefined) return this.frame.run(work, signal);
    return this.held === undefined ? this.#borrow(work, signal) : useHeld(this.held, work, signal);
  }

  async #borrow<T>(work: Work<T>, signal: AbortSignal | undefined): Promise<T> {
    const { pool } = this.target.engine;
    const connection = pool.take() ?? (await pool.acquire(signal, this.suspended));
    try {
      const result = await interruptible(connection, signal, work);
      if (connection.transaction === "none") return result;
      throw new IllegalTransactionStateError(
        "the statement left a transaction open on a pooled connection, so that was rolled back; use jdbc.transaction, or hold a connection with getConnection",
      );
    } finally {
      pool.release(connection);
    }
  }
}

export async function useHeld<T>(held: Held, work: Work<T>, signal: AbortSignal | undefined): Promise<T> {
  held.closing.throwIfAborted();
  await held.turns.take(signal);
  try {
    return await interruptible(held.connection, signal, work);
  } finally {
    held.turns.give();
  }
}
