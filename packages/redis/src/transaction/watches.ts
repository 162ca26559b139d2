import { IllegalTransactionStateError } from "@quern/core";
import type { Call } from "../commands/call.ts";
import { type Word, wordId } from "../grammar/word.ts";
import type { Attempt } from "../network/attempt.ts";
import type { Commands, Link } from "../network/link.ts";
import type { Reply } from "../network/reply.ts";
import { isRedirection, type Router, slotMoving } from "../network/router.ts";
import { accepted } from "../network/translate-refusal.ts";
import { effectOf } from "./effect.ts";

export interface WatchPlace {
  readonly link: Link;
  readonly slot: number | undefined;
  /** One of the watched keys. */
  readonly key: Word;
}

/** The keys that a transaction watches, all on one link, which is then the only one that can commit it. */
export class Watches {
  readonly #router: Router;
  readonly #ids = new Set<string>();
  #place: WatchPlace | undefined;

  constructor(router: Router) {
    this.#router = router;
  }

  /** Absent while nothing is watched. */
  get place(): WatchPlace | undefined {
    return this.#place;
  }

  has(key: Word): boolean {
    return this.#ids.has(wordId(key));
  }

  /** Watches the keys, and runs `reads` behind that in the same round trip. There is at least one key. */
  async watch(keys: readonly Word[], slot: number | undefined, reads: Commands, attempt: Attempt): Promise<Reply[]> {
    const fresh = keys.filter((key) => !this.has(key));
    const commands = fresh.length === 0 ? reads : [["WATCH", ...fresh], ...reads];
    if (commands.length === 0) return [];
    const replies = await (this.#place === undefined
      ? this.#router.exchange(slot, commands, attempt, true)
      : attempt.send(this.#place.link, commands));
    const redirection = this.#router.slots && replies.find(isRedirection);
    if (redirection) throw slotMoving(redirection);
    if (fresh.length > 0) accepted(replies.shift());
    this.#place ??= { link: attempt.answeredBy as Link, slot, key: keys[0] as Word };
    for (const key of fresh) this.#ids.add(wordId(key));
    return replies;
  }

  /** Does not wait: the link's next command comes after it anyway. */
  release(): void {
    const link = this.#place?.link;
    link?.request(
      ["UNWATCH"],
      (reply) => reply instanceof Error && link.close(reply),
      () => {},
    );
  }
}

/** Throws for a write that would make one of the caller's own suspended transactions fail, however often it is retried. */
export function refuseWatchedWrite(call: Call, suspended: readonly Watches[]): void {
  if (call.mode === "empty" || !suspended.some(({ place }) => place !== undefined)) return;
  const { name } = call.spec;
  const flushes = name === "FLUSHDB" || name === "FLUSHALL";
  if (!flushes && !effectOf(call).writes.some((key) => suspended.some((watches) => watches.has(key)))) return;
  throw new IllegalTransactionStateError(
    `${name} writes a key that a suspended outer transaction has read, so that one could never commit; ` +
      "write it in the outer transaction or after it, or read it at READ_COMMITTED",
  );
}
