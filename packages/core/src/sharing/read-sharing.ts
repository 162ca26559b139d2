import { BoundedCache } from "../cache/bounded-cache.ts";
import type { Driver, DriverSettings } from "../driver/driver.ts";
import { ReadGroup, type ReadRecord } from "./read-group.ts";

export interface SharingRules {
  /** Whether the text is a query that takes no locks and calls no function but the most ordinary ones. */
  isPlainRead(text: string): boolean;
  /** The `code` with which the server refuses a write in a read-only transaction. */
  readonly readOnlyCode: string;
}

const LONGEST_SHARED = 16 * 1024;
const MOST_UNDER_WAY = 4096;
const CROWD_LASTS_MS = 50;

/**
 * While there are more callers than connections, lets plain reads borrow one together and go out in one write.
 * Nothing that might write, lock or be cancelled is shared. The driver's connections are `PipeliningConnection`s.
 */
export function readSharing({ prepare, maxConnections }: DriverSettings, rules: SharingRules): Driver["share"] {
  // A pooler may hand each statement of a pipeline to another server connection.
  if (!prepare) return undefined;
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
      records.get(text) ?? records.set(text, { aloneUntil: rules.isPlainRead(text) ? 0 : Infinity, promptRuns: 0 });
    if (now < record.aloneUntil) return undefined;
    if (!group?.hasRoom(now)) group = new ReadGroup(pool, rules.readOnlyCode, now, onEnd);
    underWay++;
    return group.add(command, options, record);
  };
}
