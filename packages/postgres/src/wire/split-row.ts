/** Reads a field from its bytes, or gives `undefined` to leave it as text. It never gives a string, and never throws. */
export type ByteReader = (bytes: Buffer, from: number, to: number) => unknown;

/** A field that is cut out of its row's text may keep all of that alive, so that is done only in short rows. */
const LONGEST_SHARED_TEXT = 1024;

/**
 * The fields of a DataRow message: a 16-bit count, then a 32-bit length (-1 for null) and the text of each. Making a
 * string from bytes is a native call that costs more than the rest of reading a field, so this makes one per row and
 * cuts the ASCII fields out of it.
 */
export function splitRow(
  bytes: Buffer,
  start: number,
  end: number,
  readers: readonly (ByteReader | undefined)[],
): unknown[] {
  const fields = new Array<unknown>(bytes.readUInt16BE(start));
  let row: string | undefined;
  for (let index = 0, at = start + 2; index < fields.length; index++) {
    const length = lengthAt(bytes, at);
    const from = at + 4;
    at = length < 0 ? from : from + length;
    const value = length < 0 ? null : readers[index]?.(bytes, from, at);
    if (value !== undefined) fields[index] = value;
    else if (end - start <= LONGEST_SHARED_TEXT && isAscii(bytes, from, at)) {
      row ??= bytes.toString("latin1", start, end);
      fields[index] = row.slice(from - start, at - start);
    } else fields[index] = bytes.toString("utf8", from, at);
  }
  return fields;
}

// Without the argument checks of `readInt32BE`.
function lengthAt(bytes: Buffer, at: number): number {
  const high = ((bytes[at] as number) << 24) | ((bytes[at + 1] as number) << 16);
  return high | ((bytes[at + 2] as number) << 8) | (bytes[at + 3] as number);
}

function isAscii(bytes: Buffer, from: number, to: number): boolean {
  let bits = 0;
  for (let at = from; at < to; at++) bits |= bytes[at] as number;
  return bits < 128;
}
