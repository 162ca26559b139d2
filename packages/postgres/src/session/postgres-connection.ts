import {
  type BeginOptions,
  type BoundValue,
  type CallOutcome,
  type Command,
  type DriverSettings,
  IllegalTransactionStateError,
  type Isolation,
  type Lexicon,
  type PipelinedCall,
  type PipeliningConnection,
  type Result,
  type RunOptions,
  type TransactionState,
} from "@quern/core";
import { plainStep } from "../wire/exchange.ts";
import type { Wire } from "../wire/wire.ts";
import { call } from "./call.ts";
import { bulkLoad, copyIn } from "./copy.ts";
import { copyBatch } from "./copy-batch.ts";
import { Cursor } from "./cursor.ts";
import { Runner } from "./runner.ts";
import { Session } from "./session.ts";
import type { SchemaVersion } from "./statement-cache.ts";

/** What the connections of one driver have in common. */
export interface ConnectionContext {
  readonly settings: DriverSettings;
  readonly schema: SchemaVersion;
  open(database?: string): Promise<Wire>;
}

export class PostgresConnection implements PipeliningConnection {
  readonly #context: ConnectionContext;
  readonly #cursors = new Set<Cursor>();
  #runner: Runner;
  #savepoints: readonly string[] = [];
  #streams = 0;
  #closed = false;

  constructor(wire: Wire, context: ConnectionContext) {
    this.#context = context;
    this.#runner = this.#runnerOn(wire);
  }

  get transaction(): TransactionState {
    return this.#streamInOwnTransaction() ? "none" : this.#session.transaction;
  }

  get broken(): boolean {
    return this.#session.wire.lost !== undefined;
  }

  get dirty(): boolean {
    return this.#runner.dirty || this.#session.settingsChanged || this.#cursors.size > 0;
  }

  get lexicon(): Lexicon {
    return this.#session.lexicon;
  }

  get #session(): Session {
    return this.#runner.session;
  }

  run(command: Command, options: RunOptions): Promise<Result> {
    if (this.#cursors.size > 0) return this.#perform(() => this.#runner.run(command, options));
    this.#session.cancelled = false;
    return this.#runner.run(command, options);
  }

  pipeline(calls: readonly PipelinedCall[]): (Promise<Result | undefined> | undefined)[] {
    const runner = this.#runner;
    runner.session.cancelled = false;
    return runner.session.wire.gather(() =>
      calls.map(({ command, options }) => {
        const statement = runner.statements.find(command, options);
        return statement && runner.attempt(statement, command, options, () => undefined);
      }),
    );
  }

  async *stream(command: Command, options: RunOptions): AsyncGenerator<Result> {
    const cursor = new Cursor(this.#runner, `quern_cursor_${++this.#streams}`, this.#savepoints);
    await this.#perform(() => cursor.open(command, options, this.#context.settings.prepare));
    this.#cursors.add(cursor);
    try {
      for (let batch = await cursor.read(); batch; batch = await this.#readOn(cursor)) yield batch;
    } finally {
      this.#cursors.delete(cursor);
      await cursor.close();
    }
  }

  batch(commands: readonly Command[]): Promise<number[]> {
    return this.#perform(async () => (await copyBatch(this.#runner, commands)) ?? this.#runner.batch(commands));
  }

  bulkLoad(table: string, columns: readonly string[], rows: readonly BoundValue[][]): Promise<number> {
    return this.#perform(() => bulkLoad(this.#runner, table, columns, rows));
  }

  copyIn(statement: string, data: AsyncIterable<string>): Promise<number> {
    return this.#perform(() => copyIn(this.#session, statement, data));
  }

  call(command: Command): Promise<CallOutcome> {
    return this.#perform(() => call(this.#runner, command));
  }

  cancel(): Promise<void> {
    return this.#session.cancel();
  }

  async begin({ isolation, readOnly }: BeginOptions): Promise<void> {
    if (this.#cursors.size > 0) await this.#perform(async () => {});
    const level = isolation ? ` isolation level ${isolation.replace("_", " ").toLowerCase()}` : "";
    this.#session.unsentBegin = `begin${level}${readOnly ? " read only" : ""}`;
  }

  async isolation(): Promise<Isolation> {
    const rows = await this.#perform(() => this.#session.lookUp("show transaction_isolation"));
    return String(rows[0]?.[0]).replace(" ", "_").toUpperCase() as Isolation;
  }

  async savepoint(name: string): Promise<void> {
    await this.#perform(() => this.#session.execute(plainStep(`savepoint ${name}`)));
    this.#savepoints = [...this.#savepoints, name];
  }

  async endSavepoint(name: string, keep: boolean): Promise<void> {
    await this.#session.settle(keep ? `release ${name}` : `rollback to ${name}; release ${name}`);
    this.#savepoints = this.#savepoints.slice(0, Math.max(0, this.#savepoints.lastIndexOf(name)));
    if (keep) return;
    this.#runner.noteTransactionEnd();
    for (const cursor of this.#cursors) {
      if (cursor.scope === "transaction" && cursor.savepoints.includes(name)) cursor.expire();
    }
  }

  commit(): Promise<void> {
    return this.#end(this.#session.commit());
  }

  rollback(): Promise<void> {
    return this.#end(this.#session.rollback());
  }

  useDatabase(name: string): Promise<void> {
    return this.#perform(async () => {
      if (this.transaction !== "none") {
        throw new IllegalTransactionStateError("a script cannot change the database inside a transaction");
      }
      const previous = this.#session.wire;
      this.#runner = this.#runnerOn(await this.#context.open(name));
      this.#runner.dirty = true;
      await previous.close();
      if (this.#closed) await this.close();
    });
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#session.wire.close();
  }

  #runnerOn(wire: Wire): Runner {
    const { settings, schema } = this.#context;
    return new Runner(new Session(wire, settings.connectTimeoutMs), schema, settings.prepare);
  }

  /** Does one call's work, outside the transaction that a stream may have opened for itself. */
  async #perform<T>(work: () => Promise<T>): Promise<T> {
    this.#session.cancelled = false;
    await this.#streamInOwnTransaction()?.leaveTransaction();
    try {
      return await work();
    } finally {
      if (this.#session.transaction === "none") this.#expireCursors();
    }
  }

  #readOn(cursor: Cursor): Promise<Result | undefined> {
    this.#session.cancelled = false;
    // Its failure must not take another stream's transaction with it.
    return cursor.scope === "session" ? this.#perform(() => cursor.read()) : cursor.read();
  }

  #streamInOwnTransaction(): Cursor | undefined {
    if (this.#cursors.size === 0) return undefined;
    return [...this.#cursors].find((cursor) => cursor.scope === "ownTransaction");
  }

  async #end(ending: Promise<void>): Promise<void> {
    try {
      await ending;
    } finally {
      this.#savepoints = [];
      this.#runner.noteTransactionEnd();
      this.#expireCursors();
    }
  }

  #expireCursors(): void {
    for (const cursor of this.#cursors) if (cursor.scope === "transaction") cursor.expire();
  }
}
