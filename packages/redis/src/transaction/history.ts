import type { Call } from "../commands/call.ts";
import { type Word, wordId } from "../grammar/word.ts";
import { membersOf } from "./key-traits.ts";
import { memberIndexAfter } from "./member-index.ts";
import type { Input, PendingWrite } from "./write-buffer.ts";

/** What decides a command's reply: these pending writes, in order, run on these keys as the server has them. */
export interface History {
  readonly writes: readonly PendingWrite[];
  readonly stored: readonly Word[];
  /** Of the stored key, only the members that the command itself names matter. */
  readonly ownMembersOnly?: boolean;
}

export function historyOf(call: Call, inputs: readonly Input[]): History {
  return (inputs.length === 1 ? memberHistory(call, inputs[0] as Input) : undefined) ?? fullHistory(inputs);
}

function fullHistory(inputs: readonly Input[]): History {
  const writes = new Set<PendingWrite>();
  const stored = new Map<string, Word>();
  const open = [...inputs];
  for (let input = open.pop(); input !== undefined; input = open.pop()) {
    const { key, from } = input;
    if (from === undefined) stored.set(wordId(key), key);
    else if (!writes.has(from)) {
      writes.add(from);
      for (const earlier of from.inputs) open.push(earlier);
    }
  }
  return { writes: inOrder([...writes]), stored: [...stored.values()] };
}

/** Leaves out the writes to other members, so that filling a hash field by field does not replay it each time. */
function memberHistory(call: Call, { key, from }: Input): History | undefined {
  const named = membersOf(call);
  const index = named && memberIndexAfter(from);
  if (!index || (index.type ?? named.type) !== named.type) return undefined;
  const writes = new Set(named.members.flatMap((member) => index.writesTo.get(wordId(member)) ?? []));
  const pending = [...writes].filter((write) => !write.dropped);
  return { writes: inOrder(pending), stored: index.startsEmpty ? [] : [key], ownMembersOnly: true };
}

function inOrder(writes: PendingWrite[]): PendingWrite[] {
  return writes.sort((a, b) => a.index - b.index);
}
