import { setImmediate } from "node:timers/promises";
import {
  type BeginOptions,
  type BoundValue,
  type Command,
  ConnectionError,
  DONE,
  Isolation,
  QueryTimeoutError,
  type Result,
  type RunOptions,
  type TransactionState,
} from "@quern/core";
import type { Handle } from "../binding/handle.ts";
import { translateError } from "../binding/translate-error.ts";
import { sqliteDialect } from "../language/sqlite-dialect.ts";
import type { Database } from "../storage/database.ts";
import { FEWEST_ENTRIES, MultiRowInsert } from "./multi-row-insert.ts";
import { RowStream } from "./row-stream.ts";
import { Transactor } from "./transactor.ts";
import { Wait } from "./wait.ts";
import type { Writer } from "./writer-queue.ts";

export class SqliteConnection implements Writer {
  broken = false;
  dirty = false;

  readonly #handle: Handle;
  readonly #database: Database;
  readonly #transactor: Transactor;
  #wait: Wait | undefined;

  constructor(handle: Handle, database: Database) {
    this.#handle = handle;
    this.#database = database;
    this.#transactor = new Transactor(this, handle, database);
  }

  get transaction(): TransactionState {
    return this.#transactor.state;
  }

  get holdsLocks(): boolean {
    return this.#handle.inTransaction;
  }

  run(command: Command, options: RunOptions): Promise<Result> {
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
      let batch = await this.#call((wait) => this.#transactor.perform("read", options.suspended, wait, start));
      do {
        yield batch;
        batch = await this.#call(() => (stream as RowStream).read(), true);
      } while (batch.rows.length > 0);
    } finally {
      close();
    }
  }

  batch(commands: readonly Command[], options: RunOptions): Promise<number[]> {
    return this.#call(async (wait) => {
      const counts: number[] = [];
      let together: MultiRowInsert | undefined;
      try {
        while (counts.length < commands.length) {
          if (this.#database.owesTurn(together?.rows)) await giveTurn(wait);
          const start = counts.length;
          if (together?.store(commands, start, options)) {
            for (let row = 0; row < together.rows; row++) counts.push(1);
            continue;
          }
          together = undefined;
          const command = commands[start] as Command;
          const result = this.#run(command, options, wait);
          counts.push((result instanceof Promise ? await result : result).count);
          if (start === 0 && commands.length >= FEWEST_ENTRIES) together = MultiRowInsert.of(this.#handle, command);
        }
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

  begin(options: BeginOptions): Promise<void> {
    this.#transactor.begin(options);
    return DONE;
  }

  async isolation(): Promise<Isolation> {
    return Isolation.SERIALIZABLE;
  }

  savepoint(name: string): Promise<void> {
    return this.#call(() => this.#transactor.savepoint(name));
  }

  endSavepoint(name: string, keep: boolean): Promise<void> {
    return this.#call(() => this.#transactor.endSavepoint(name, keep), false);
  }

  commit(): Promise<void> {
    return this.#call((wait) => this.#transactor.commit(wait), false, true);
  }

  async rollback(): Promise<void> {
    this.#transactor.rollback();
  }

  async close(): Promise<void> {
    if (this.broken) return;
    this.broken = true;
    this.#wait?.abort(closed());
    const { streams } = this.#database;
    for (const stream of streams) if (stream.owner === this && streams.delete(stream)) stream.close();
    this.#handle.close();
    this.#transactor.rollback();
  }

  /** Frames one call, so that `cancel` can reach it. With `yields`, the event loop gets a turn first. With `ends`, no transaction outlasts it. */
  async #call<T>(work: (wait: Wait) => T | Promise<T>, yields = this.#database.owesTurn(), ends = false): Promise<T> {
    if (this.broken) throw closed();
    const wait = new Wait(this.#database.settings.acquireTimeoutMs, "pool.acquireTimeoutMs");
    this.#wait = wait;
    let failed = true;
    try {
      if (yields) await giveTurn(wait);
      const outcome = work(wait);
      const result = outcome instanceof Promise ? await outcome : outcome;
      failed = false;
      return result;
    } finally {
      this.#wait = undefined;
      this.#transactor.settle(failed);
      if (ends) this.#transactor.rollback();
    }
  }

  #run(command: Command, options: RunOptions, wait: Wait): Result | Promise<Result> {
    const statement = this.#handle.statement(command);
    const { access, changesSession } = statement.facts;
    this.dirty ||= changesSession;
    const work = (): Result => this.#handle.run(statement, command, options);
    return this.#transactor.perform(access, options.suspended, wait, work);
  }
}

async function giveTurn(wait: Wait): Promise<void> {
  await setImmediate();
  wait.throwIfAborted();
}

function closed(): Error {
  return new ConnectionError("the connection is closed");
}
