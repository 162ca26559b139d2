import { type BoundValue, DAY_MS } from "@quern/core";
import { encodeAsText } from "./encode.ts";
import type { Kind, SqlType } from "./sql-type.ts";

const ROOM = 64 * 1024;
/** Past this, native code beats a loop over the characters. */
const SHORT_TEXT = 128;
const BACKSLASH = 0x5c;
const ZERO = 0x30;
const SPECIALS = /[\\\t\n\r]/g;
const ESCAPES: Readonly<Record<string, string>> = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r" };

/** Writes rows in COPY's text format. The commonest values go straight to bytes, and read as `encodeAsText` has them. */
export class CopyWriter {
  length = 0;
  #bytes = Buffer.allocUnsafe(ROOM);

  field(value: BoundValue, type: SqlType, last: boolean): void {
    this.#reserve(SHORT_TEXT * 3 + 1);
    if (value === null) this.#ascii("\\N");
    else if (type.delimiter !== undefined || !this.#direct(value, type.kind)) this.#text(encodeAsText(value, type));
    this.#bytes[this.length++] = last ? 0x0a : 0x09;
  }

  /** What has been written since the last call. */
  take(): Buffer {
    const taken = this.#bytes.subarray(0, this.length);
    this.#bytes = Buffer.allocUnsafe(ROOM);
    this.length = 0;
    return taken;
  }

  #direct(value: NonNullable<BoundValue>, kind: Kind): boolean {
    if (kind === "bytea" || kind === "json") return false;
    if (typeof value === "string") return this.#short(value);
    if (typeof value === "number")
      return value > 0 && (value === (value | 0) ? this.#integer(value) : this.#cents(value));
    return kind === "timestamp" && value instanceof Date && this.#timestamp(value.getTime());
  }

  #text(text: string): void {
    if (this.#short(text)) return;
    const escaped = text.replace(SPECIALS, (special) => ESCAPES[special] as string);
    this.#reserve(Buffer.byteLength(escaped) + 1);
    this.length += this.#bytes.write(escaped, this.length);
  }

  /** Gives up, having written nothing, at a control character, a backslash or a surrogate. */
  #short(text: string): boolean {
    if (text.length > SHORT_TEXT) return false;
    const bytes = this.#bytes;
    let at = this.length;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x20 || code === BACKSLASH || code >= 0xd800) return false;
      if (code < 0x80) bytes[at++] = code;
      else {
        if (code < 0x800) bytes[at++] = 0xc0 | (code >> 6);
        else {
          bytes[at++] = 0xe0 | (code >> 12);
          bytes[at++] = 0x80 | ((code >> 6) & 0x3f);
        }
        bytes[at++] = 0x80 | (code & 0x3f);
      }
    }
    this.length = at;
    return true;
  }

  #integer(value: number): true {
    let width = 1;
    for (let bound = 10; value >= bound; bound *= 10) width++;
    this.#digits(value, width);
    return true;
  }

  /** An amount with one or two places, for which `String` searches at length for the same digits. */
  #cents(value: number): boolean {
    const cents = (value * 100 + 0.5) | 0;
    if (cents / 100 !== value) return false;
    this.#integer((cents / 100) | 0);
    this.#ascii(".");
    if (cents % 10 === 0) this.#digits((cents % 100) / 10, 1);
    else this.#digits(cents % 100, 2);
    return true;
  }

  /** From 1970 to 9999. Years count from March, as in `epochDay`, of which this is the inverse. */
  #timestamp(time: number): boolean {
    const days = Math.floor(time / DAY_MS);
    if (days < 0 || days > 2_932_896) return false;
    const era = ((days + 719_468) / 146_097) | 0;
    const ofEra = days + 719_468 - era * 146_097;
    const years = ((ofEra - ((ofEra / 1460) | 0) + ((ofEra / 36_524) | 0) - ((ofEra / 146_096) | 0)) / 365) | 0;
    const ofYear = ofEra - (years * 365 + (years >> 2) - ((years / 100) | 0));
    const months = ((5 * ofYear + 2) / 153) | 0;
    const ms = (time - days * DAY_MS) | 0;
    this.#digits(era * 400 + years + (months < 10 ? 0 : 1), 4, "-");
    this.#digits(((months + 2) % 12) + 1, 2, "-");
    this.#digits(ofYear - (((153 * months + 2) / 5) | 0) + 1, 2, " ");
    this.#digits((ms / 3_600_000) | 0, 2, ":");
    this.#digits(((ms / 60_000) | 0) % 60, 2, ":");
    this.#digits(((ms / 1000) | 0) % 60, 2, ".");
    this.#digits(ms % 1000, 3, "+00");
    return true;
  }

  #digits(value: number, width: number, suffix = ""): void {
    const bytes = this.#bytes;
    for (let at = this.length + width - 1, rest = value | 0; at >= this.length; at--, rest = (rest / 10) | 0) {
      bytes[at] = ZERO + (rest % 10);
    }
    this.length += width;
    this.#ascii(suffix);
  }

  #ascii(text: string): void {
    for (let index = 0; index < text.length; index++) this.#bytes[this.length++] = text.charCodeAt(index);
  }

  #reserve(count: number): void {
    if (this.length + count <= this.#bytes.length) return;
    const grown = Buffer.allocUnsafe(Math.max(this.length + count, this.#bytes.length * 2));
    this.#bytes.copy(grown, 0, 0, this.length);
    this.#bytes = grown;
  }
}
