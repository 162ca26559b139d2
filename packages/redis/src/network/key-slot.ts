import { UnsupportedOperationError } from "@quern/core";
import type { Word } from "../grammar/word.ts";

export const SLOTS = 16_384;
export const HASH_TAGS = "give the keys one hash tag, as in {user:1}:cart and {user:1}:orders, to put them in one slot";

const CRC16 = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0);
  return crc;
});

/** The cluster slot of a key: the CRC-16 of its hash tag if it has one, else of all of it. */
export function keySlot(key: Word): number {
  const bytes = typeof key === "string" ? Buffer.from(key) : key;
  const open = bytes.indexOf(0x7b);
  const close = open === -1 ? -1 : bytes.indexOf(0x7d, open);
  let crc = 0;
  for (const byte of close > open + 1 ? bytes.subarray(open + 1, close) : bytes) {
    crc = ((crc << 8) & 0xffff) ^ (CRC16[(crc >> 8) ^ byte] as number);
  }
  return crc % SLOTS;
}

/** The one slot of all the keys, and of the work so far if that has one. `what` names the work in the error. */
export function commonSlot(keys: readonly Word[], what: string, slotSoFar?: number): number | undefined {
  let common = slotSoFar;
  for (const key of keys) {
    const slot = keySlot(key);
    common ??= slot;
    if (slot === common) continue;
    throw new UnsupportedOperationError(
      `${what} must be atomic, but its keys are in different slots of the cluster (${common} and ${slot}); ${HASH_TAGS}`,
      { code: "CROSSSLOT" },
    );
  }
  return common;
}
