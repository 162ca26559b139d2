import {
  type BeginOptions,
  type Command,
  ConnectionError,
  DONE,
  type DriverConnection,
  IllegalTransactionStateError,
  type Isolation,
  type Result,
  type RunOptions,
  type TransactionState,
  UnexpectedRollbackError,
} from "@quern/core";
import { type Call, SUBSCRIPTIONS } from "../commands/call.ts";
import type { ServerCommands } from "../commands/server-commands.ts";
import { refuseUnanswerable } from "../commands/session-commands.ts";
import { callsOf } from "../grammar/redis-dialect.ts";
import { Attempt } from "../network/attempt.ts";
import type { Router } from "../network/router.ts";
import { resultOf, type Want } from "../results/result-of.ts";
import { values } from "../results/table.ts";
import { runBatch } from "../transaction/batch.ts";
import { RedisTransaction } from "../transaction/redis-transaction.ts";
import { refuseWatchedWrite, type Watches } from "../transaction/watches.ts";
import { replyTo } from "./reply-to.ts";
import { scanPages } from "./scan-pages.ts";
import { SessionState } from "./session-state.ts";
import { ABORT_GRACE_MS } from "./shared-session.ts";
import { subscription } from "./subscription.ts";
import { unblock } from "./unblock.ts";

/** A connection of the pool: for a transaction, a blocking command, a stream, or a user to hold. */
export class RedisConnection implements DriverConnection {
  readonly #own: Router;
  readonly #shared: Router;
  readonly #serverCommands: ServerCommands;
  readonly #previewLimitBytes: number;
  readonly #session: SessionState;
  readonly #subscribers = new Set<Router>();
  #transaction: RedisTransaction | undefined;
  #underWay: { attempt: Attempt; reject(error: Error): void; stop?: () => unknown } | undefined;

  constructor(own: Router, shared: Router, serverCommands: ServerCommands, previewLimitBytes: number) {
    this.#own = own;
    this.#shared = shared;
    this.#serverCommands = serverCommands;
    this.#session = new SessionState(own, shared);
    this.#previewLimitBytes = previewLimitBytes;
  }

  static watchesOf(connections: readonly DriverConnection[]): Watches[] {
    if (connections.length === 0) return [];
    return connections.flatMap((each) => (#transaction in each && each.#transaction?.watches) || []);
  }

  get transaction(): TransactionState {
    return this.#transaction !== undefined || this.#session.inMulti ? "open" : "none";
  }

  get broken(): boolean {
    return this.#own.broken;
  }

  get dirty(): boolean {
    return this.#session.dirty;
  }

  run(command: Command, options: RunOptions): Promise<Result> {
    return this.#call((attempt) => {
      const results = this.#runCalls(callsOf(command), "nothing", options, attempt);
      return results instanceof Promise ? results.then(lastOf) : lastOf(results);
    });
  }

  runAll(command: Command, options: RunOptions): Promise<Result[]> {
    return this.#call((attempt) => this.#runCalls(callsOf(command), options.want, options, attempt));
  }

