import { OutParameter } from "../driver/bound-value.ts";
import type { Command } from "../driver/dialect.ts";
import type { DriverConnection, RunOptions } from "../driver/driver.ts";
import type { Result } from "../driver/result.ts";
import { annotate } from "../errors/annotate.ts";
import { ParameterError } from "../errors/errors.ts";
import { sourceClosed } from "../pool/connection-pool.ts";
import type { Engine } from "../source/engine.ts";
import type { Target } from "../source/target.ts";
import { type Statement, TaggedSql } from "../statement/sql.ts";
import type { StatementCompiler } from "../statement/statement-compiler.ts";
import { Template } from "../statement/template.ts";
import { runInTransaction } from "../transaction/run-in-transaction.ts";
import type { TransactionOptions } from "../transaction/transaction-options.ts";
import { type Deadline, deadline } from "./deadline.ts";
import { Place } from "./place.ts";
import type { TemplateSettings } from "./settings.ts";

/** Work that has a connection to itself. `signal` is for stopping between two statements. */
export type Job<T> = (connection: DriverConnection, place: Place, signal: AbortSignal | undefined) => Promise<T>;

/** Sends a template's statements to where they belong, under its settings. */
export class Executor {
  readonly target: Target;
  readonly engine: Engine;
  readonly settings: TemplateSettings;
  /** It serves a call that was under way before closing started. */
  readonly #admitted: boolean;

  constructor(target: Target, settings: TemplateSettings, admitted = false) {
    this.target = target;
    this.engine = target.engine;
    this.settings = settings;
    this.#admitted = admitted;
  }

