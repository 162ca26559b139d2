import { DAY_MS, epochDay, parseTimestamp } from "@quern/core";

/** The most bytes of a timestamp in a prepared statement's row. As text it has more. */
const PACKED_BYTES = 11;

/**
 * Reads a timestamp from text, or from the Latin-1 characters of its bytes: the year in two, then month, day, hour,
 * minute and second, then microseconds in four, with trailing zeros left out. The zero date is null. Another day that
 * no calendar has, such as 2020-00-15, stays text.
 */
export function readTimestamp(sent: string): Date | string | null {
  if (sent.length > PACKED_BYTES) return sent.startsWith("0000-00-00") ? null : (parseTimestamp(sent) ?? sent);
  const year = byte(sent, 0) + (byte(sent, 1) << 8);
  const month = byte(sent, 2);
  const day = byte(sent, 3);
  const ms = Math.floor((byte(sent, 7) + (byte(sent, 8) << 8) + (byte(sent, 9) << 16)) / 1000);
  const seconds = byte(sent, 4) * 3600 + byte(sent, 5) * 60 + byte(sent, 6);
  const date = new Date(epochDay(year, month, day) * DAY_MS + seconds * 1000 + ms);
  if (year >= 100 && month > 0 && day > 0 && (day <= 28 || date.getUTCDate() === day)) return date;

  const two = (at: number): string => String(byte(sent, at)).padStart(2, "0");
  const fraction = ms === 0 ? "" : `.${String(ms).padStart(3, "0")}`;
  return readTimestamp(`${String(year).padStart(4, "0")}-${two(2)}-${two(3)} ${two(4)}:${two(5)}:${two(6)}${fraction}`);
}

function byte(sent: string, at: number): number {
  return at < sent.length ? sent.charCodeAt(at) : 0;
}
