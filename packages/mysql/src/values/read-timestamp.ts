import { DAY_MS, epochDay, parseTimestamp } from "@quern/core";

/** The zero date is null. Another day that no calendar has, such as 2020-00-15, stays text. */
export function readTimestamp(sent: Date | string): Date | string | null {
  if (typeof sent !== "string") return sent;
  return sent.startsWith("0000-00-00") ? null : (parseTimestamp(sent) ?? sent);
}

/**
 * A timestamp in a prepared statement's row: the year in two bytes, then month, day, hour, minute and second, then
 * microseconds in four, with trailing zeros left out. What may be no real day becomes text, for `readTimestamp`.
 */
export function timestampAt(bytes: Buffer, at: number, length: number): Date | string {
  if (length === 0) return "0000-00-00";
  const year = byte(bytes, at) + (byte(bytes, at + 1) << 8);
  const month = byte(bytes, at + 2);
  const day = byte(bytes, at + 3);
  const seconds = length < 7 ? 0 : byte(bytes, at + 4) * 3600 + byte(bytes, at + 5) * 60 + byte(bytes, at + 6);
  const micros = length < 11 ? 0 : byte(bytes, at + 7) + (byte(bytes, at + 8) << 8) + (byte(bytes, at + 9) << 16);
  const ms = Math.floor(micros / 1000);
  const date = new Date(epochDay(year, month, day) * DAY_MS + seconds * 1000 + ms);
  if (year >= 100 && month > 0 && day > 0 && (day <= 28 || date.getUTCDate() === day)) return date;
  const time = date.toISOString().slice(-13, ms === 0 ? -5 : -1);
  return `${digits(year, 4)}-${digits(month, 2)}-${digits(day, 2)} ${time}`;
}

function byte(bytes: Buffer, at: number): number {
  return bytes[at] as number;
}

function digits(value: number, count: number): string {
  return String(value).padStart(count, "0");
}
