import type { Result, RunOptions } from "@quern/core";
import { onAbort } from "@quern/core";
import type { Call } from "../commands/call.ts";
import type { ServerCommands } from "../commands/server-commands.ts";
import { Attempt } from "../network/attempt.ts";
import type { Reply } from "../network/reply.ts";
import type { Router } from "../network/router.ts";
import { translateRefusal } from "../network/translate-refusal.ts";
import { resultOf, type Want } from "../results/result-of.ts";
import { replyTo } from "./reply-to.ts";

/** A sent command cannot be recalled, so an abort waits this long for its reply: a popped element is not dropped. */
export const ABORT_GRACE_MS = 100;

/** Runs plain commands on the links that every caller of a data source shares. */
export class SharedSession {
  readonly #router: Router;
  readonly #serverCommands: ServerCommands;

  constructor(router: Router, serverCommands: ServerCommands) {
    this.#router = router;
    this.#serverCommands = serverCommands;
  }

  run(calls: readonly Call[], { want }: RunOptions, signal: AbortSignal | undefined): Promise<Result> {
    if (signal === undefined) return this.#runDirectly(calls, want) ?? this.#runInTurn(calls, want, new Attempt());
    signal.throwIfAborted();
    const attempt = new Attempt();
    return this.#abortable(this.#runDirectly(calls, want) ?? this.#runInTurn(calls, want, attempt), attempt, signal);
  }

  /** The common case, for the price of one promise. */
  #runDirectly(calls: readonly Call[], want: Want): Promise<Result> | undefined {
    const call = calls[0] as Call;
    if (calls.length > 1 || call.mode !== "plain" || this.#router.slots !== undefined) return undefined;
    const link = this.#router.openLink();
    if (link === undefined) return undefined;
    return new Promise((resolve, reject) => {
      const settle = (reply: Reply): void => {
        try {
          if (reply instanceof Error) reject(translateRefusal(reply));
          else resolve(resultOf(call, reply, want));
        } catch (error) {
          reject(error);
        }
      };
      link.request(call.words, settle, reject);
    });
  }

  async #runInTurn(calls: readonly Call[], want: Want, attempt: Attempt): Promise<Result> {
    if (calls.length > 1) await this.#serverCommands.check(calls, attempt);
    let reply: Reply = null;
    for (const call of calls) reply = await replyTo(this.#router, call, attempt);
    return resultOf(calls.at(-1) as Call, reply, want);
  }

  #abortable(work: Promise<Result>, attempt: Attempt, signal: AbortSignal): Promise<Result> {
    return new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout | undefined;
      const abort = (): void => {
        attempt.cancelled = true;
        const retireSilent = this.#router.suspectSilence();
        timer = setTimeout(() => {
          reject(signal.reason);
          retireSilent();
        }, ABORT_GRACE_MS).unref();
      };
      const stopListening = onAbort(signal, abort);
      work.then(resolve, reject).then(() => {
        stopListening();
        clearTimeout(timer);
      });
    });
  }
}
