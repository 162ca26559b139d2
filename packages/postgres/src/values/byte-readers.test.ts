import fc from "fast-check";
import { expect, test } from "vitest";
import type { ByteReader } from "../wire/split-row.ts";
import { numberAt, timestampAt } from "./byte-readers.ts";
import { readTimestamp } from "./timestamp-text.ts";

/** The neighbours are what would mislead a reader that looked past its field. */
function read(reader: ByteReader, text: string): unknown {
  return reader(Buffer.from(`-1${text}.5+1`), 2, 2 + text.length);
}

test("a short number is read as parsing its text would read it", () => {
  const property = fc.property(fc.stringMatching(/^-?\d{1,7}(\.\d{1,7})?$|^-?\d{1,15}$|^0\.\d{1,13}$/), (text) => {
    expect(read(numberAt, text)).toBe(Number(text));
  });
  fc.assert(property, { seed: 1, numRuns: 2000, examples: [["-0"], ["0.1"], ["999999999999999"]] });
});

test.each(["9007199254740993", "0.30000000000000004", "1e+21", "1.5e-07", "NaN", "Infinity", "-Infinity"])(
  "%s is left to be read as text",
  (text) => expect(read(numberAt, text)).toBeUndefined(),
);

test("an ISO timestamp is the same instant from its bytes as from its text", () => {
  const instant = fc.date({ min: new Date("0001-01-01"), max: new Date("9999-12-31"), noInvalidDate: true });
  const tail = fc.stringMatching(/^(\.\d{1,6})?([+-][01]\d(:[0-5]\d){0,2})?$/);
  const property = fc.property(instant, tail, (date, rest) => {
    const text = date.toISOString().slice(0, 19).replace("T", " ") + rest;
    expect(read(timestampAt, text)).toEqual(readTimestamp(text));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
  expect(read(timestampAt, "2024-02-29 23:59:58.1239-03:30")).toEqual(new Date("2024-03-01T03:29:58.123Z"));
});

test.each(["infinity", "-infinity", "0044-03-15 12:00:00+00 BC", "12024-01-01 00:00:00", "29/02/2024 12:00:00 UTC"])(
  "the timestamp %s is left to be read as text",
  (text) => expect(read(timestampAt, text)).toBeUndefined(),
);
