import { type DriverConnection, IllegalTransactionStateError } from "@quern/core";
import type { Wait } from "./wait.ts";

export interface Writer extends DriverConnection {
  /** SQLite knows of its transaction, which may keep others from reading or from committing. */
  readonly holdsLocks: boolean;
}

/** Gives a data source's connections their turn to write, in the order in which they asked. */
export class WriterQueue {
  #holder: DriverConnection | undefined;
  readonly #waiting = new Map<DriverConnection, Wait>();

  get taken(): boolean {
    return this.#holder !== undefined;
  }

  isHeldByOneOf(connections: readonly DriverConnection[]): boolean {
    return this.#holder !== undefined && connections.includes(this.#holder);
  }

  refuseSelfWait(suspended: readonly DriverConnection[]): void {
    if (!this.isHeldByOneOf(suspended)) return;
    throw new IllegalTransactionStateError(
      "SQLite has one writer at a time, and that is the caller's own suspended transaction, so this write would wait " +
        "for ever; join that transaction (REQUIRED or NESTED), or write in its afterCommit or afterRollback",
    );
  }

  /** Takes the turn if that needs no waiting. */
  tryAcquire(connection: DriverConnection): boolean {
    this.#holder ??= connection;
    return this.#holder === connection;
  }

  /** Call `release` afterwards even if this rejects: the turn may have come at the same moment. */
  async acquire(connection: DriverConnection, suspended: readonly DriverConnection[], wait: Wait): Promise<void> {
    this.refuseSelfWait(suspended);
    this.#waiting.set(connection, wait);
    try {
      while (!this.tryAcquire(connection)) await wait.pause();
    } finally {
      this.#waiting.delete(connection);
    }
  }

  /** Does nothing unless it is this connection's turn. */
  release(connection: DriverConnection): void {
    if (this.#holder !== connection) return;
    this.#waiting.delete(connection);
    const [next] = this.#waiting;
    this.#holder = next?.[0];
    next?.[1].wake();
  }
}
