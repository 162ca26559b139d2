import { setTimeout } from "node:timers/promises";
import type { Connector, OpenLink } from "../connecting/connector.ts";

const LONGEST_PAUSE_MS = 1000;

/**
 * Stops what `victim` is running, from a second connection. A kill that comes before the statement does nothing, so
 * it is repeated until the call has `ended`. Rejects if the server cannot be told.
 */
export async function killQuery(connector: Connector, victim: OpenLink, ended: Promise<void>): Promise<void> {
  let running = true;
  const stopped = ended.then(() => {
    running = false;
  });
  const { link, server } = await connector.open();
  try {
    // Behind a load balancer, the same id on another server is someone else's session.
    if (server.identity !== victim.server.identity) throw new Error("the second connection reached another server");
    // A session that was closed in the middle of a statement goes on running it.
    for (let ms = 50; running || victim.link.abandoned; ms = Math.min(ms * 2, LONGEST_PAUSE_MS)) {
      await link.query(`kill query ${victim.link.threadId}`);
      if (victim.link.broken) return;
      await Promise.race([stopped, setTimeout(ms, undefined, { ref: false })]);
    }
  } finally {
    void link.close();
  }
}
