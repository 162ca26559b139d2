import { wordId } from "../grammar/word.ts";
import { type MemberType, membersOf, onlyPostpones } from "./key-traits.ts";
import type { PendingWrite } from "./write-buffer.ts";

/** The pending writes to one key by member, as long as each of them touches only the members that it names. */
export interface MemberIndex {
  /** Absent while the writes only set the key's time to live. */
  readonly type: MemberType | undefined;
  /** They follow a `DEL`, so what the server holds does not matter. */
  readonly startsEmpty: boolean;
  /** Shared by all the writes, so it may list some that a rollback has since dropped. */
  readonly writesTo: Map<string, PendingWrite[]>;
}

/** The index of a key whose latest write is `latest`, or `null` if it has none. Each write is indexed once. */
export function memberIndexAfter(latest: PendingWrite | undefined): MemberIndex | null {
  const unindexed: PendingWrite[] = [];
  let write = latest;
  for (; write !== undefined && write.memberIndex === undefined && !deletes(write); write = write.inputs[0]?.from) {
    unindexed.push(write);
  }
  let index: MemberIndex | null =
    write === undefined || deletes(write)
      ? { type: undefined, startsEmpty: write !== undefined, writesTo: new Map() }
      : (write.memberIndex ?? null);
  for (const next of unindexed.reverse()) {
    index &&= extend(index, next);
    next.memberIndex = index;
  }
  return index;
}

function extend(index: MemberIndex, write: PendingWrite): MemberIndex | null {
  if (onlyPostpones(write.call)) return index;
  const named = membersOf(write.call);
  if (named === undefined || write.inputs.length !== 1 || (index.type ?? named.type) !== named.type) return null;
  for (const id of named.members.map(wordId)) {
    if (index.writesTo.get(id)?.push(write) === undefined) index.writesTo.set(id, [write]);
  }
  return { ...index, type: named.type };
}

function deletes({ call }: PendingWrite): boolean {
  return call.spec.name === "DEL" || call.spec.name === "UNLINK";
}
