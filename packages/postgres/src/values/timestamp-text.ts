import { DAY_MS, epochDay, TypeConversionError } from "@quern/core";

const TIMESTAMP = /^(\d{4,})-(\d\d)-(\d\d) (\d\d):(\d\d):(\d\d)(?:\.(\d+))?([+-][\d:]+)?( BC)?$/;
const DATE = /^(?:\d{4,}-|-?infinity$)/;
const TWO_DIGITS = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, "0"));

/** The instant in UTC, in a form that `timestamptz`, `timestamp`, `date` and `time` all take under any `DateStyle`. */
export function writeTimestamp(date: Date): string {
  const year = date.getUTCFullYear();
  const yearOfEra = String(year > 0 ? year : 1 - year).padStart(4, "0");
  const day = `${yearOfEra}-${TWO_DIGITS[date.getUTCMonth() + 1]}-${TWO_DIGITS[date.getUTCDate()]}`;
  const ms = date.getTime() - Math.floor(date.getTime() / DAY_MS) * DAY_MS;
  const digits = (unit: number, base: number): string | undefined => TWO_DIGITS[Math.floor(ms / unit) % base];
  const time = `${digits(3_600_000, 24)}:${digits(60_000, 60)}:${digits(1000, 60)}.${digits(10, 100)}${ms % 10}`;
  return `${day} ${time}${year > 0 ? "+00" : "+00 BC"}`;
}

/** Reads the ISO style, as UTC unless it has an offset. The infinities are numbers; a year past `Date` stays text. */
export function readTimestamp(text: string): Date | number | string {
  if (text === "infinity") return Number.POSITIVE_INFINITY;
  if (text === "-infinity") return Number.NEGATIVE_INFINITY;
  const match = TIMESTAMP.exec(text);
  if (match === null) throw notIso();
  const field = (index: number): number => Number(match[index]);
  const year = match[9] ? 1 - field(1) : field(1);
  const seconds = field(4) * 3600 + field(5) * 60 + field(6) - offsetSeconds(match[8] ?? "+00");
  const ms = seconds * 1000 + Number((match[7] ?? "").slice(0, 3).padEnd(3, "0"));
  const date = new Date(epochDay(year, field(2), field(3)) * DAY_MS + ms);
  return Number.isNaN(date.getTime()) ? text : date;
}

export function readDate(text: string): string {
  if (text[4] === "-" || DATE.test(text)) return text;
  throw notIso();
}

/** Reads `+05`, `+05:30` or `+05:30:15`. */
function offsetSeconds(offset: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = offset.slice(1).split(":").map(Number);
  return (offset[0] === "+" ? 1 : -1) * (hours * 3600 + minutes * 60 + seconds);
}

function notIso(): TypeConversionError {
  return new TypeConversionError(
    "DateStyle changed while the statement ran, so its dates cannot be read; set it in a statement of its own",
  );
}
