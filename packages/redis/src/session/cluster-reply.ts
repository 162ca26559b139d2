import { UnsupportedOperationError } from "@quern/core";
import { type Call, keysOf } from "../commands/call.ts";
import { byName, names } from "../commands/names.ts";
import type { Word } from "../grammar/word.ts";
import type { Attempt } from "../network/attempt.ts";
import { commonSlot, keySlot } from "../network/key-slot.ts";
import type { Reply } from "../network/reply.ts";
import type { Router } from "../network/router.ts";
import { accepted } from "../network/translate-refusal.ts";
import { listOf } from "../results/table.ts";

const SPLIT_BY_SLOT = names("MGET DEL UNLINK EXISTS TOUCH");

/** Commands about all the data or all the scripts, with how the masters' replies become one. */
export const ON_EVERY_MASTER = byName<(replies: Reply[]) => Reply>({
  KEYS: (replies) => replies.flat(),
  DBSIZE: sum,
  RANDOMKEY: (replies) => {
    const keys = replies.filter((key) => key !== null);
    return keys[Math.floor(Math.random() * keys.length)] ?? null;
  },
  "SCRIPT|EXISTS": (replies) =>
    listOf(replies[0]).map((_, at) => Math.min(...replies.map((reply) => Number(listOf(reply)[at])))),
  "FLUSHDB FLUSHALL SCRIPT|LOAD SCRIPT|FLUSH FUNCTION|LOAD FUNCTION|DELETE FUNCTION|FLUSH FUNCTION|RESTORE": (
    replies,
  ) => replies[0] ?? null,
});

/** Runs a command where its keys are. One whose keys are unknown finds its node by being redirected. */
export async function clusterReply(router: Router, call: Call, attempt: Attempt): Promise<Reply> {
  const { name } = call.spec;
  if (name === "SCAN") {
    throw new UnsupportedOperationError("a cursor belongs to one node of a cluster; leave it out to scan them all");
  }
  const merge = ON_EVERY_MASTER.get(name);
  if (merge !== undefined) {
    const links = await Promise.all((await router.masters()).map((node) => router.linkTo(node)));
    const replies = await Promise.all(links.map((link) => attempt.send(link, [call.words])));
    return merge(replies.flat().map(accepted));
  }
  const keys = keysOf(call);
  if (keys.length > 1 && SPLIT_BY_SLOT.has(name)) return splitBySlot(router, name, keys, attempt);
  return accepted((await router.exchange(commonSlot(keys, name), [call.words], attempt))[0]);
}

async function splitBySlot(router: Router, name: string, keys: readonly Word[], attempt: Attempt): Promise<Reply> {
  const positions = new Map<number, number[]>();
  for (const [at, key] of keys.entries()) {
    const slot = keySlot(key);
    if (positions.get(slot)?.push(at) === undefined) positions.set(slot, [at]);
  }
  const values = new Array<Reply>(keys.length).fill(null);
  const replies = await Promise.all(
    [...positions].map(async ([slot, group]) => {
      const [reply] = await router.exchange(slot, [[name, ...group.map((at) => keys[at] as Word)]], attempt);
      for (const [index, value] of listOf(reply).entries()) values[group[index] as number] = value;
      return reply;
    }),
  );
  const total = sum(replies.map(accepted));
  return name === "MGET" ? values : total;
}

function sum(replies: Reply[]): number {
  return replies.reduce<number>((total, reply) => total + Number(reply), 0);
}
