/** Reads a field from its bytes, or gives `undefined` to leave it as text. It never gives a string, and never throws. */
export type ByteReader = (bytes: Buffer, from: number, to: number) => unknown;

/** The fields of a DataRow message: a 16-bit count, then a 32-bit length (-1 for null) and the text of each. */
export function splitRow(bytes: Buffer, start: number, readers: readonly (ByteReader | undefined)[]): unknown[] {
  const fields = new Array<unknown>(bytes.readUInt16BE(start));
  for (let index = 0, at = start + 2; index < fields.length; index++) {
    const length = lengthAt(bytes, at);
    const from = at + 4;
    at = length < 0 ? from : from + length;
    // With no encoding named, `toString` goes straight to UTF-8.
    fields[index] = length < 0 ? null : (readers[index]?.(bytes, from, at) ?? bytes.toString(undefined, from, at));
  }
  return fields;
}

// Without the argument checks of `readInt32BE`.
function lengthAt(bytes: Buffer, at: number): number {
  const high = ((bytes[at] as number) << 24) | ((bytes[at + 1] as number) << 16);
  return high | ((bytes[at + 2] as number) << 8) | (bytes[at + 3] as number);
}
