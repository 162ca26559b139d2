import type { Command, DriverSettings, Result, RunOptions } from "@quern/core";
import { changedSession } from "../client/internals.ts";
import type { Link, Reply, RowSink } from "../client/link.ts";
import type { Connector, OpenLink } from "../connecting/connector.ts";
import { killQuery } from "./kill-query.ts";
import { cancellation, type Request, type Statement, StatementRunner } from "./statement-runner.ts";
import { TransactionControl } from "./transaction-control.ts";

/** Runs users' statements on one link, keeps track of what they do to the session, and cancels them. */
export class Session {
  readonly link: Link;
  readonly runner: StatementRunner;
  readonly transaction: TransactionControl;
  changed = false;
  readonly #open: OpenLink;
  readonly #connector: Connector;
  /** How many calls are under way. */
  #running = 0;
  #onEnd: (() => void) | undefined;
  #cancelling: Promise<void> | undefined;

  constructor(open: OpenLink, connector: Connector, settings: DriverSettings) {
    this.link = open.link;
    this.runner = new StatementRunner(open.link, open.server, settings);
    this.transaction = new TransactionControl(open.link, settings.prepare);
    this.#open = open;
    this.#connector = connector;
  }

  /** While set, a kill is on its way and nothing may be sent. It never rejects. */
  get cancelling(): Promise<void> | undefined {
    return this.#cancelling;
  }

  /** Frames one call, of any number of statements, as what `cancel` stops. */
  async cancellable<T>(work: () => Promise<T>): Promise<T> {
    this.#running++;
    try {
      return await work();
    } finally {
      this.#leave();
    }
  }

  run(command: Command): Promise<Result> {
    return this.cancellable(async () => {
      const statement = this.runner.statement(command);
      return this.runner.result(statement, await this.send(statement, command));
    });
  }

  /** The hot path: `run`, for a statement that needs no exchange but its own. Any other gives `undefined`, unsent. */
  runPrepared(command: Command, { objectBuilder }: RunOptions): Promise<Result> | undefined {
    const { runner, transaction } = this;
    const statement = runner.statement(command);
    const { facts } = statement;
    if (!facts.reusable || facts.changesSession || !transaction.ready) return undefined;
    const sent = runner.sendPrepared(
      statement,
      command,
      objectBuilder && runner.objectFinisher(statement, objectBuilder),
    );
    if (sent === undefined) return undefined;
    this.#running++;
    return sent.then(
      (replies) => {
        const killed = facts.reads && runner.cancelled;
        transaction.noteStatement();
        this.#leave();
        if (killed) throw cancellation();
        return objectBuilder ? runner.readObjects(statement, replies[0] as Reply) : runner.result(statement, replies);
      },
      async (error: unknown) => {
        runner.noteFailure(statement, error);
        await transaction.noteFailure(facts, error);
        transaction.noteStatement();
        this.#leave();
        throw error;
      },
    );
  }

  async send(statement: Statement, command: Request, sink?: RowSink): Promise<Reply[]> {
    const { facts } = statement;
    this.changed ||= facts.changesSession;
    try {
      const replies = await this.transaction.watch(facts, () => this.runner.send(statement, command, sink));
      // Killed, `sleep` and `get_lock` end early with a result that looks like any other.
      if (facts.reads && this.runner.cancelled) throw cancellation();
      if (facts.opaque) this.changed ||= replies.some(({ header }) => header && changedSession(header));
      return replies;
    } catch (error) {
      // A procedure that failed does not report what it had changed by then.
      this.changed ||= facts.opaque;
      throw error;
    } finally {
      if (facts.commits || (facts.changesSession && !facts.reusable)) this.runner.forgetAll();
    }
  }

  cancel(): Promise<void> {
    if (this.#running > 0) {
      this.runner.cancelled = true;
      this.#cancelling ??= this.#kill();
    }
    return this.#cancelling ?? Promise.resolve();
  }

  #leave(): void {
    if (--this.#running > 0) return;
    this.runner.cancelled = false;
    this.#onEnd?.();
  }

  async #kill(): Promise<void> {
    const ended = new Promise<void>((resolve) => {
      this.#onEnd = resolve;
    });
    try {
      await killQuery(this.#connector, this.#open, ended);
      // A kill that found the session idle may be kept for its next statement, so that is this one.
      await this.link.query("do 0").catch(() => {});
    } catch {
      await this.link.close();
    } finally {
      this.#cancelling = this.#onEnd = undefined;
    }
  }
}
