import type { Call } from "../commands/call.ts";
import { redact } from "../grammar/redact.ts";
import type { Word } from "../grammar/word.ts";
import type { Attempt } from "../network/attempt.ts";
import type { Reply } from "../network/reply.ts";
import type { Router } from "../network/router.ts";
import { accepted, translateRefusal } from "../network/translate-refusal.ts";
import type { Effect } from "./effect.ts";
import { checkReplayable } from "./faithfulness.ts";
import { historyOf } from "./history.ts";
import { planPreview } from "./preview-plan.ts";
import { previewRefused, standIn } from "./seed.ts";
import { Shadows } from "./shadows.ts";
import type { Watches } from "./watches.ts";
import type { PendingWrite, WriteBuffer } from "./write-buffer.ts";

export interface PreviewContext {
  readonly buffer: WriteBuffer;
  readonly watches: Watches;
  /** Where the preview runs: an `EXEC` on the transaction's own link would end its watches. */
  readonly side: Router;
  readonly previewLimitBytes: number;
}

/** A shadow lasts for one command, so a scan of it has to finish in one step. */
const WHOLE_SCAN = ["COUNT", "2000000000"];

/**
 * The reply that the command will get at the commit, if the commit succeeds. It takes two round trips: one watches
 * the keys and looks at them, and one `MULTI` makes shadows, replays the pending writes on them, runs the command
 * and removes them. So no other client ever sees a shadow, and none is left if the connection is lost.
 */
export async function preview(
  { buffer, watches, side, previewLimitBytes }: PreviewContext,
  call: Call,
  effect: Effect,
  slot: number | undefined,
  attempt: Attempt,
): Promise<Reply> {
  // What DEL leaves does not depend on its keys, but its count does.
  const inputKeys = call.spec.name === "DEL" || call.spec.name === "UNLINK" ? effect.keys : effect.reads;
  const history = historyOf(
    call,
    inputKeys.map((key) => buffer.inputOf(key)),
  );
  const { seeds, steps } = planPreview(call, effect, history, previewLimitBytes);
  checkReplayable(
    call,
    steps.filter((step) => !step.onlyCreates).map((step) => step.write),
  );

  const probes = seeds.flatMap(({ seed }) => seed.probes);
  const answers = await watches.watch([...effect.keys, ...history.stored], slot, probes, attempt);

  const shadows = new Shadows(slot);
  let answered = 0;
  const fills = seeds.flatMap(({ key, seed }) => {
    answered += seed.probes.length;
    return seed.fill(shadows.of(key), answers.slice(answered - seed.probes.length, answered));
  });
  const replays = steps.map(({ write, onlyCreates }) =>
    onlyCreates ? standIn(shadows.of(write.effect.keys[0] as Word)) : shadows.redirect(write.call),
  );
  const command = [...shadows.redirect(call), ...(/^[HSZ]SCAN$/.test(call.spec.name) ? WHOLE_SCAN : [])];
  const block = [["MULTI"], ...fills, ...replays, command, ["UNLINK", ...shadows.all], ["EXEC"]];
  const queued = await side.exchange(slot, block, attempt, true);

  // If the server would not queue a command, it ran none, and the refusal stands where the reply would.
  const executed = queued.at(-1);
  const replies = Array.isArray(executed) ? executed : queued.slice(1, -1);
  const failed = replies.findIndex((reply) => reply instanceof Error);
  if (queued[0] instanceof Error) throw previewRefused(queued[0]);
  if (failed === -1) {
    accepted(executed);
    return shadows.restore(replies.at(-2) as Reply);
  }
  const refusal = shadows.restore(replies[failed] as Error) as Error;
  const step = steps[failed - fills.length];
  if (failed === replies.length - 2) throw translateRefusal(refusal);
  if (step === undefined || step.onlyCreates) throw previewRefused(refusal);
  throw Array.isArray(executed) ? doom(step.write, refusal) : translateRefusal(refusal);
}

function doom(write: PendingWrite, refusal: Error): Error {
  const error = translateRefusal(refusal);
  error.message = `an earlier write of this transaction will fail (${redact(write.call.text)}): ${error.message}`;
  write.doom = error;
  return error;
}
