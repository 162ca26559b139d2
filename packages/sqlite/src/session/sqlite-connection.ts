import { setImmediate } from "node:timers/promises";
import {
  type BeginOptions,
  type BoundValue,
  type Command,
  ConnectionError,
  type DriverConnection,
  IllegalTransactionStateError,
  Isolation,
  QueryTimeoutError,
  type Result,
  type RunOptions,
  type TransactionState,
  UnexpectedRollbackError,
} from "@quern/core";
import type { Handle } from "../binding/handle.ts";
import { translateError } from "../binding/translate-error.ts";
import { sqliteDialect } from "../language/sqlite-dialect.ts";
import type { Access } from "../language/statement-facts.ts";
import type { Database } from "../storage/database.ts";
import { RowStream } from "./row-stream.ts";
import { Wait } from "./wait.ts";

type Suspended = RunOptions["suspended"];

const ROLLED_BACK = "SQLite rolled the whole transaction back when a statement in it failed";

export class SqliteConnection implements DriverConnection {
  broken = false;
  dirty = false;

  readonly #handle: Handle;
  readonly #database: Database;
  /** Of the transaction that `begin` opened. */
  #options: BeginOptions | undefined;
  /** The savepoints of a transaction that SQLite has not been told of: it takes no lock before its first statement. */
  #unsent: string[] | undefined;
  #rolledBack = false;
  #wait: Wait | undefined;

  constructor(handle: Handle, database: Database) {
    this.#handle = handle;
    this.#database = database;
  }

  get transaction(): TransactionState {
    if (this.#rolledBack) return "rolledBack";
    return this.#unsent !== undefined || this.#started ? "open" : "none";
  }

  get #started(): boolean {
    return !this.broken && this.#handle.inTransaction;
  }

  async run(command: Command, options: RunOptions): Promise<Result> {
    return this.#call((wait) => this.#run(command, options, wait));
  }

