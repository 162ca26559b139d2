import { setTimeout } from "node:timers/promises";
import type {
  BeginOptions,
  BoundValue,
  CallOutcome,
  Command,
  DriverSettings,
  Isolation,
  Lexicon,
  PipelinedCall,
  PipeliningConnection,
  Result,
  RunOptions,
  TransactionState,
} from "@quern/core";
import type { Connector, OpenLink } from "../connecting/connector.ts";
import { callProcedure } from "../operations/call-procedure.ts";
import { insertWithKeys } from "../operations/insert-with-keys.ts";
import { loadRows, runBatch } from "../operations/run-batch.ts";
import { RowStream } from "./row-stream.ts";
import { Session } from "./session.ts";

interface OpenStream {
  readonly rows: RowStream;
  /** Resolves when the server has sent everything, or never will. */
  readonly ended: Promise<void>;
  readonly reads: boolean;
}

/** How long the unwanted rest of a query is read before killing it becomes the cheaper way. */
const DISCARD_MS = 50;

export class MysqlConnection implements PipeliningConnection {
  readonly #session: Session;
  #stream: OpenStream | undefined;

  constructor(open: OpenLink, connector: Connector, settings: DriverSettings) {
    this.#session = new Session(open, connector, settings);
  }

  get transaction(): TransactionState {
    return this.#session.transaction.state;
  }

  get broken(): boolean {
    return this.#session.link.broken;
  }

  get dirty(): boolean {
    return this.#session.changed || this.#session.transaction.tainted;
  }

  get lexicon(): Lexicon {
    return this.#session.runner.lexicon;
  }

  run(command: Command, options: RunOptions): Promise<Result> {
    const session = this.#session;
    if (options.want === "keys") return this.#cancellable(() => insertWithKeys(session, command, options.keyColumn));
    return this.#whenFree(() => session.runPrepared(command, options) ?? session.run(command));
  }

  pipeline(calls: readonly PipelinedCall[]): (Promise<Result> | undefined)[] {
    return calls.map(({ command, options }) =>
      options.want === "keys" ? undefined : this.#session.runPrepared(command, options),
    );
  }

  runAll(command: Command): Promise<Result[]> {
    const session = this.#session;
    return this.#cancellable(async () => {
      const statement = session.runner.statement(command);
      const replies = await session.send(statement, command);
      // After a procedure's result sets comes a reply that only ends the call.
      return (replies.length > 1 ? replies.slice(0, -1) : replies).map((reply) =>
        session.runner.read(statement, reply),
      );
    });
  }

  batch(commands: readonly Command[]): Promise<number[]> {
    return this.#cancellable(() => runBatch(this.#session, commands));
  }

  bulkLoad(table: string, columns: readonly string[], rows: readonly BoundValue[][]): Promise<number> {
    return this.#cancellable(() => loadRows(this.#session, table, columns, rows));
  }

  call(command: Command): Promise<CallOutcome> {
    return this.#cancellable(() => callProcedure(this.#session, command));
  }

  async *stream(command: Command): AsyncIterator<Result> {
    const stream = await this.#whenFree(async () => this.#openStream(command));
    try {
      for (let batch = await stream.rows.read(); batch !== undefined; batch = await stream.rows.read()) yield batch;
    } finally {
      await this.#abandon(stream);
    }
  }

  cancel(): Promise<void> {
    // A paused socket would never deliver the server's answer to the kill.
    this.#stream?.rows.interrupt();
    return this.#session.cancel();
  }

  begin(options: BeginOptions): Promise<void> {
    return this.#whenFree(() => this.#session.transaction.begin(options));
  }

  isolation(): Promise<Isolation> {
    return this.#whenFree(() => this.#session.transaction.isolation());
  }

  savepoint(name: string): Promise<void> {
    return this.#whenFree(() => this.#session.transaction.savepoint(name));
  }

  endSavepoint(name: string, keep: boolean): Promise<void> {
    return this.#whenFree(() => this.#session.transaction.endSavepoint(name, keep));
  }

  commit(): Promise<void> {
    return this.#whenFree(() => this.#session.transaction.commit());
  }

  async rollback(): Promise<void> {
    const stream = this.#stream;
    if (stream !== undefined) await stream.rows.buffer().catch(() => this.cancel());
    await this.#whenFree(() => this.#session.transaction.rollback());
  }

  close(): Promise<void> {
    return this.#session.link.close();
  }

  #cancellable<T>(work: () => Promise<T>): Promise<T> {
    return this.#whenFree(() => this.#session.cancellable(work));
  }

  #whenFree<T>(work: () => Promise<T>): Promise<T> {
    if (this.#stream === undefined && this.#session.cancelling === undefined) return work();
    return this.#free().then(work);
  }

  async #free(): Promise<void> {
    await this.#stream?.rows.buffer();
    await this.#session.cancelling;
  }

  #openStream(command: Command): OpenStream {
    const session = this.#session;
    const statement = session.runner.statement(command);
    const rows = new RowStream(session.link, (reply) => session.runner.read(statement, reply));
    const end = (failure?: { error: unknown }): void => {
      this.#stream = undefined;
      rows.end(failure);
    };
    const ended = session
      .cancellable(() => session.send(statement, command, rows))
      .then(
        () => end(),
        (error) => end({ error }),
      );
    this.#stream = { rows, ended, reads: statement.facts.reads };
    return this.#stream;
  }

  async #abandon({ rows, ended, reads }: OpenStream): Promise<void> {
    if (rows.ended) return;
    rows.discard();
    await Promise.race([ended, setTimeout(DISCARD_MS, undefined, { ref: false })]);
    if (reads && !rows.ended) await this.#session.cancel();
    await ended;
  }
}
