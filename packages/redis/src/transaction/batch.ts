import { DataAccessError } from "@quern/core";
import type { Call } from "../commands/call.ts";
import type { Attempt } from "../network/attempt.ts";
import type { Reply } from "../network/reply.ts";
import type { Router } from "../network/router.ts";
import { resultOf } from "../results/result-of.ts";
import { admit, slotWith } from "./admit.ts";
import { effectOf } from "./effect.ts";
import { multiBlock, storedReplies } from "./exec.ts";
import { refuseWatchedWrite, type Watches } from "./watches.ts";
import { WriteBuffer } from "./write-buffer.ts";

/** A batch outside a transaction: one `MULTI`. An entry's count is that of its last command. */
export async function runBatch(
  router: Router,
  entries: readonly (readonly Call[])[],
  suspended: readonly Watches[],
  attempt: Attempt,
): Promise<number[]> {
  const buffer = new WriteBuffer();
  const entryOf: number[] = [];
  for (const [entry, calls] of entries.entries()) {
    try {
      for (const call of calls) {
        if (call.mode === "empty") continue;
        admit(call, "a batch");
        refuseWatchedWrite(call, suspended);
        const effect = effectOf(call);
        buffer.check(call, effect);
        buffer.add(call, effect, slotWith(router, call, effect, "a batch", buffer.slot));
        entryOf.push(entry);
      }
    } catch (error) {
      throw inEntry(error, entry);
    }
  }
  const counts = entries.map(() => 0);
  const calls = buffer.writes.map(({ call }) => call);
  if (calls.length === 0) return counts;

  const replies = await router.exchange(buffer.slot, multiBlock(calls), attempt);
  const stored = storedReplies(calls, replies, (index) => entryOf[index] as number);
  for (const [index, call] of calls.entries()) {
    const entry = entryOf[index] as number;
    if (call === entries[entry]?.at(-1)) counts[entry] = resultOf(call, stored[index] as Reply, "count").count;
  }
  return counts;
}

export function inEntry(error: unknown, entry: number): unknown {
  return error instanceof DataAccessError ? Object.assign(error, { entry }) : error;
}