  async *stream(command: Command, options: RunOptions): AsyncIterator<Result> {
    const statement = this.#handle.statement(command);
    if (statement.facts.access !== "read") return yield await this.run(command, options);

    const { streams } = this.#database;
    let stream: RowStream | undefined;
    const close = (): void => {
      if (stream !== undefined && streams.delete(stream)) stream.close();
    };
    const start = (): Result => {
      close();
      stream = new RowStream(this, this.#handle.cursor(statement, command), () => this.#database.openScratch());
      streams.add(stream);
      return stream.read();
    };
    try {
      let batch = await this.#call((wait) => this.#perform("read", options.suspended, wait, start));
      do {
        yield batch;
        batch = await this.#call(async (wait) => {
          await this.#giveTurn(wait);
          return (stream as RowStream).read();
        });
      } while (batch.rows.length > 0);
    } finally {
      close();
    }
  }

  batch(commands: readonly Command[], options: RunOptions): Promise<number[]> {
    return this.#call(async (wait) => {
      const counts: number[] = [];
      try {
        for (const command of commands) counts.push((await this.#run(command, options, wait)).count);
        return counts;
      } catch (error) {
        throw Object.assign(translateError(error), { entry: counts.length });
      }
    });
  }

  async bulkLoad(
    table: string,
    columns: readonly string[],
    rows: readonly BoundValue[][],
    options: RunOptions,
  ): Promise<number> {
    const head = `insert into ${table} (${columns.join(", ")}) values (`;
    const plan = sqliteDialect.plan([head, ...columns.slice(1).map(() => ", "), ")"]);
    const counts = await this.batch(rows.map(plan), options);
    return counts.reduce((sum, count) => sum + count, 0);
  }

  async cancel(): Promise<void> {
    this.#wait?.abort(new QueryTimeoutError("the statement was cancelled", { code: "SQLITE_INTERRUPT" }));
  }

  async begin(options: BeginOptions): Promise<void> {
    if (this.transaction !== "none") throw new IllegalTransactionStateError("the connection is in a transaction");
    this.#options = options;
    this.#unsent = [];
  }

  async isolation(): Promise<Isolation> {
    return Isolation.SERIALIZABLE;
  }

  async savepoint(name: string): Promise<void> {
    if (this.#unsent !== undefined) this.#unsent.push(name);
    else await this.#call(async () => this.#handle.query(`savepoint ${name}`));
  }

  async endSavepoint(name: string, keep: boolean): Promise<void> {
    if (this.#unsent !== undefined) {
      this.#unsent.length = this.#unsent.lastIndexOf(name);
      return;
    }
    await this.#call(async () => {
      if (!keep) this.#handle.query(`rollback to ${name}`);
      this.#handle.query(`release ${name}`);
    });
  }

  async commit(): Promise<void> {
    try {
      if (this.#rolledBack) throw new UnexpectedRollbackError(ROLLED_BACK);
      if (this.#unsent !== undefined) return;
      const suspended = this.#options?.suspended ?? [];
      await this.#call((wait) => this.#retry(suspended, wait, () => this.#handle.query("commit")));
    } finally {
      // A commit that a deferred constraint or a lock stopped leaves the transaction open.
      await this.rollback();
    }
  }

  async rollback(): Promise<void> {
    this.#options = this.#unsent = undefined;
    this.#rolledBack = false;
    if (this.#started) this.#handle.query("rollback");
    this.#database.writers.release(this);
  }

  async close(): Promise<void> {
    if (this.broken) return;
    this.broken = true;
    this.#options = this.#unsent = undefined;
    this.#wait?.abort(closed());
    const { streams, writers } = this.#database;
    for (const stream of streams) if (stream.owner === this && streams.delete(stream)) stream.close();
    this.#handle.close();
    writers.release(this);
  }

  /** Frames one call: `cancel` can reach it, and afterwards the transaction's state and the writer's turn are right. */
  async #call<T>(work: (wait: Wait) => Promise<T>): Promise<T> {
    if (this.broken) throw closed();
    if (this.#rolledBack) throw new IllegalTransactionStateError(`${ROLLED_BACK}, so nothing more can run in it`);
    this.#wait = new Wait(this.#database.settings.acquireTimeoutMs, "pool.acquireTimeoutMs");
    try {
      return await work(this.#wait);
    } catch (error) {
      this.#rolledBack = this.#options !== undefined && this.transaction === "none";
      throw error;
    } finally {
      this.#wait = undefined;
      if (!this.#started) this.#database.writers.release(this);
      if (this.transaction === "none") this.#options = undefined;
    }
  }

  #run(command: Command, options: RunOptions, wait: Wait): Promise<Result> {
    const statement = this.#handle.statement(command);
    const { access, changesSession } = statement.facts;
    this.dirty ||= changesSession;
    const work = (): Result => this.#handle.run(statement, command, options);
    if (access === "read" || !this.#options?.readOnly) return this.#perform(access, options.suspended, wait, work);
    return this.#perform("read", options.suspended, wait, () => this.#withoutWrites(work));
  }

  async #perform<T>(access: Access, suspended: Suspended, wait: Wait, work: () => T): Promise<T> {
    const { writers } = this.#database;
    if (this.#database.owesTurn()) await this.#giveTurn(wait);
    if (this.#unsent !== undefined) await this.#start(suspended, wait);
    if (access === "write" && !writers.tryAcquire(this)) await writers.acquire(this, suspended, wait);
    if (access === "write") this.#setOwnStreamsAside();
    return this.#retry(suspended, wait, work);
  }

  /** Takes the write lock at once, since a transaction that has read cannot wait for it without going stale. */
  async #start(suspended: Suspended, wait: Wait): Promise<void> {
    const { writers } = this.#database;
    // Beside its own suspended writer a transaction can still read.
    const writing = !this.#options?.readOnly && !writers.isHeldByOneOf(suspended);
    if (writing && !writers.tryAcquire(this)) await writers.acquire(this, suspended, wait);
    this.#setOwnStreamsAside();
    await this.#retry(suspended, wait, () => {
      this.#handle.query(writing ? "begin immediate" : "begin");
      for (const name of this.#unsent ?? []) this.#handle.query(`savepoint ${name}`);
      this.#unsent = undefined;
    });
  }

  #retry<T>(suspended: Suspended, wait: Wait, work: () => T): Promise<T> {
    wait.throwIfAborted();
    const inTransaction = this.#started;
    return wait.retry(work, () => {
      if (inTransaction && !this.#started) throw new UnexpectedRollbackError(ROLLED_BACK);
      if (this.#database.writeAheadLog) return;
      if (suspended.some((other) => #started in other && other.#started)) throw lockedOutBySelf();
      // Without a write-ahead log a reader holds up the writer, who may be the body of that reader's loop.
      for (const stream of this.#database.streams) stream.setAside();
    });
  }

  /** An open query would see its own connection's writes, and might never end. */
  #setOwnStreamsAside(): void {
    for (const stream of this.#database.streams) if (stream.owner === this) stream.setAside();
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

  async #giveTurn(wait: Wait): Promise<void> {
    await setImmediate();
    wait.throwIfAborted();
  }
}

function closed(): Error {
  return new ConnectionError("the connection is closed");
}

function lockedOutBySelf(): Error {
  return new IllegalTransactionStateError(
    "without journal_mode=wal SQLite has one writer or many readers, never both, so this would wait for ever for " +
      "the caller's own suspended transaction; join that transaction, or use a database with a write-ahead log",
  );
}