  /**
   * Binds and runs one statement, and reads its result. Every simple method of a template is one call of this, so it
   * makes one promise where an async function would make two. It never throws. `"objects"` is for `ResultReader.list`.
   */
  perform<T>(
    statement: Statement | Command,
    args: unknown,
    want: RunOptions["want"] | "objects",
    read: (result: Result) => T | PromiseLike<T>,
    keyColumn?: string,
  ): Promise<T> {
    const { engine } = this;
    const wanted = want === "objects" ? "rows" : want;
    let command: Command | undefined;
    let limit: Deadline | undefined;
    const leave = <V>(outcome: V): V => {
      limit?.dispose();
      engine.activity.leave();
      return outcome;
    };
    const fail = (error: unknown): never => {
      throw this.annotate(leave(error), command ?? statement);
    };
    const finish = (result: Result): T | PromiseLike<T> => {
      try {
        return leave(read(result));
      } catch (error) {
        return fail(error);
      }
    };

    engine.activity.enter();
    try {
      if (isCommand(statement)) command = statement;
      else if (engine.compiler.dependsOnSession(statement)) {
        const bind = (compiler: StatementCompiler): Command =>
          compiler.bind(statement, args, this.settings.allowEmptyWhere);
        const job: Job<Result> = (connection, place) => {
          command = bind(engine.compiler.withLexicon(connection.lexicon));
          return this.runOn(connection, place, command, wanted, keyColumn);
        };
        return this.withConnection(job).then(finish, fail);
      } else command = engine.compiler.bind(statement, args, this.settings.allowEmptyWhere);

      const place = this.place();
      const bound = command;
      if (this.needsReadOnlyBlock(place, bound)) {
        return this.readOnly((executor) => executor.perform(bound, undefined, want, read, keyColumn)).then(leave, fail);
      }
      limit = this.deadline(place, bound);
      const { signal } = limit;
      const objectBuilder = want === "objects" ? engine.reader.objectBuilder : undefined;
      const options = { want: wanted, keyColumn, suspended: place.suspended, objectBuilder };
      const sent = engine.events.wanted
        ? engine.events.observe(bound, () => this.#send(place, bound, options, signal), rowCount)
        : this.#send(place, bound, options, signal);
      return sent.then(finish, fail);
    } catch (error) {
      return new Promise(() => fail(error));
    }
  }

  /** Runs a job on one connection, under one timeout. */
  async withConnection<T>(job: Job<T>, command?: Command): Promise<T> {
    const place = this.place();
    if (this.needsReadOnlyBlock(place, command))
      return this.readOnly((executor) => executor.withConnection(job, command));
    const limit = this.deadline(place, command);
    this.engine.activity.enter();
    try {
      return await place.use((connection) => job(connection, place, limit.signal), limit.signal);
    } finally {
      limit.dispose();
      this.engine.activity.leave();
    }
  }

  /** Runs and publishes one command of a job. */
  runOn(
    connection: DriverConnection,
    place: Place,
    command: Command,
    want: RunOptions["want"],
    keyColumn?: string,
  ): Promise<Result> {
    checkCommand(place, command);
    return this.engine.events.observe(
      command,
      () => connection.run(command, { want, keyColumn, suspended: place.suspended }),
      rowCount,
    );
  }

  /**
   * Runs a call that takes several steps. Closing waits for all of it, and the template's own `timeoutMs` bounds all
   * of it, whereas the data source's bounds each step.
   */
  async compound<T>(statement: Statement | undefined, steps: (executor: Executor) => Promise<T>): Promise<T> {
    const { timeoutMs, signal, ...rest } = this.settings;
    const limit = deadline("statement", timeoutMs, signal);
    this.engine.activity.enter();
    try {
      this.place();
      const settings = { ...rest, signal: limit.signal, timeoutMs: timeoutMs && Number.POSITIVE_INFINITY };
      return await steps(new Executor(this.target, settings, true));
    } catch (error) {
      throw this.annotate(error, statement);
    } finally {
      limit.dispose();
      this.engine.activity.leave();
    }
  }

  /** Runs `steps` all or nothing: in a transaction of their own, or under a savepoint in the caller's. */
  atomically<T>(steps: () => Promise<T>): Promise<T> {
    return runInTransaction(
      this.target,
      steps,
      { propagation: "NESTED", readOnly: this.settings.readOnly },
      this.settings.signal,
    );
  }

  /** Runs `steps` in one read-only transaction. */
  readOnly<T>(steps: (executor: Executor) => Promise<T>): Promise<T> {
    return this.compound(undefined, (executor) => {
      const options: TransactionOptions = { readOnly: true };
      return runInTransaction(this.target, () => steps(executor), options, executor.settings.signal);
    });
  }

  needsReadOnlyBlock(place: Place, command?: Command): boolean {
    return this.settings.readOnly === true && place.frame === undefined && !command?.blocking;
  }

  /** Binds now, unless the statement can be read only once its connection is known. */
  bindFor<T>(statement: Statement, bind: (compiler: StatementCompiler) => T): (connection: DriverConnection) => T {
    const { compiler } = this.engine;
    if (compiler.dependsOnSession(statement)) return (connection) => bind(compiler.withLexicon(connection.lexicon));
    const bound = bind(compiler);
    return () => bound;
  }

  /** Where a call that is made now runs. Throws if the data source takes no more. */
  place(): Place {
    const place = new Place(this.target);
    const underWay = this.#admitted || place.block !== undefined || place.suspended.length > 0;
    if (this.engine.closed && !underWay) throw sourceClosed();
    return place;
  }

  deadline(place: Place, command?: Command, also?: AbortSignal): Deadline {
    const { timeoutMs, signal } = this.settings;
    const own = timeoutMs === Number.POSITIVE_INFINITY ? undefined : timeoutMs;
    if (!command?.blocking)
      return deadline(
        "statement",
        timeoutMs === undefined ? this.engine.timeoutMs : own,
        signal,
        place.block?.signal,
        also,
      );
    return deadline(
      "statement",
      own,
      signal,
      place.block?.signal,
      also,
      this.engine.closing,
      this.target.held?.closing,
    );
  }

  annotate(error: unknown, statement: Statement | Command | undefined): unknown {
    // A signal's reason is the user's own object, whatever its class.
    if (this.settings.signal?.aborted && error === this.settings.signal.reason && !this.#admitted) return error;
    const text = textOf(statement);
    return annotate(error, text && this.engine.dialect.redact(text));
  }

  #send(place: Place, command: Command, options: RunOptions, signal: AbortSignal | undefined): Promise<Result> {
    const { driver, pool } = this.engine;
    signal?.throwIfAborted();
    checkCommand(place, command);
    const shared = place.pooled ? driver.share?.(command, options, pool, signal) : undefined;
    if (shared === undefined) return place.use((connection) => connection.run(command, options), signal);
    if (signal === undefined) return shared;
    return shared.catch((error: unknown) => Promise.reject(signal.aborted ? signal.reason : error));
  }
}

export function checkCommand(place: Place, command: Command): void {
  place.check(command);
  for (const value of command.values) {
    if (value instanceof OutParameter)
      throw new ParameterError(`${value.name} has mode=${value.mode}, which only call() can read`);
  }
}

export function rowCount(result: Result): number {
  return (result.objects ?? result.rows).length || result.count;
}

function isCommand(statement: Statement | Command): statement is Command {
  return typeof statement === "object" && statement !== null && "parts" in statement;
}

function textOf(statement: Statement | Command | undefined): string | undefined {
  if (statement === undefined || typeof statement === "string") return statement;
  if (statement instanceof TaggedSql) return statement.strings.join("?");
  return statement instanceof Template || isCommand(statement) ? statement.text : undefined;
}
