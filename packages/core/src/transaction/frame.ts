import {
  CommitUnknownError,
  PartialCommitError,
  TransactionClosedError,
  UnexpectedRollbackError,
} from "../errors/errors.ts";
import { interruptible, type Work } from "../execution/interruptible.ts";
import { Turns } from "../execution/turns.ts";
import { type Transaction, transactionClosed } from "./transaction.ts";

export type Hook = () => unknown;

/** Streams that were closed under their readers, by the end of the frame in which they were opened. */
export const closedCursors = new WeakSet<AsyncIterator<unknown>>();

/**
 * A transaction's top level, or one savepoint in it. A statement has the frame's turn while it runs, and a savepoint
 * has its parent's for as long as it is open, so that rolling one back can never erase anyone else's work.
 */
export class Frame {
  readonly transaction: Transaction;
  readonly parent: Frame | undefined;
  readonly afterCommit: Hook[] = [];
  readonly afterRollback: Hook[] = [];
  /** Streams that are open in it. They are closed when it ends. */
  readonly cursors = new Set<AsyncIterator<unknown>>();
  /** Absent while it is open, and when nobody can tell. */
  outcome: "kept" | "undone" | undefined;
  /** A participant failed, so it can only be rolled back. */
  doom: { readonly cause: unknown } | undefined;
  readonly #savepoint: string;
  readonly #turns = new Turns();
  #child: Frame | undefined;
  #ending: Promise<void> | undefined;
  #abandoned = false;

  constructor(transaction: Transaction, parent?: Frame, savepoint = "") {
    this.transaction = transaction;
    this.parent = parent;
    this.#savepoint = savepoint;
  }

  get closed(): boolean {
    return this.#ending !== undefined;
  }

  /** Whether it is `frame`, or a savepoint somewhere inside it. */
  isWithin(frame: Frame): boolean {
    return this === frame || (this.parent?.isWithin(frame) ?? false);
  }

  /** Throws at once if the frame has ended or the signal has aborted. */
  run<T>(work: Work<T>, signal: AbortSignal | undefined): Promise<T> {
    const waiting = this.#ask(signal);
    const step = (): Promise<T> => this.#step(work, signal, this.#turns);
    return waiting === undefined ? step() : waiting.then(step);
  }

