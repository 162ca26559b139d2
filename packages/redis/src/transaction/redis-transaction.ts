import {
  ConnectionError,
  IllegalTransactionStateError,
  type Isolation,
  type Result,
  UnexpectedRollbackError,
} from "@quern/core";
import type { Call } from "../commands/call.ts";
import type { ServerCommands } from "../commands/server-commands.ts";
import type { Word } from "../grammar/word.ts";
import type { Attempt } from "../network/attempt.ts";
import type { Reply } from "../network/reply.ts";
import { isRedirection, type Router, slotMoving } from "../network/router.ts";
import { accepted } from "../network/translate-refusal.ts";
import { fixedCount } from "../results/count-of.ts";
import { countResult, emptyReply, resultOf, type Want } from "../results/result-of.ts";
import { replyTo } from "../session/reply-to.ts";
import { admit, slotWith } from "./admit.ts";
import { inEntry } from "./batch.ts";
import { type Effect, effectOf } from "./effect.ts";
import { multiBlock, storedReplies } from "./exec.ts";
import { checkPreviewable, unknowable } from "./faithfulness.ts";
import { checkArgumentCount } from "./foresee-failure.ts";
import { kindSeen } from "./known-kind.ts";
import { preview } from "./preview.ts";
import { refuseWatchedWrite, Watches, type WatchPlace } from "./watches.ts";
import { WriteBuffer } from "./write-buffer.ts";

export interface TransactionSettings {
  readonly own: Router;
  /** Other links than `own`, on the same database. */
  readonly side: Router;
  readonly serverCommands: ServerCommands;
  readonly previewLimitBytes: number;
  readonly isolation: Isolation | undefined;
  readonly readOnly: boolean;
}

/** Decides for each command whether it is read now, buffered, or previewed and buffered. */
export class RedisTransaction {
  readonly watches: Watches;
  readonly #settings: TransactionSettings;
  readonly #buffer = new WriteBuffer();
  readonly #savepoints = new Map<string, number>();

  constructor(settings: TransactionSettings) {
    this.#settings = settings;
    this.watches = new Watches(settings.own);
  }

  /** A result for each call: `want` of the last, and `earlier` of the others. Blind writes cost no promise. */
  run(
    calls: readonly Call[],
    earlier: Want,
    want: Want,
    suspended: readonly Watches[],
    attempt: Attempt,
  ): Result[] | Promise<Result[]> {
    for (const call of calls) {
      admit(call, "a transaction");
      refuseWatchedWrite(call, suspended);
    }
    const results: Result[] = [];
    const proceed = (): Result[] | Promise<Result[]> => {
      while (results.length < calls.length) {
        const isLast = results.length === calls.length - 1;
        const result = this.#runCall(calls[results.length] as Call, isLast ? want : earlier, attempt);
        if (result instanceof Promise) return result.then((settled) => results.push(settled)).then(proceed);
        results.push(result);
      }
      return results;
    };
    const start = (): Result[] | Promise<Result[]> =>
      calls.every(({ spec }) => spec.known)
        ? proceed()
        : this.#settings.serverCommands.check(calls, attempt).then(proceed);
    return calls.length === 1 ? start() : this.#wholeOrNot(start);
  }

