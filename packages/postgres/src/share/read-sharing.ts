import { BoundedCache, type Driver } from "@quern/core";
import { isPlainRead } from "../sql/statement-traits.ts";
import { ReadGroup, type ReadRecord } from "./read-group.ts";

const LONGEST_SHARED = 16 * 1024;
const MOST_UNDER_WAY = 4096;
const CROWD_LASTS_MS = 50;

/**
 * While there are more callers than connections, lets plain reads borrow one together and go out in one write.
 * Nothing that might write, lock or be cancelled is shared.
 */
export function readSharing(maxConnections: number): NonNullable<Driver["share"]> {
  const records = new BoundedCache<ReadRecord>({ entries: 2000, characters: 2 * 1024 * 1024 });
  let group: ReadGroup | undefined;
  let underWay = 0;
  /** Sharing frees connections, so a spare one does not show that the crowd has gone. */
  let crowdedUntil = 0;
  const onEnd = (reads: number): void => {
    underWay -= reads;
  };

  return (command, options, pool, signal) => {
    const full = pool.spare === 0;
    if (signal !== undefined || (!full && crowdedUntil === 0)) return undefined;
    // The pool must see these itself, to refuse a wait that would never end or a queue that is too long.
    if (options.suspended.length > 0 || underWay >= MOST_UNDER_WAY) return undefined;
    const now = performance.now();
    if (underWay >= maxConnections) crowdedUntil = now + CROWD_LASTS_MS;
    else if (now > crowdedUntil) crowdedUntil = 0;

    const { text } = command;
    if (command.verbatim || text.length > LONGEST_SHARED) return undefined;
    const record =
      records.get(text) ?? records.set(text, { aloneUntil: isPlainRead(text) ? 0 : Infinity, promptRuns: 0 });
    if (now < record.aloneUntil) return undefined;
    if (!group?.hasRoom(now)) group = new ReadGroup(pool, now, onEnd);
    underWay++;
    return group.add(command, options, record);
  };
}
