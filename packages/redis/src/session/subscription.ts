import type { Column, Result } from "@quern/core";
import type { Call } from "../commands/call.ts";
import { byName } from "../commands/names.ts";
import { commonSlot } from "../network/key-slot.ts";
import type { Link } from "../network/link.ts";
import type { Reply } from "../network/reply.ts";
import type { Router } from "../network/router.ts";
import { accepted } from "../network/translate-refusal.ts";

/** With this many messages unread, the socket is no longer read. */
const BACKLOG = 1000;

const MESSAGE: Column[] = [{ name: "channel" }, { name: "message", main: true, document: true }];
const COLUMNS = byName<Column[]>({
  "SUBSCRIBE SSUBSCRIBE": MESSAGE,
  PSUBSCRIBE: [{ name: "pattern" }, ...MESSAGE],
  MONITOR: [{ name: "time" }, { name: "database" }, { name: "client" }, { name: "command", main: true }],
});

/** The messages that the server pushes, until the router is closed or the consumer leaves, which closes it. */
export async function* subscription(router: Router, { spec: { name }, words }: Call): AsyncGenerator<Result> {
  const columns = COLUMNS.get(name) as Column[];
  let unread: Reply[][] = [];
  let wake = (): void => {};
  try {
    const sharded = name === "SSUBSCRIBE" && router.slots !== undefined;
    if (sharded) await router.slots?.refresh();
    const link: Link = await router.linkFor(sharded ? commonSlot(words.slice(1), name) : undefined);
    link.onClose(() => wake());
    const confirmation = await link.listen(words, (row) => {
      if (unread.push(row) === BACKLOG) link.throttle(true);
      wake();
    });
    accepted(confirmation);
    for (;;) {
      if (unread.length > 0) {
        const rows = unread;
        unread = [];
        link.throttle(false);
        yield { columns, rows, count: 0 };
      } else if (link.closed) throw link.lost();
      else {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
    }
  } finally {
    router.close();
  }
}
