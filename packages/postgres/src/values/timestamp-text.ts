import { TypeConversionError } from "@quern/core";

const TIMESTAMP = /^(\d{4,})-(\d\d)-(\d\d) (\d\d):(\d\d):(\d\d)(?:\.(\d+))?([+-][\d:]+)?( BC)?$/;
const DATE = /^(?:\d{4,}-|-?infinity$)/;
const FOUR_CENTURIES_MS = 146_097 * 86_400_000;

/** The instant in UTC, in a form that `timestamptz`, `timestamp`, `date` and `time` all take under any `DateStyle`. */
export function writeTimestamp(date: Date): string {
  const year = date.getUTCFullYear();
  const day = `${pad(year > 0 ? year : 1 - year, 4)}-${pad(date.getUTCMonth() + 1, 2)}-${pad(date.getUTCDate(), 2)}`;
  const time = `${pad(date.getUTCHours(), 2)}:${pad(date.getUTCMinutes(), 2)}:${pad(date.getUTCSeconds(), 2)}`;
  return `${day} ${time}.${pad(date.getUTCMilliseconds(), 3)}+00${year > 0 ? "" : " BC"}`;
}

/** Reads the ISO style, as UTC unless it has an offset. The infinities are numbers; a year past `Date` stays text. */
export function readTimestamp(text: string): Date | number | string {
  const year = twoDigits(text, 0) * 100 + twoDigits(text, 2);
  if (text[4] !== "-" || year < 100 || text.endsWith("C")) return readUnusualTimestamp(text);
  let at = 19;
  let ms = 0;
  if (text[at] === ".") {
    for (let scale = 100; text.charCodeAt(++at) >= 48; scale = (scale / 10) | 0) {
      ms += (text.charCodeAt(at) - 48) * scale;
    }
  }
  const seconds = twoDigits(text, 11) * 3600 + twoDigits(text, 14) * 60 + twoDigits(text, 17) - offsetSeconds(text, at);
  return new Date(Date.UTC(year, twoDigits(text, 5) - 1, twoDigits(text, 8)) + seconds * 1000 + ms);
}

export function readDate(text: string): string {
  if (text[4] === "-" || DATE.test(text)) return text;
  throw notIso();
}

function readUnusualTimestamp(text: string): Date | number | string {
  if (text === "infinity") return Number.POSITIVE_INFINITY;
  if (text === "-infinity") return Number.NEGATIVE_INFINITY;
  const match = TIMESTAMP.exec(text);
  if (match === null) throw notIso();
  const field = (index: number): number => Number(match[index]);
  const year = match[9] ? 1 - field(1) : field(1);
  // The calendar repeats every 400 years, and Date.UTC takes only some years as they are.
  const cycles = Math.floor(year / 400) - 5;
  const seconds = field(4) * 3600 + field(5) * 60 + field(6) - offsetSeconds(match[8] ?? "", 0);
  const ms = seconds * 1000 + Number((match[7] ?? "").slice(0, 3).padEnd(3, "0"));
  const date = new Date(Date.UTC(year - cycles * 400, field(2) - 1, field(3)) + ms + cycles * FOUR_CENTURIES_MS);
  return Number.isNaN(date.getTime()) ? text : date;
}

/** Reads `+05`, `+05:30` or `+05:30:15`, from `at` to the end. */
function offsetSeconds(text: string, at: number): number {
  let seconds = 0;
  for (let from = at + 1, unit = 3600; from < text.length; from += 3, unit /= 60) {
    seconds += twoDigits(text, from) * unit;
  }
  return seconds !== 0 && text[at] === "-" ? -seconds : seconds;
}

function twoDigits(text: string, at: number): number {
  return (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;
}

function pad(value: number, width: number): string {
  return String(value).padStart(width, "0");
}

function notIso(): TypeConversionError {
  return new TypeConversionError(
    "DateStyle changed while the statement ran, so its dates cannot be read; set it in a statement of its own",
  );
}
