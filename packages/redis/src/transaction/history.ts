import type { Call } from "../commands/call.ts";
import { type Word, wordId } from "../grammar/word.ts";
import { membersOf, onlyPostpones } from "./key-traits.ts";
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
  return { writes: [...writes].sort((a, b) => a.index - b.index), stored: [...stored.values()] };
}

/** Leaves out the writes to other members, so that filling a hash field by field does not replay it each time. */
function memberHistory(call: Call, { key, from }: Input): History | undefined {
  const named = membersOf(call);
  if (named === undefined) return undefined;
  const wanted = new Set(named.members.map(wordId));
  const writes: PendingWrite[] = [];
  let write = from;
  for (; write !== undefined; write = write.inputs[0]?.from) {
    if (write.call.spec.name === "DEL" || write.call.spec.name === "UNLINK") break;
    const members = membersWritten(write);
    if (members === undefined && onlyPostpones(write.call)) continue;
    if (members?.type !== named.type || write.inputs.length !== 1) return undefined;
    if (overlap(members.ids, wanted)) writes.push(write);
  }
  return { writes: writes.reverse(), stored: write === undefined ? [key] : [], ownMembersOnly: true };
}

function membersWritten(write: PendingWrite): PendingWrite["members"] {
  if (write.members === undefined) {
    const named = membersOf(write.call);
    write.members = named && { type: named.type, ids: new Set(named.members.map(wordId)) };
  }
  return write.members;
}

function overlap(a: ReadonlySet<string>, b: ReadonlySet<string>): boolean {
  if (a.size > b.size) return overlap(b, a);
  for (const id of a) if (b.has(id)) return true;
  return false;
}