  /** Opens a savepoint, once the statements and savepoints before it are done. */
  async nest(signal: AbortSignal | undefined): Promise<Frame> {
    await this.#ask(signal);
    try {
      const name = `quern_${++this.transaction.savepoints}`;
      await this.#step((connection) => connection.savepoint(name), signal);
      if (this.#abandoned) throw transactionClosed();
      this.#child = new Frame(this.transaction, this, name);
      return this.#child;
    } catch (error) {
      this.#turns.give();
      throw error;
    }
  }

  /** Rolls back to a savepoint that has no frame, if `allowed` when the turn comes, and says whether it did. */
  async undoTo(savepoint: string, earlierCursors: ReadonlySet<unknown>, allowed: () => boolean): Promise<boolean> {
    if (this.closed) return false;
    await this.#turns.take();
    try {
      if (this.#abandoned || !allowed()) return false;
      await this.#closeCursors(earlierCursors);
      await this.#undoSavepoint(savepoint);
      return this.transaction.healthy;
    } finally {
      this.#turns.give();
    }
  }

  /** Commits, or keeps the savepoint's work, after the statements that are waiting. If it throws, it has rolled back. */
  commit(signal: AbortSignal | undefined): Promise<void> {
    if (this.#ending === undefined) {
      this.#ending = this.#end(signal);
      return this.#ending;
    }
    return this.rollback().then(() => {
      throw new TransactionClosedError(
        "the transaction was rolled back before this block ended, so nothing of the block was stored",
      );
    });
  }

  /**
   * Waiting statements are refused, and open savepoints are rolled back first. If the frame is ending already this
   * only waits: a commit under way must store, and reports its own failure.
   */
  async rollback(): Promise<void> {
    if (this.#ending !== undefined) return this.#ending.catch(keepPartialCommit);
    this.#abandoned = true;
    const child = this.#child?.rollback();
    this.#ending = this.#end(undefined);
    await Promise.all([child, this.#ending]);
  }

  #ask(signal: AbortSignal | undefined): Promise<void> | undefined {
    signal?.throwIfAborted();
    if (this.closed) throw transactionClosed();
    return this.#turns.take(signal);
  }

  /** Gives back the `turn`, if there is one, when the work is done. */
  #step<T>(work: Work<T>, signal: AbortSignal | undefined, turn?: Turns): Promise<T> {
    const { transaction } = this;
    if (this.#abandoned || !transaction.healthy) {
      const refusal = this.#abandoned ? transactionClosed() : transaction.refusal();
      turn?.give();
      return Promise.reject(refusal);
    }
    const end = (error?: unknown): void => {
      transaction.busy = false;
      transaction.inspect(error);
      turn?.give();
    };
    const succeed = (result: T): T => {
      end();
      if (transaction.healthy) return result;
      throw transaction.refusal();
    };
    const fail = (error: unknown): never => {
      end(error);
      throw error;
    };
    transaction.steps++;
    transaction.busy = true;
    // Every statement of a transaction passes here, and an async function would cost it a second promise.
    try {
      return interruptible(transaction.connection, signal, work).then(succeed, fail);
    } catch (error) {
      return new Promise(() => fail(error));
    }
  }

  async #end(signal: AbortSignal | undefined): Promise<void> {
    const waiting = this.#turns.take();
    if (waiting !== undefined) await waiting;
    const { parent, transaction } = this;
    const keep = !this.#abandoned;
    try {
      if (this.cursors.size > 0 && (parent === undefined || !keep)) await this.#closeCursors();
      if (parent === undefined) await (keep ? transaction.commit(signal) : transaction.rollback());
      else await (keep ? this.#keepIn(parent, signal) : this.#undoSavepoint());
      this.outcome = keep ? "kept" : "undone";
    } catch (error) {
      if (!(error instanceof CommitUnknownError || error instanceof PartialCommitError)) this.outcome = "undone";
      throw error;
    } finally {
      this.#abandoned = true;
      this.#turns.give();
      if (parent !== undefined) {
        parent.#child = undefined;
        parent.#turns.give();
      }
    }
  }

  async #keepIn(parent: Frame, signal: AbortSignal | undefined): Promise<void> {
    const { transaction } = this;
    try {
      if (transaction.recoverable && !transaction.healthy) {
        throw new UnexpectedRollbackError("the nested block was rolled back, because a statement in it failed", {
          cause: transaction.failure,
        });
      }
      await this.#step((connection) => connection.endSavepoint(this.#savepoint, true), signal);
    } catch (error) {
      await this.#closeCursors();
      await this.#undoSavepoint();
      throw error;
    }
    for (const hook of this.afterCommit.splice(0)) parent.afterCommit.push(hook);
    for (const hook of this.afterRollback.splice(0)) parent.afterRollback.push(hook);
    for (const cursor of this.cursors) parent.cursors.add(cursor);
  }

  async #undoSavepoint(name = this.#savepoint): Promise<void> {
    const { transaction } = this;
    if (transaction.recoverable) await transaction.undo((connection) => connection.endSavepoint(name, false));
  }

  async #closeCursors(except?: ReadonlySet<unknown>): Promise<void> {
    for (const cursor of this.cursors) {
      if (except?.has(cursor)) continue;
      this.cursors.delete(cursor);
      closedCursors.add(cursor);
      await this.transaction.undo(async () => void (await cursor.return?.()));
    }
  }
}

function keepPartialCommit(error: unknown): void {
  if (error instanceof PartialCommitError) throw error;
}