  async *stream(command: Command, options: RunOptions): AsyncGenerator<Result> {
    const calls = callsOf(command);
    const last = calls.at(-1) as Call;
    const subscribes = SUBSCRIPTIONS.has(last.spec.name);
    if (this.transaction !== "none" || !(subscribes || last.mode === "scan")) {
      yield await this.run(command, options);
      return;
    }
    if (calls.length > 1) {
      await this.#call(async (attempt) => {
        await this.#serverCommands.check(calls, attempt);
        await this.#runCalls(calls.slice(0, -1), "nothing", { ...options, want: "nothing" }, attempt);
      });
    }
    yield* subscribes ? this.#subscribe(last) : this.#scan(last, options.want);
  }

  batch(commands: readonly Command[], options: RunOptions): Promise<number[]> {
    return this.#call((attempt) => {
      this.#refuseInMulti("a batch");
      const entries = commands.map(callsOf);
      const suspended = RedisConnection.watchesOf(options.suspended);
      return this.#transaction === undefined
        ? runBatch(this.#session.side, entries, suspended, attempt)
        : this.#transaction.batch(entries, options.want, suspended, attempt);
    });
  }

  async cancel(): Promise<void> {
    const underWay = this.#underWay;
    if (underWay === undefined) return;
    underWay.attempt.cancelled = true;
    if (underWay.stop !== undefined) await underWay.stop();
    else setTimeout(this.#shared.suspectSilence(), ABORT_GRACE_MS).unref();
  }

  begin({ isolation, readOnly }: BeginOptions): Promise<void> {
    this.#refuseInMulti("a transaction");
    this.#transaction = new RedisTransaction({
      own: this.#own,
      side: this.#session.side,
      serverCommands: this.#serverCommands,
      previewLimitBytes: this.#previewLimitBytes,
      isolation,
      readOnly,
    });
    return DONE;
  }

  async isolation(): Promise<Isolation> {
    return "SERIALIZABLE";
  }

  async savepoint(name: string): Promise<void> {
    this.#transaction?.savepoint(name);
  }

  async endSavepoint(name: string, keep: boolean): Promise<void> {
    this.#transaction?.endSavepoint(name, keep);
  }

  commit(): Promise<void> {
    const transaction = this.#transaction;
    this.#transaction = undefined;
    if (transaction !== undefined && !this.broken) return this.#call((attempt) => transaction.commit(attempt));
    const message = "the transaction's connection was lost before its commit was sent, so nothing was stored";
    return Promise.reject(new UnexpectedRollbackError(message, { cause: this.#own.failure() }));
  }

  async rollback(): Promise<void> {
    this.#transaction?.watches.release();
    this.#transaction = undefined;
    // The server discards a user's own MULTI along with its connection.
    if (this.#session.inMulti) this.#own.close();
  }

  async close(): Promise<void> {
    if (this.#underWay !== undefined) {
      this.#underWay.attempt.cancelled = true;
      this.#underWay.reject(new ConnectionError("the connection to Redis was closed while a command was under way"));
    }
    for (const router of [this.#own, ...this.#subscribers]) router.close();
    this.#session.close();
  }

  /** The work may be waiting on a shared link, which closing this connection would not interrupt. */
  #call<T>(work: (attempt: Attempt) => T | Promise<T>, attempt = new Attempt(), stop?: () => unknown): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.broken) throw this.#own.failure();
      const underWay = { attempt, reject, stop };
      this.#underWay = underWay;
      const end =
        <V>(settle: (value: V) => void) =>
        (value: V): void => {
          if (this.#underWay === underWay) this.#underWay = undefined;
          settle(value);
        };
      try {
        const result = work(attempt);
        if (result instanceof Promise) result.then(end(resolve), end(reject));
        else end(resolve)(result);
      } catch (error) {
        end(reject)(error);
      }
    });
  }

  /** `earlier` is what is wanted of every command but the last. */
  #runCalls(
    calls: readonly Call[],
    earlier: Want,
    options: RunOptions,
    attempt: Attempt,
  ): Result[] | Promise<Result[]> {
    const suspended = RedisConnection.watchesOf(options.suspended);
    if (this.#transaction !== undefined) return this.#transaction.run(calls, earlier, options.want, suspended, attempt);
    for (const call of calls) {
      refuseUnanswerable(call);
      refuseWatchedWrite(call, suspended);
    }
    return this.#runInTurn(calls, earlier, options.want, attempt);
  }

  async #runInTurn(calls: readonly Call[], earlier: Want, want: Want, attempt: Attempt): Promise<Result[]> {
    if (calls.length > 1) await this.#serverCommands.check(calls, attempt);
    const results: Result[] = [];
    for (const call of calls) {
      results.push(await this.#runCall(call, results.length === calls.length - 1 ? want : earlier, attempt));
    }
    return results;
  }

  async #runCall(call: Call, want: Want, attempt: Attempt): Promise<Result> {
    if (call.mode !== "empty" && this.#session.concerns(call)) {
      const reply = await this.#session.run(call, attempt);
      return this.#session.inMulti ? { ...values(reply), count: 0, reply } : resultOf(call, reply, want);
    }
    if (this.#underWay !== undefined) {
      this.#underWay.stop = call.blocking ? () => unblock(attempt, this.#own, this.#shared) : undefined;
    }
    return resultOf(call, await replyTo(this.#own, call, attempt), want);
  }

  async *#scan(call: Call, want: Want): AsyncGenerator<Result> {
    const attempt = new Attempt();
    for await (const page of this.#pull(scanPages(this.#own, call, attempt), attempt)) {
      yield resultOf(call, ["0", page], want);
    }
  }

  /** A subscriber's link takes no other command, so it has one of its own and this connection stays usable. */
  async *#subscribe(call: Call): AsyncGenerator<Result> {
    const router = this.#session.fork();
    this.#subscribers.add(router);
    try {
      yield* this.#pull(subscription(router, call), new Attempt(), () => router.close());
    } finally {
      this.#subscribers.delete(router);
      router.close();
    }
  }

  /** Makes each step of `source` a call that can be cancelled. */
  async *#pull<T>(source: AsyncIterator<T>, attempt: Attempt, stop?: () => void): AsyncGenerator<T> {
    for (;;) {
      const step = await this.#call(() => source.next(), attempt, stop);
      if (step.done) return;
      yield step.value;
    }
  }

  #refuseInMulti(what: string): void {
    if (!this.#session.inMulti) return;
    throw new IllegalTransactionStateError(`${what} cannot start inside a MULTI; send EXEC or DISCARD first`);
  }
}

function lastOf(results: readonly Result[]): Result {
  return results.at(-1) as Result;
}
