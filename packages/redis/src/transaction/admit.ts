import { UnsupportedOperationError } from "@quern/core";
import type { Call } from "../commands/call.ts";
import { refuseSessionChange, refuseUnanswerable } from "../commands/session-commands.ts";
import { commonSlot } from "../network/key-slot.ts";
import type { Router } from "../network/router.ts";
import { ON_EVERY_MASTER } from "../session/cluster-reply.ts";
import type { Effect } from "./effect.ts";

export type Unit = "a transaction" | "a batch";

/** Throws for a command that cannot be part of a `MULTI`. */
export function admit(call: Call, unit: Unit): void {
  if (call.blocking) {
    throw new UnsupportedOperationError(
      `${call.spec.name} waits for other clients, which it cannot do inside ${unit}; run it outside, or use a ` +
        "command that does not block",
    );
  }
  refuseSessionChange(call, `inside ${unit}`);
  refuseUnanswerable(call);
}

/** On a cluster, the one slot of the command and of the unit's work so far. */
export function slotWith(router: Router, call: Call, effect: Effect, unit: Unit, soFar?: number): number | undefined {
  if (router.slots === undefined) return undefined;
  if (effect.isWrite && ON_EVERY_MASTER.has(call.spec.name)) {
    throw new UnsupportedOperationError(
      `${call.spec.name.replace("|", " ")} runs on every master of the cluster, so it cannot be part of ${unit}`,
    );
  }
  return commonSlot(effect.keys, unit, soFar);
}
