import { setTimeout as sleep } from "node:timers/promises";
import type { Attempt } from "../network/attempt.ts";
import type { Router } from "../network/router.ts";

const RETRY_MS = 5;

/**
 * Ends the blocking command that `attempt` has under way. Dropping its socket could drop an element that the server
 * has just popped; after `CLIENT UNBLOCK` the command gets either that element or an error.
 */
export async function unblock(attempt: Attempt, own: Router, others: Router): Promise<void> {
  for (let link = attempt.link; link !== undefined && !link.closed; link = attempt.link) {
    const node = own.nodeOf(link);
    const { clientId } = link;
    const [reply] =
      node === undefined || clientId === undefined
        ? []
        : await others
            .linkTo(node)
            .then((other) => (link.closed ? [] : other.send([["CLIENT", "UNBLOCK", clientId, "ERROR"]])))
            .catch(() => []);
    if (reply === 1) return;
    if (reply !== 0) {
      // Not allowed to unblock. The server hangs up when we do, after whatever it has already sent.
      if (attempt.link === link) link.finishSending();
      return;
    }
    // The command has not reached the server yet, or its reply is on the way.
    await sleep(RETRY_MS, undefined, { ref: false });
  }
}
