import fc from "fast-check";
import { expect, test } from "vitest";
import { splitRow } from "./split-row.ts";

function integer(value: number, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeIntBE(value, 0, size);
  return bytes;
}

test("a row of any texts and nulls is split into those, wherever it lies in the buffer", () => {
  const field = fc.oneof(fc.constant(null), fc.string({ maxLength: 300, size: "max" }), fc.string({ unit: "binary" }));
  const property = fc.property(fc.array(field), fc.nat(9), (fields, start) => {
    const encoded = fields.flatMap((text) =>
      text === null ? [integer(-1, 4)] : [integer(Buffer.byteLength(text), 4), Buffer.from(text)],
    );
    const bytes = Buffer.concat([Buffer.alloc(start, 255), integer(fields.length, 2), ...encoded, Buffer.from("é")]);
    expect(splitRow(bytes, start, [])).toEqual(fields);
  });
  fc.assert(property, { seed: 1 });
});
