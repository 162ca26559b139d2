import { type CommittedStatement, ConcurrencyError, PartialCommitError } from "@quern/core";
import type { Call } from "../commands/call.ts";
import { redact } from "../grammar/redact.ts";
import type { Commands } from "../network/link.ts";
import { codeOf, type Reply } from "../network/reply.ts";
import { translateRefusal } from "../network/translate-refusal.ts";

/** `checks` go last, and their replies are ignored. */
export function multiBlock(calls: readonly Call[], checks: Commands = []): Commands {
  return [["MULTI"], ...calls.map(({ words }) => words), ...checks, ["EXEC"]];
}

/**
 * Each call's reply, from the replies to their `multiBlock`, if all were stored. Otherwise it throws: a
 * `PartialCommitError` if they ran, and any other error if none did. `entryOf` gives a call's entry in a batch.
 */
export function storedReplies(calls: readonly Call[], replies: Reply[], entryOf?: (index: number) => number): Reply[] {
  const [multi] = replies;
  const executed = replies.at(-1);
  const queued = replies.slice(1, calls.length + 1);
  if (multi instanceof Error) throw partialCommit(calls, queued, multi, "it refused MULTI and ran them one by one");
  if (executed === null) {
    throw new ConcurrencyError(
      "another client changed a key that this transaction read, so nothing was stored; run it again with the retry " +
        "option, or write with execute(), which reads nothing and never conflicts",
    );
  }
  const ran = Array.isArray(executed);
  const outcomes = ran ? executed.slice(0, calls.length) : queued;
  const failed = outcomes.findIndex((reply) => reply instanceof Error);
  if (ran && failed === -1) return outcomes;
  if (failed === -1) throw translateRefusal(executed as Error);

  const refusal = outcomes[failed] as Error;
  const statement = redact((calls[failed] as Call).text);
  const error = ran
    ? partialCommit(calls, outcomes, refusal, `${statement} failed`)
    : Object.assign(translateRefusal(refusal), { statement });
  throw entryOf === undefined ? error : Object.assign(error, { entry: entryOf(failed) });
}

function partialCommit(calls: readonly Call[], outcomes: readonly Reply[], cause: Error, why: string): Error {
  const applied: CommittedStatement[] = [];
  const failed: CommittedStatement[] = [];
  for (const [index, { text }] of calls.entries()) {
    const outcome = outcomes[index];
    if (outcome instanceof Error) failed.push({ index, statement: redact(text), reason: outcome.message });
    else applied.push({ index, statement: redact(text) });
  }
  return new PartialCommitError(
    `Redis stored ${applied.length} of ${calls.length} writes and cannot undo them: ${why} (${cause.message}); ` +
      "the error's applied and failed list them",
    { cause, code: codeOf(cause), applied, failed },
  );
}
