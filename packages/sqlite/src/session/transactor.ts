import {
  type BeginOptions,
  IllegalTransactionStateError,
  type RunOptions,
  type TransactionState,
  UnexpectedRollbackError,
} from "@quern/core";
import type { Handle } from "../binding/handle.ts";
import { isBusy } from "../binding/translate-error.ts";
import type { Access } from "../language/statement-facts.ts";
import type { Database } from "../storage/database.ts";
import type { Wait } from "./wait.ts";
import type { Writer } from "./writer-queue.ts";

type Suspended = RunOptions["suspended"];

/** Why an attempt did nothing: another connection of the data source has the turn, or someone has SQLite's lock. */
const QUEUED = Symbol("queued");
const BUSY = Symbol("busy");
type Obstacle = typeof QUEUED | typeof BUSY;

const ROLLED_BACK = "SQLite rolled the whole transaction back when a statement in it failed";

/** One connection's transaction, and the locks that its statements need. */
export class Transactor {
  readonly #writer: Writer;
  readonly #handle: Handle;
  readonly #database: Database;
  /** Of the transaction that `begin` opened. */
  #options: BeginOptions | undefined;
  /** The savepoints of a transaction that SQLite has not been told of: it takes no lock before its first statement. */
  #unsent: string[] | undefined;
  #rolledBack = false;

  constructor(writer: Writer, handle: Handle, database: Database) {
    this.#writer = writer;
    this.#handle = handle;
    this.#database = database;
  }

  get state(): TransactionState {
    if (this.#rolledBack) return "rolledBack";
    return this.#unsent !== undefined || this.#handle.inTransaction ? "open" : "none";
  }

  /** Runs `work` once it has the locks for it. Gives a promise only if it has to wait. */
  perform<T>(access: Access, suspended: Suspended, wait: Wait, work: () => T): T | Promise<T> {
    this.#refuseIfRolledBack();
    const outcome = this.#attempt(access, suspended, work);
    return isObstacle(outcome) ? this.#persist(outcome, access, suspended, wait, work) : outcome;
  }

  /** Called after each call, to take note of a transaction that it ended. */
  settle(failed: boolean): void {
    if (this.#handle.inTransaction) return;
    this.#database.writers.release(this.#writer);
    if (this.#options === undefined || this.#unsent !== undefined) return;
    this.#rolledBack = failed;
    this.#options = undefined;
  }

  begin(options: BeginOptions): void {
    if (this.state !== "none") throw new IllegalTransactionStateError("the connection is in a transaction");
    this.#options = options;
    this.#unsent = [];
  }

  savepoint(name: string): void {
    this.#refuseIfRolledBack();
    if (this.#unsent === undefined) this.#handle.query(`savepoint ${name}`);
    else this.#unsent.push(name);
  }

  endSavepoint(name: string, keep: boolean): void {
    this.#refuseIfRolledBack();
    if (this.#unsent !== undefined) {
      this.#unsent.splice(this.#unsent.lastIndexOf(name));
      return;
    }
    if (!keep) this.#handle.query(`rollback to ${name}`);
    this.#handle.query(`release ${name}`);
  }

  /** Call `rollback` afterwards: a commit that a deferred constraint or a lock stops leaves the transaction open. */
  commit(wait: Wait): void | Promise<void> {
    if (this.#rolledBack) throw new UnexpectedRollbackError(ROLLED_BACK);
    if (this.#unsent !== undefined) return undefined;
    return this.perform("read", this.#options?.suspended ?? [], wait, () => void this.#handle.query("commit"));
  }

  rollback(): void {
    this.#options = this.#unsent = undefined;
    this.#rolledBack = false;
    if (this.#handle.inTransaction) this.#handle.query("rollback");
    this.#database.writers.release(this.#writer);
  }

  #attempt<T>(access: Access, suspended: Suspended, work: () => T): T | Obstacle {
    try {
      if (this.#unsent !== undefined && !this.#start(suspended)) return QUEUED;
      if (access !== "read" && this.#options?.readOnly) return this.#withoutWrites(work);
      if (access === "write" && !this.#database.writers.tryAcquire(this.#writer)) return QUEUED;
      if (access === "write") this.#setOwnStreamsAside();
      return work();
    } catch (error) {
      const lost = this.#options !== undefined && this.state === "none";
      if (isBusy(error) && !lost) return BUSY;
      throw error;
    }
  }

  async #persist<T>(first: Obstacle, access: Access, suspended: Suspended, wait: Wait, work: () => T): Promise<T> {
    for (let obstacle = first; ; ) {
      if (obstacle === QUEUED) await this.#database.writers.acquire(this.#writer, suspended, wait);
      else {
        if (!this.#database.writeAheadLog) this.#clearOwnReaders(suspended);
        await wait.backOff();
      }
      wait.throwIfAborted();
      const outcome = this.#attempt(access, suspended, work);
      if (!isObstacle(outcome)) return outcome;
      obstacle = outcome;
    }
  }

  /** Takes the write lock at once, since a transaction that has read cannot wait for it without going stale. */
  #start(suspended: Suspended): boolean {
    const { writers } = this.#database;
    // Beside its own suspended writer a transaction can still read.
    const writing = !this.#options?.readOnly && !writers.isHeldByOneOf(suspended);
    if (writing && !writers.tryAcquire(this.#writer)) return false;
    this.#setOwnStreamsAside();
    this.#handle.query(writing ? "begin immediate" : "begin");
    for (const name of this.#unsent ?? []) this.#handle.query(`savepoint ${name}`);
    this.#unsent = undefined;
    return true;
  }

  /** Without a write-ahead log a reader holds up the writer, who may be the body of that reader's loop. */
  #clearOwnReaders(suspended: Suspended): void {
    if (suspended.some((other) => (other as Writer).holdsLocks)) {
      throw new IllegalTransactionStateError(
        "without journal_mode=wal SQLite has one writer or many readers, never both, so this would wait for ever for " +
          "the caller's own suspended transaction; join that transaction, or use a database with a write-ahead log",
      );
    }
    for (const stream of this.#database.streams) stream.setAside();
  }

  /** An open query would see its own connection's writes, and might never end. */
  #setOwnStreamsAside(): void {
    for (const stream of this.#database.streams) if (stream.owner === this.#writer) stream.setAside();
  }

  // Switching `query_only` makes SQLite compile every statement again, so plain queries go without it.
  #withoutWrites<T>(work: () => T): T {
    const before = this.#handle.query("pragma query_only")[0]?.[0];
    this.#handle.query("pragma query_only = 1");
    try {
      return work();
    } finally {
      this.#handle.query(`pragma query_only = ${before}`);
    }
  }

  #refuseIfRolledBack(): void {
    if (this.#rolledBack) throw new IllegalTransactionStateError(`${ROLLED_BACK}, so nothing more can run in it`);
  }
}

function isObstacle(outcome: unknown): outcome is Obstacle {
  return outcome === QUEUED || outcome === BUSY;
}
