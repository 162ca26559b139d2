import type { BeginOptions, DriverConnection } from "../driver/driver.ts";
import {
  CommitUnknownError,
  ConnectionError,
  IllegalTransactionStateError,
  PartialCommitError,
  QueryTimeoutError,
  TransactionClosedError,
  UnexpectedRollbackError,
} from "../errors/errors.ts";
import { deadline } from "../execution/deadline.ts";
import { interruptible } from "../execution/interruptible.ts";
import type { Isolation } from "./transaction-options.ts";

/** A rollback that takes longer has its connection closed, which rolls back too. */
const ROLLBACK_MS = 5000;

/** A transaction on the server: its connection, and what the server has done to it by itself. */
export class Transaction {
  readonly connection: DriverConnection;
  readonly suspended: readonly DriverConnection[];
  isolation: Isolation | undefined;
  /** It still has its connection. */
  open = true;
  savepoints = 0;
  /** How many times its connection has been used, and how many of those read a stream. */
  steps = 0;
  fetches = 0;
  /** A step is under way. */
  busy = false;
  readonly #release: () => void;
  readonly #timeoutMs: number | undefined;
  /** The failure after which the server would not go on. */
  #failure: unknown;
  /** A statement ended it, so its earlier work may be stored. */
  #escaped = false;
  #ended: AbortController | undefined;

  constructor(connection: DriverConnection, options: BeginOptions, release: () => void, timeoutMs: number | undefined) {
    this.connection = connection;
    this.suspended = options.suspended;
    this.isolation = options.isolation;
    this.#release = release;
    this.#timeoutMs = timeoutMs;
  }

  /** Aborts when it ends, for work in it that is waiting on something other than the server. */
  get ended(): AbortSignal {
    this.#ended ??= new AbortController();
    if (!this.open) this.#ended.abort(transactionClosed());
    return this.#ended.signal;
  }

  get healthy(): boolean {
    return this.connection.transaction === "open" && !this.connection.broken && !this.#escaped;
  }

  /** Whether rolling back to a savepoint is still possible. */
  get recoverable(): boolean {
    return this.healthy || (this.connection.transaction === "failed" && !this.connection.broken && !this.#escaped);
  }

  /** Why it is not healthy. */
  get failure(): unknown {
    return this.#failure;
  }

  /** Notes what a statement, which was started on a healthy transaction, has left of it. */
  inspect(error: unknown): void {
    if (this.healthy) return;
    this.#failure = error;
    const { transaction, broken } = this.connection;
    this.#escaped ||= transaction === "unknown" || (transaction === "none" && !broken);
  }

  /** The error for work that cannot run, because it is not healthy. */
  refusal(): Error {
    const details = { cause: this.#failure };
    if (this.#escaped) return new TransactionClosedError(ESCAPED, details);
    if (this.connection.broken)
      return new ConnectionError("the transaction's connection was lost, and nothing of it was stored", details);
    if (!this.recoverable)
      return new TransactionClosedError("the server rolled the transaction back after an earlier error", details);
    return new IllegalTransactionStateError(
      "the server refuses statements in this transaction since an earlier one failed; to recover from a failure, run the statement in a NESTED block",
      details,
    );
  }

  /** Returns only if everything was stored. */
  async commit(signal: AbortSignal | undefined): Promise<void> {
    if (!this.healthy) {
      const reason = this.connection.broken
        ? "its connection was lost"
        : "the server had given it up after a failed statement";
      await this.rollback();
      throw new UnexpectedRollbackError(`the transaction was rolled back, and nothing was stored: ${reason}`, {
        cause: this.#failure,
      });
    }
    const limit = deadline("commit", this.#timeoutMs, signal);
    try {
      await interruptible(this.connection, limit.signal, commitOrDoubt);
      this.#finish();
    } catch (error) {
      await this.rollback();
      throw error;
    } finally {
      limit.dispose();
    }
  }

  /** Throws only if something was stored all the same. */
  async rollback(): Promise<void> {
    await this.undo(async (connection) => {
      if (connection.transaction !== "none") await connection.rollback();
    });
    this.#finish();
    if (this.#escaped) throw new PartialCommitError(ESCAPED, { cause: this.#failure });
  }

  /** Runs a step that undoes work. If that fails or hangs, closing the connection undoes all of it. */
  async undo(step: (connection: DriverConnection) => Promise<void>): Promise<void> {
    const { connection } = this;
    if (connection.broken) return;
    const timer = setTimeout(() => void connection.close(), ROLLBACK_MS);
    try {
      await step(connection);
    } catch (error) {
      this.#failure ??= error;
      await connection.close();
    } finally {
      clearTimeout(timer);
    }
  }

  #finish(): void {
    this.open = false;
    this.#release();
    this.#ended?.abort(transactionClosed());
  }
}

const ESCAPED =
  "a statement ended the transaction by itself, or may have, as a procedure that commits can; what came before it may be stored, and cannot be rolled back";

function commitOrDoubt(connection: DriverConnection): Promise<void> {
  return connection.commit().catch(doubt);
}

function doubt(cause: unknown): never {
  if (!(cause instanceof ConnectionError || cause instanceof QueryTimeoutError)) throw cause;
  throw new CommitUnknownError(
    "the commit was sent, but no answer came: either all of the transaction is stored or none of it; check before running it again",
    { cause },
  );
}

export function transactionClosed(): TransactionClosedError {
  return new TransactionClosedError(
    "this work arrived after its transaction had ended, and was not run; await everything that a transaction starts, or give it REQUIRES_NEW or NOT_SUPPORTED",
  );
}