  /** A statement of several commands that fails leaves none of them for the commit. */
  async #wholeOrNot(run: () => Result[] | Promise<Result[]>): Promise<Result[]> {
    const { length } = this.#buffer.writes;
    try {
      return await run();
    } catch (error) {
      this.#buffer.truncate(length);
      throw error;
    }
  }

  async batch(
    entries: readonly (readonly Call[])[],
    want: Want,
    suspended: readonly Watches[],
    attempt: Attempt,
  ): Promise<number[]> {
    const counts: number[] = [];
    try {
      for (const calls of entries) {
        counts.push(((await this.run(calls, "nothing", want, suspended, attempt)).at(-1) as Result).count);
      }
    } catch (error) {
      throw inEntry(error, counts.length);
    }
    return counts;
  }

  savepoint(name: string): void {
    this.#savepoints.set(name, this.#buffer.writes.length);
  }

  /** What was read since the savepoint stays watched: the program has seen it. */
  endSavepoint(name: string, keep: boolean): void {
    const length = this.#savepoints.get(name);
    this.#savepoints.delete(name);
    if (!keep && length !== undefined) this.#buffer.truncate(length);
  }

  async commit(attempt: Attempt): Promise<void> {
    const { writes } = this.#buffer;
    const doom = writes.find((write) => write.doom !== undefined)?.doom;
    if (doom !== undefined) {
      this.watches.release();
      throw new UnexpectedRollbackError(`nothing was stored, because ${doom.message}`, { cause: doom });
    }
    if (writes.length === 0 && this.watches.place === undefined) return;
    const calls = writes.map(({ call }) => call);
    try {
      storedReplies(calls, await this.#exec(calls, attempt));
    } catch (error) {
      const mayBeStored = attempt.link !== undefined && calls.length > 0;
      if (mayBeStored || !(error instanceof ConnectionError)) throw error;
      throw new UnexpectedRollbackError(`nothing was stored: ${error.message}`, { cause: error, code: error.code });
    }
  }

  #exec(calls: readonly Call[], attempt: Attempt): Promise<Reply[]> {
    const { place } = this.watches;
    if (place !== undefined) return this.#execWatched(place, calls, attempt);
    // With nothing watched any link will do, and on the shared one concurrent commits leave in one write.
    return this.#settings.side.exchange(this.#buffer.slot, multiBlock(calls), attempt);
  }

  async #execWatched(place: WatchPlace, calls: readonly Call[], attempt: Attempt): Promise<Reply[]> {
    const { side } = this.#settings;
    try {
      // A node that has lost the slot no longer sees changes to the watched keys, and says so only if one is named.
      const replies = await attempt.send(place.link, multiBlock(calls, side.slots && [["EXISTS", place.key]]));
      const redirection = side.slots && replies.find(isRedirection);
      if (redirection) throw slotMoving(redirection);
      return replies;
    } catch (error) {
      this.watches.release();
      throw error;
    }
  }

  #runCall(call: Call, want: Want, attempt: Attempt): Result | Promise<Result> {
    if (call.mode === "empty") return resultOf(call, emptyReply(call), want);
    const effect = effectOf(call);
    if (!effect.isWrite) return this.#read(call, effect, attempt).then((reply) => resultOf(call, reply, want));
    if (this.#settings.readOnly) {
      throw new IllegalTransactionStateError(`${call.spec.name} may write, and the transaction is read-only`);
    }
    this.#buffer.check(call, effect);
    const slot = this.#slotWith(call, effect);
    const countOnly = want === "count" || (want === "keys" && call.spec.name !== "XADD");
    const blind = blindResult(call, effect, countOnly ? "count" : want);
    if (blind !== undefined) {
      this.#buffer.add(call, effect, slot);
      return blind;
    }
    return this.#preview(call, effect, countOnly ? "count" : want, attempt).then((reply) => {
      this.#buffer.add(call, effect, slot);
      return resultOf(call, reply, want);
    });
  }

  async #read(call: Call, effect: Effect, attempt: Attempt): Promise<Reply> {
    const { own, isolation } = this.#settings;
    const { keys } = effect;
    checkArgumentCount(call);
    if (effect.anyKey && this.#buffer.changesData) {
      throw unknowable(call, "it may read any key, and some have writes that wait for the commit");
    }
    if (keys.some((key) => this.#buffer.inputOf(key).from !== undefined)) {
      return this.#preview(call, effect, "rows", attempt);
    }
    if (keys.length === 0 || isolation === "READ_COMMITTED" || isolation === "READ_UNCOMMITTED") {
      return replyTo(own, call, attempt);
    }
    // Given one key, PFCOUNT stores its estimate there, which would trip our own watch.
    const words = call.spec.name === "PFCOUNT" ? [...call.words, keys[0] as Word] : call.words;
    const reads = call.mode === "plain" ? [words] : [];
    const [direct] = await this.watches.watch(keys, this.#slotWith(call, effect), reads, attempt);
    const reply = direct === undefined ? await replyTo(own, call, attempt) : accepted(direct);
    this.#buffer.see(keys[0] as Word, kindSeen(call, reply));
    return reply;
  }

  #preview(call: Call, effect: Effect, want: Want, attempt: Attempt): Promise<Reply> {
    checkPreviewable(call, effect, want);
    const context = { ...this.#settings, buffer: this.#buffer, watches: this.watches };
    return preview(context, call, effect, this.#slotWith(call, effect), attempt);
  }

  #slotWith(call: Call, effect: Effect): number | undefined {
    return slotWith(this.#settings.own, call, effect, "a transaction", this.watches.place?.slot ?? this.#buffer.slot);
  }
}

/** What is wanted of a write, if that is the same whatever its keys hold. */
function blindResult(call: Call, effect: Effect, want: Want): Result | undefined {
  if (want === "nothing") return countResult(0);
  if (want !== "count") {
    return effect.reads.length === 0 && /^(?:M?SET|P?SETEX)$/.test(call.spec.name)
      ? resultOf(call, "OK", want)
      : undefined;
  }
  const count = fixedCount(call);
  return count === undefined ? undefined : countResult(count);
}
