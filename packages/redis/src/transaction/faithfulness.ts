import { UnsupportedOperationError } from "@quern/core";
import { type Call, streamIdAt } from "../commands/call.ts";
import { hasKeyword } from "../grammar/word.ts";
import type { Want } from "../results/result-of.ts";
import type { Effect } from "./effect.ts";
import type { PendingWrite } from "./write-buffer.ts";

const CHANGES_GROUP = /^(?:XREADGROUP|XACK.*|XNACK|XCLAIM|XAUTOCLAIM|XDELEX|XGROUP\|.*)$/;
const SEES_GROUP = /^(?:XPENDING|XINFO\|.*|DUMP)$/;
const SEES_STORAGE = /^(?:OBJECT\|.*|MEMORY\|USAGE|PFDEBUG)$/;
const BLIND_TO_IDS = /^(?:XLEN|XADD|XTRIM|TYPE)$/;

/** Throws unless the command would give the same result at the commit as in a preview. */
export function checkPreviewable(call: Call, effect: Effect, want: Want): void {
  const { name } = call.spec;
  let reason = effect.opaque;
  if (name === "SPOP") reason = "it picks at random";
  else if (CHANGES_GROUP.test(name)) reason = "WATCH does not notice changes to a consumer group";
  else if (SEES_STORAGE.test(name)) reason = "a copy of the key is not stored as the key will be";
  else if (want !== "count" && takesClockId(call)) reason = "the id comes from the server's clock at the commit";
  else if (call.mode === "plain" && /^[HSZ]SCAN$/.test(name) && String(call.words[2]) !== "0") {
    reason = "a cursor does not carry over to a copy of the key";
  }
  if (reason === undefined) return;
  const cure = effect.isWrite ? "use execute(), which asks for no result" : "read before writing";
  throw unknowable(call, reason, cure);
}

/** Throws unless replaying the writes shows the command what the commit will. */
export function checkReplayable(call: Call, writes: readonly PendingWrite[]): void {
  const seesIds = !ignoresIds(call, writes);
  for (const { call: earlier, effect } of writes) {
    const { name } = earlier.spec;
    let reason = effect.opaque;
    if (name === "SPOP") reason = "it picks at random";
    else if (CHANGES_GROUP.test(name) && SEES_GROUP.test(call.spec.name)) reason = "it changes a consumer group";
    else if (seesIds && takesClockId(earlier)) reason = "its id comes from the server's clock";
    if (reason === undefined) continue;
    throw unknowable(call, `it depends on an earlier ${name}, which has to wait for the commit because ${reason}`);
  }
}

export function unknowable({ spec }: Call, reason: string, cure = "read before writing"): UnsupportedOperationError {
  return new UnsupportedOperationError(
    `the result of ${spec.name.replace("|", " ")} cannot be known inside a transaction: ${reason}; ` +
      `${cure}, or run it outside the transaction`,
  );
}

function takesClockId({ spec, words }: Call): boolean {
  return spec.name === "XADD" && String(words[streamIdAt(words)]) === "*";
}

// Where an approximate trim stops depends on how many bytes the ids take.
function ignoresIds(call: Call, writes: readonly PendingWrite[]): boolean {
  const comparesIds = (each: Call): boolean =>
    each.spec.name === "XDEL" ||
    (each.spec.name === "XADD" && !takesClockId(each)) ||
    (each.spec.name.startsWith("X") && hasKeyword(each.words.slice(0, 5), 2, "MINID", "~"));
  return BLIND_TO_IDS.test(call.spec.name) && !comparesIds(call) && !writes.some((write) => comparesIds(write.call));
}
