import { BoundedCache, type Driver } from "@quern/core";
import { isPlainRead } from "../sql/statement-traits.ts";
import { ReadGroup, type ReadRecord } from "./read-group.ts";

const LONGEST_SHARED = 16 * 1024;

/**
 * Lets plain reads that would have to wait for a connection wait for one together, and then go out in one write.
 * Nothing that might write, lock or be cancelled is shared.
 */
export function readSharing(): NonNullable<Driver["share"]> {
  const records = new BoundedCache<ReadRecord>({ entries: 2000, characters: 2 * 1024 * 1024 });
  let group: ReadGroup | undefined;

  return (command, options, pool, signal) => {
    if (signal !== undefined || (pool.spare > 0 && !group?.waiting)) return undefined;
    const { text } = command;
    if (command.verbatim || text.length > LONGEST_SHARED) return undefined;
    const record = records.get(text) ?? records.set(text, { aloneUntil: isPlainRead(text) ? 0 : Infinity });
    const now = performance.now();
    if (now < record.aloneUntil) return undefined;
    if (!group?.hasRoom(now)) group = new ReadGroup(pool, now);
    return group.add(command, options, record);
  };
}
