import { QueryTimeoutError } from "@quern/core";
import type { Commands, Link } from "./link.ts";
import type { Reply } from "./reply.ts";
import { accepted } from "./translate-refusal.ts";

/** One call of the driver, which may take several round trips. */
export class Attempt {
  /** Nothing more is sent once it is set. */
  cancelled = false;
  /** Where commands have been sent that are not yet answered. */
  link: Link | undefined;
  /** Where the latest replies came from. */
  answeredBy: Link | undefined;

  async send(link: Link, commands: Commands): Promise<Reply[]> {
    if (this.cancelled) throw new QueryTimeoutError("the statement was cancelled");
    if (link.closed) throw link.lost();
    if (link.multiRefusal !== undefined && commands[0]?.[0] === "MULTI") accepted(link.multiRefusal);
    this.link = link;
    const replies = await link.send(commands);
    this.link = undefined;
    this.answeredBy = link;
    return replies;
  }
}
