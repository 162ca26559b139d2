import type { Call } from "../commands/call.ts";
import type { Attempt } from "../network/attempt.ts";
import type { Reply } from "../network/reply.ts";
import type { Router } from "../network/router.ts";
import { accepted } from "../network/translate-refusal.ts";
import { emptyReply } from "../results/result-of.ts";
import { clusterReply } from "./cluster-reply.ts";
import { scanAll } from "./scan-pages.ts";

/** Runs one command at once, outside any transaction. A refusal is thrown. */
export async function replyTo(router: Router, call: Call, attempt: Attempt): Promise<Reply> {
  if (call.mode === "empty") return emptyReply(call);
  if (call.mode === "scan") return scanAll(router, call, attempt);
  if (router.slots !== undefined) return clusterReply(router, call, attempt);
  return accepted((await router.exchange(undefined, [call.words], attempt))[0]);
}
