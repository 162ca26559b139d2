import { type Call, CURSOR_AT } from "../commands/call.ts";
import { type Word, wordId } from "../grammar/word.ts";
import type { Attempt } from "../network/attempt.ts";
import { keySlot } from "../network/key-slot.ts";
import type { Reply } from "../network/reply.ts";
import type { Router } from "../network/router.ts";
import { accepted } from "../network/translate-refusal.ts";
import { scansPairs } from "../results/result-of.ts";
import { listOf } from "../results/table.ts";

/** Follows a scan's cursor to the end, on every master for `SCAN`. The server may repeat an element. */
export async function* scanPages(router: Router, call: Call, attempt: Attempt): AsyncGenerator<Reply[]> {
  const cursorAt = CURSOR_AT.get(call.spec.name) as number;
  const slot = router.slots && cursorAt === 2 ? keySlot(call.words[1] as Word) : undefined;
  for (const node of cursorAt === 1 ? await router.masters() : [undefined]) {
    let cursor = "0";
    do {
      const commands = [call.words.with(cursorAt, cursor)];
      const [reply] = await (node === undefined
        ? router.exchange(slot, commands, attempt)
        : attempt.send(await router.linkTo(node), commands));
      const [next, page] = listOf(accepted(reply));
      cursor = String(next);
      if (listOf(page).length > 0) yield listOf(page);
    } while (cursor !== "0");
  }
}

/** The reply of a scan that took one step, with each element once. */
export async function scanAll(router: Router, call: Call, attempt: Attempt): Promise<Reply> {
  const width = scansPairs(call.spec.name, call.words) ? 2 : 1;
  const found = new Map<string, Reply[]>();
  for await (const page of scanPages(router, call, attempt)) {
    for (let at = 0; at < page.length; at += width) found.set(wordId(page[at] as Word), page.slice(at, at + width));
  }
  return ["0", [...found.values()].flat()];
}
