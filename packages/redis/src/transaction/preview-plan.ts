import type { Call } from "../commands/call.ts";
import { type Word, wordId } from "../grammar/word.ts";
import type { Effect } from "./effect.ts";
import type { History } from "./history.ts";
import { ignoresContents, type MemberType, membersOf, traitsOf } from "./key-traits.ts";
import { copySeed, memberSeed, presenceSeed, type Seed } from "./seed.ts";
import type { PendingWrite } from "./write-buffer.ts";

export interface PreviewPlan {
  readonly seeds: readonly { readonly key: Word; readonly seed: Seed }[];
  /** In order. With `onlyCreates`, all that matters of the write is that its key then exists. */
  readonly steps: readonly { readonly write: PendingWrite; readonly onlyCreates: boolean }[];
}

/** How much of one key the commands of a preview can tell. */
interface Need {
  presenceOnly: boolean;
  /** `null` once a command looks at more than the members that it names. */
  type: MemberType | null | undefined;
  readonly members: Map<string, Word>;
}

/** Chooses for each key the least that gives the true reply: that it exists, some of its members, or a copy. */
export function planPreview(call: Call, effect: Effect, history: History, limitBytes: number): PreviewPlan {
  const { writes, stored, ownMembersOnly } = history;
  // A rename carries a stand-in to another key, where it will do only if no command looks inside any key.
  const standInsOnly =
    (ignoresContents(call) || renames(call)) &&
    writes.every((write) => ignoresContents(write.call) || renames(write.call) || presenceAfter(write.call));
  const needs = new Map<string, Need>();

  function note(each: Call, keys: readonly Word[], isReplayed: boolean): void {
    if (ignoresContents(each) || standInsOnly) return;
    const named = membersOf(each);
    for (const key of keys) {
      const need = needs.get(wordId(key)) ?? { presenceOnly: true, type: undefined, members: new Map() };
      needs.set(wordId(key), need);
      need.presenceOnly &&= isReplayed && presenceAfter(each) !== undefined;
      need.type = named !== undefined && (need.type === undefined || need.type === named.type) ? named.type : null;
      if (isReplayed && ownMembersOnly) continue;
      for (const member of named?.members ?? []) need.members.set(wordId(member), member);
    }
  }
  for (const write of writes) note(write.call, write.effect.keys, true);
  note(call, effect.keys, false);

  function seedOf(key: Word): Seed {
    const need = needs.get(wordId(key));
    if (need === undefined || need.presenceOnly) return presenceSeed(key);
    return need.type
      ? memberSeed(key, need.type, [...need.members.values()])
      : copySeed(key, limitBytes, call.spec.name);
  }

  return {
    seeds: stored.map((key) => ({ key, seed: seedOf(key) })),
    steps: writes.flatMap((write) => {
      const presence = presenceAfter(write.call);
      const isStandIn =
        presence !== undefined && needs.get(wordId(write.effect.keys[0] as Word))?.presenceOnly !== false;
      return isStandIn && presence === "unchanged" ? [] : [{ write, onlyCreates: isStandIn }];
    }),
  };
}

function presenceAfter(call: Call): "created" | "unchanged" | undefined {
  const presence = traitsOf(call)?.presence;
  return presence === "unknown" ? undefined : presence;
}

function renames({ spec: { name } }: Call): boolean {
  return name === "RENAME" || name === "RENAMENX";
}
