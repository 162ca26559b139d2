// The commonest values, read from the server's text where it lies in the buffer, without making a string of it.
import { DAY_MS, epochDay } from "@quern/core";
import type { ByteReader } from "../wire/split-row.ts";

const [PLUS, DASH, DOT, ZERO, LETTER_C, LETTER_T] = [43, 45, 46, 48, 67, 116];
/** Up to this many digits make an exact integer, and dividing that by an exact power of ten rounds as parsing does. */
const EXACT_DIGITS = 15;

export const booleanAt: ByteReader = (bytes, from) => bytes[from] === LETTER_T;

/** Leaves long numbers, exponents, `NaN` and the infinities alone. */
export const numberAt: ByteReader = (bytes, from, to) => {
  const negative = bytes[from] === DASH;
  const first = negative ? from + 1 : from;
  if (to - first > EXACT_DIGITS) return undefined;
  let digits = 0;
  let divisor = 0;
  for (let at = first; at < to; at++) {
    const digit = (bytes[at] as number) - ZERO;
    if (digit >= 0 && digit <= 9) {
      digits = digits * 10 + digit;
      divisor *= 10;
    } else if (digit === DOT - ZERO) divisor = 1;
    else return undefined;
  }
  const size = divisor === 0 ? digits : digits / divisor;
  return negative ? -size : size;
};

/** Leaves alone all but the ISO style with a year of four digits, AD. */
export const timestampAt: ByteReader = (bytes, from, to) => {
  if (to - from < 19 || bytes[from + 4] !== DASH || bytes[to - 1] === LETTER_C) return undefined;
  const year = twoDigits(bytes, from) * 100 + twoDigits(bytes, from + 2);
  const days = epochDay(year, twoDigits(bytes, from + 5), twoDigits(bytes, from + 8));
  let seconds = twoDigits(bytes, from + 11) * 3600 + twoDigits(bytes, from + 14) * 60 + twoDigits(bytes, from + 17);
  let at = from + 19;
  let ms = 0;
  if (at < to && bytes[at] === DOT) {
    for (let scale = 100; ++at < to && (bytes[at] as number) >= ZERO; scale = (scale / 10) | 0) {
      ms += ((bytes[at] as number) - ZERO) * scale;
    }
  }
  // The offset is `+05`, `+05:30` or `+05:30:15`.
  for (let unit = bytes[at] === PLUS ? 3600 : -3600; at < to; at += 3, unit = (unit / 60) | 0) {
    seconds -= twoDigits(bytes, at + 1) * unit;
  }
  return new Date(days * DAY_MS + seconds * 1000 + ms);
};

function twoDigits(bytes: Buffer, at: number): number {
  return ((bytes[at] as number) - ZERO) * 10 + (bytes[at + 1] as number) - ZERO;
}
