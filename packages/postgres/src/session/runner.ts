import { type Command, DataAccessError, ParameterError, type Result, type RunOptions } from "@quern/core";
import { isChangedResult, translateError } from "../errors/translate-error.ts";
import type { RowShape } from "../values/row-shape.ts";
import type { Exchange, Reply, ServerError, Step } from "../wire/exchange.ts";
import { withKeys } from "./generated-keys.ts";
import { commitRolledBack, type Session } from "./session.ts";
import { countOf, resultOf, type Statement, stepOf } from "./statement.ts";
import { type SchemaVersion, StatementCache } from "./statement-cache.ts";
import { TypeCatalog } from "./type-catalog.ts";

/** What planning or reading the values says when a table has changed under a statement, or the statement is gone. */
const MAY_BE_STALE = /^(?:0A000|26000|42|22|XX000)/;
const STEPS_PER_EXCHANGE = 2000;
const COUNTING: RunOptions = { want: "count", suspended: [] };

/** Runs users' commands on a session. */
export class Runner {
  readonly session: Session;
  readonly catalog: TypeCatalog;
  readonly statements: StatementCache;
  /** A statement changed something that lasts as long as the session. */
  dirty = false;
  readonly #schema: SchemaVersion;
  /** The open transaction has changed the schema, so its end changes it again, for this session or for the others. */
  #schemaPending = false;

  constructor(session: Session, schema: SchemaVersion, prepare: boolean) {
    this.session = session;
    this.catalog = new TypeCatalog(session);
    this.statements = new StatementCache(session, this.catalog, schema, prepare);
    this.#schema = schema;
  }

