import { list } from "@ioredis/commands";
import { BadGrammarError, suggestion } from "@quern/core";
import type { Attempt } from "../network/attempt.ts";
import type { Router } from "../network/router.ts";
import type { Call } from "./call.ts";

/** The names that the server has been seen to know. Only it can tell: modules add commands, and versions differ. */
export class ServerCommands {
  readonly #router: Router;
  readonly #confirmed = new Set<string>();

  constructor(router: Router) {
    this.#router = router;
  }

  /** Throws if the server lacks one of the commands. A server that will not say is taken to have them. */
  async check(calls: readonly Call[], attempt: Attempt): Promise<void> {
    const unsure = [...new Set(calls.map(({ words }) => String(words[0]).toUpperCase()))].filter(
      (name) => !this.#confirmed.has(name),
    );
    if (unsure.length === 0) return;
    const [infos] = await this.#router.exchange(undefined, [["COMMAND", "INFO", ...unsure]], attempt);
    if (!Array.isArray(infos)) return;
    for (const [index, name] of unsure.entries()) {
      if (infos[index] === null) {
        const others = list.map((known) => known.toUpperCase()).filter((known) => known !== name);
        const message = `the server has no command ${name.slice(0, 64)}, so nothing was sent${suggestion(name, others)}`;
        throw new BadGrammarError(message, { code: "ERR" });
      }
      this.#confirmed.add(name);
    }
  }
}
