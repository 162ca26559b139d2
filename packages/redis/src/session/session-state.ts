import { UnsupportedOperationError } from "@quern/core";
import type { Call } from "../commands/call.ts";
import { changesSession } from "../commands/session-commands.ts";
import type { Word } from "../grammar/word.ts";
import type { Attempt } from "../network/attempt.ts";
import type { Reply } from "../network/reply.ts";
import type { Router } from "../network/router.ts";
import { accepted } from "../network/translate-refusal.ts";
import { listOf } from "../results/table.ts";

/** What the user's own commands have done to a held connection, and a second connection that is in the same state. */
export class SessionState {
  dirty = false;
  readonly #own: Router;
  readonly #shared: Router;
  /** The commands since the user's `MULTI`, while one is open. */
  #queued: Call[] | undefined;
  /** The commands that chose the user and the database. */
  #prelude: (readonly Word[])[] = [];
  #twin: Router | undefined;

  constructor(own: Router, shared: Router) {
    this.#own = own;
    this.#shared = shared;
  }

  get inMulti(): boolean {
    return this.#queued !== undefined;
  }

  /** Other links than the connection's own, with the same user and database. */
  get side(): Router {
    if (this.#prelude.length === 0) return this.#shared;
    if (this.#twin === undefined || this.#twin.broken) this.#twin = this.fork();
    return this.#twin;
  }

  /** As `side`, but new, and the caller's to close. */
  fork(): Router {
    return this.#own.fork(this.#prelude);
  }

  concerns(call: Call): boolean {
    return this.#queued !== undefined || changesSession(call);
  }

  /** Runs a command that `concerns` the session. Inside a `MULTI` the reply is `QUEUED`. */
  async run(call: Call, attempt: Attempt): Promise<Reply> {
    const { name } = call.spec;
    if (this.#own.slots !== undefined) {
      throw new UnsupportedOperationError(
        `${name.replace("|", " ")} changes one connection, and a cluster has one for each node; ` +
          "use jdbc.transaction(fn) or executeBatch, or a redis:// URL of one node",
      );
    }
    this.dirty = true;
    const [reply = null] = await this.#own.exchange(undefined, [call.words], attempt);
    const queued = this.#queued;
    if (name === "EXEC" || name === "DISCARD" || name === "RESET") this.#queued = undefined;
    accepted(reply);
    if (name === "EXEC") {
      const replies = listOf(reply);
      for (const [at, each] of replies.entries()) if (!(each instanceof Error)) this.#note(queued?.[at]);
      // A command that failed inside it must not pass for a row.
      for (const each of replies) accepted(each);
    } else if (name === "MULTI") this.#queued = [];
    else if (this.#queued === undefined) this.#note(call);
    else this.#queued.push(call);
    if (name === "QUIT") this.#own.close();
    return reply;
  }

  close(): void {
    this.#twin?.close();
    this.#twin = undefined;
  }

  #note(call: Call | undefined): void {
    if (call === undefined || !/^(?:SELECT|AUTH|HELLO|RESET)$/.test(call.spec.name)) return;
    const kept = this.#prelude.filter(([name]) => name !== "SELECT" || call.spec.name !== "SELECT");
    this.#prelude = [...kept, call.words];
    this.close();
  }
}