  run(command: Command, options: RunOptions): Promise<Result> {
    const known = this.statements.find(command, options);
    if (known === undefined) return this.#loadAndRun(command, options);
    return this.attempt(known, command, options, () => this.#loadAndRun(command, options));
  }

  /**
   * Gives what `ifStale` does, if the statement had no effect and is worth describing again. It is not an async
   * function because most replies need no further wait, and before Node 24 each promise is dear.
   */
  attempt<T = never>(
    statement: Statement,
    command: Command,
    options: RunOptions,
    ifStale?: () => T | Promise<T>,
  ): Promise<Result | T> {
    const { session } = this;
    const begin = session.unsentBegin;
    const first = session.wire.status === "I";
    const wantRows = options.want !== "nothing" && options.want !== "count";
    const { traits, shape } = statement;
    const hasEffects = !traits.plannable || traits.changesSession;
    let step: Step;

    const read = ({ replies, unreadable }: Exchange, decoded = shape): Result => {
      if (unreadable) throw unreadable;
      const result = resultOf(replies[0] as Reply, decoded);
      return options.want === "keys" ? withKeys(result, options.keyColumn) : result;
    };
    const followUp = async (exchange: Exchange): Promise<Result | T> => {
      if (hasEffects) await this.#noteEffects(statement, exchange);
      if (!exchange.error) {
        return read(exchange, step.rows === "text" ? await this.decode(exchange.replies[0] as Reply, shape) : shape);
      }
      if (!ifStale || !this.#forgetIfStale(statement, exchange) || !first) {
        throw translateError(exchange.error, command.text);
      }
      await this.restart(begin);
      return await ifStale();
    };
    try {
      step = stepOf(statement, command.values, wantRows);
      return session
        .send([step], wantRows && shape?.hasDates)
        .then((exchange) =>
          hasEffects || exchange.error || step.rows === "text" ? followUp(exchange) : read(exchange),
        );
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sends the commands without waiting for each, inside the open transaction. */
  async batch(commands: readonly Command[]): Promise<number[]> {
    const begin = this.session.unsentBegin;
    const counts: number[] = [];
    let mayRestart = begin !== undefined;
    try {
      while (counts.length < commands.length) {
        const next = commands[counts.length] as Command;
        const known = this.statements.find(next, COUNTING);
        const { statements, steps } = this.#gather(known ?? (await this.load(next, COUNTING)), commands, counts.length);
        const exchange = await this.session.send(steps);
        for (const reply of exchange.replies) counts.push(countOf(reply));
        for (const statement of new Set(statements)) await this.#noteEffects(statement, exchange);
        if (!exchange.error) continue;
        const failed = statements[exchange.replies.length];
        if (!failed || !this.#forgetIfStale(failed, exchange) || !mayRestart) throw translateError(exchange.error);
        mayRestart = false;
        counts.length = 0;
        await this.restart(begin);
      }
    } catch (error) {
      if (error instanceof DataAccessError && !this.session.wire.lost) error.entry ??= counts.length;
      throw error;
    }
    return counts;
  }

  load(command: Command, options: RunOptions): Promise<Statement> {
    if (command.text.includes("\0")) throw new ParameterError("a statement's text cannot hold a NUL character");
    return this.statements.load(command, options);
  }

  /** Decodes rows that were kept as text. */
  async decode({ fields = [], rows }: Reply, expected?: RowShape): Promise<RowShape> {
    const shape = expected?.fits(fields) ? expected : await this.catalog.shapeOf(fields);
    if (expected !== undefined && shape !== expected) this.#schema.current++;
    for (const row of rows) shape.decode(row);
    return shape;
  }

  /** To be called when a transaction has ended, or was rolled back in part. */
  noteTransactionEnd(): void {
    if (this.#schemaPending) this.#schema.current++;
    this.#schemaPending &&= this.session.transaction !== "none";
  }

  /** Puts the transaction, if there is one, back to where it had sent nothing. */
  async restart(begin: string | undefined): Promise<void> {
    await this.session.rollback();
    this.session.unsentBegin = begin;
  }

  async #loadAndRun(command: Command, options: RunOptions): Promise<Result> {
    return await this.attempt(await this.load(command, options), command, options);
  }

  /** The steps from `start` on, as far as their statements are known. */
  #gather(first: Statement, commands: readonly Command[], start: number): { statements: Statement[]; steps: Step[] } {
    const statements: Statement[] = [];
    const steps: Step[] = [];
    const end = Math.min(commands.length, start + STEPS_PER_EXCHANGE);
    for (let entry = start; entry < end; entry++) {
      const command = commands[entry] as Command;
      // A `call` is not kept, but one description serves a run of them.
      const likeFirst = entry === start || (command.text === first.text && first.untyped.length === 0);
      const statement = likeFirst ? first : this.statements.find(command, COUNTING);
      if (statement === undefined) break;
      try {
        const step = stepOf(statement, command.values, false);
        steps.push(statement === statements.at(-1) && step.name === "" ? { ...step, text: undefined } : step);
      } catch (error) {
        if (error instanceof DataAccessError) error.entry = entry;
        throw error;
      }
      statements.push(statement);
    }
    return { statements, steps };
  }

  /** True if the statement failed before it had any effect, in a way that describing it again may cure. */
  #forgetIfStale(statement: Statement, { error, bound }: Exchange): boolean {
    const cause = error as ServerError;
    if (bound || statement.key === undefined || !MAY_BE_STALE.test(cause.code ?? "")) return false;
    if (isChangedResult(cause)) this.#schema.current++;
    this.statements.forget(statement);
    return true;
  }

  async #noteEffects({ traits }: Statement, { replies }: Exchange): Promise<void> {
    const { session } = this;
    this.dirty ||= traits.changesSession;
    this.#schemaPending ||= traits.changesSchema;
    if (traits.changesSchema || traits.verb === "rollback" || session.transaction === "none") this.noteTransactionEnd();
    if ((traits.verb === "commit" || traits.verb === "end") && replies[0]?.tag === "ROLLBACK") throw commitRolledBack();
    // A dump names the encoding of its file, but what is sent from here is always UTF-8.
    if (session.wire.parameters.get("client_encoding") !== "UTF8" && session.transaction !== "failed") {
      await session.settle("set client_encoding = 'UTF8'");
    }
  }
}
