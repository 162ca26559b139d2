import fc from "fast-check";
import { expect, test } from "vitest";
import { CopyWriter } from "./copy-writer.ts";
import { encodeAsText } from "./encode.ts";

const DAY = 86_400_000;
const value = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.string({ unit: "binary-ascii", maxLength: 200, size: "max" }),
  fc.nat(40_000).map((length) => "€".repeat(length)),
  fc.integer(),
  fc.double(),
  fc.nat(2 ** 32).map((cents) => cents / 100),
  fc.nat(3000).map((mills) => mills / 1000),
  fc.boolean(),
  fc.date({ noInvalidDate: true }),
  fc.date({ noInvalidDate: true, min: new Date(-DAY), max: new Date("+010000-01-02") }),
);
const type = fc.constantFrom("text", "number", "timestamp", "date", "bytea").map((kind) => ({ kind }));

function written(fields) {
  const writer = new CopyWriter();
  for (const [field, fieldType] of fields) writer.field(field, fieldType, false);
  return writer.take().toString();
}

test("a field is the escaped text that a parameter would be", () => {
  const field = fc.tuple(value, type).filter(([text]) => typeof text !== "string" || !text.includes("\0"));
  const escaped = (text) => text.replace(/[\\\t\n\r]/g, (special) => JSON.stringify(special).slice(1, -1));
  const property = fc.property(fc.array(field), (fields) => {
    expect(written(fields)).toBe(fields.map((each) => `${escaped(encodeAsText(...each))}\t`).join(""));
  });
  fc.assert(property, { seed: 6, numRuns: 1000 });
});

test("every day of the calendar's 400-year cycle is written right", () => {
  const dates = Array.from({ length: 146_097 }, (_, day) => new Date(day * DAY + ((day * 7919) % DAY)));
  const fields = written(dates.map((date) => [date, { kind: "timestamp" }])).split("\t");
  expect(dates.filter((date, at) => fields[at] !== date.toISOString().replace("T", " ").replace("Z", "+00"))).toEqual(
    [],
  );
});
