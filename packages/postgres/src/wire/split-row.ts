/** A field may keep its whole row's text alive, so only short rows are split here. */
export const LONGEST_SPLIT_ROW = 1024;

/**
 * The fields of a DataRow message: a 16-bit count, then a 32-bit length (-1 for null) and the text of each. Making a
 * string from bytes is a native call that costs more than the rest of reading a field, so this makes one per row and
 * cuts the ASCII fields out of it.
 */
export function splitRow(bytes: Buffer, start: number, end: number): (string | null)[] {
  const row = bytes.toString("latin1", start, end);
  const fields = new Array<string | null>(bytes.readUInt16BE(start));
  for (let index = 0, at = start + 2; index < fields.length; index++) {
    const length = bytes.readInt32BE(at);
    at += 4;
    if (length < 0) {
      fields[index] = null;
      continue;
    }
    const from = at;
    let bits = 0;
    for (; at < from + length; at++) bits |= bytes[at] as number;
    fields[index] = bits < 128 ? row.slice(from - start, at - start) : bytes.toString("utf8", from, at);
  }
  return fields;
}
