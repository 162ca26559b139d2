import { type Column, DAY_MS, epochDay, exactInteger, parseJson, parseTimestamp } from "@quern/core";
import type { NativeColumn } from "../binding/load-binding.ts";
import { decimalText } from "./decimal-text.ts";

type Reader = (stored: unknown) => unknown;

const DECIMAL = /^(?:decimal|numeric)\s*(\(\s*\d+\s*(?:,\s*(\d{1,3})\s*)?\))?/i;
/** The form that Quern writes, on a day that every month has: its digits need no further check. */
const SURE_TIMESTAMP =
  /^[12]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8]) (?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?$/;
const ZERO = 48;
const JSON_TYPE = /^jsonb?\b/i;

/** Reads rows by their columns' declared types. Any column can hold anything: what does not fit comes as stored. */
export class RowShape {
  readonly columns: readonly Column[];
  readonly #native: readonly NativeColumn[];
  readonly #readers: readonly Reader[];

  constructor(native: readonly NativeColumn[], jsonbToText: (jsonb: Uint8Array) => string) {
    this.#native = native;
    this.columns = native.map(({ name, type }) => (JSON_TYPE.test(type ?? "") ? { name, json: true } : { name }));
    this.#readers = native.map(({ type }) => readerOf(type ?? "", jsonbToText));
  }

  matches(native: readonly NativeColumn[]): boolean {
    const own = this.#native;
    return own.length === native.length && own.every((c, i) => c.name === native[i]?.name && c.type === native[i].type);
  }

  /** Converts in place. */
  read(rows: unknown[][]): unknown[][] {
    const readers = this.#readers;
    for (const row of rows) {
      for (let index = 0; index < readers.length; index++) {
        const stored = row[index];
        if (stored !== null) row[index] = (readers[index] as Reader)(stored);
      }
    }
    return rows;
  }
}

function readerOf(type: string, jsonbToText: (jsonb: Uint8Array) => string): Reader {
  if (/^bool(ean)?\b/i.test(type)) return readBoolean;
  if (/^(timestamp(tz)?|datetime)\b/i.test(type)) return readTimestamp;
  if (/^date\b/i.test(type)) return readDate;
  if (JSON_TYPE.test(type)) return (stored) => readJson(stored, jsonbToText);
  const decimal = DECIMAL.exec(type);
  if (decimal === null) return readPlain;
  const scale = decimal[1] === undefined ? undefined : Number(decimal[2] ?? 0);
  return (stored) =>
    typeof stored === "number" || typeof stored === "bigint" ? decimalText(stored, scale) : readPlain(stored);
}

function readPlain(stored: unknown): unknown {
  if (typeof stored === "bigint") return exactInteger(stored);
  if (typeof stored !== "object") return stored;
  const bytes = stored as Uint8Array;
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

function readBoolean(stored: unknown): unknown {
  return stored === 1n ? true : stored === 0n ? false : readPlain(stored);
}

function readTimestamp(stored: unknown): unknown {
  if (typeof stored !== "string") return readPlain(stored);
  if (!SURE_TIMESTAMP.test(stored)) return parseTimestamp(stored) ?? stored;
  const two = (at: number): number => (stored.charCodeAt(at) - ZERO) * 10 + stored.charCodeAt(at + 1) - ZERO;
  const ms = stored.length > 19 ? two(20) * 10 + stored.charCodeAt(22) - ZERO : 0;
  const seconds = two(11) * 3600 + two(14) * 60 + two(17);
  return new Date(epochDay(two(0) * 100 + two(2), two(5), two(8)) * DAY_MS + seconds * 1000 + ms);
}

function readDate(stored: unknown): unknown {
  if (typeof stored !== "string") return readPlain(stored);
  return stored.length > 10 && parseTimestamp(stored) ? stored.replace(/[T ].*/i, "") : stored;
}

function readJson(stored: unknown, jsonbToText: (jsonb: Uint8Array) => string): unknown {
  if (typeof stored !== "string" && !(stored instanceof Uint8Array)) return readPlain(stored);
  try {
    return parseJson(typeof stored === "string" ? stored : jsonbToText(stored));
  } catch {
    return readPlain(stored);
  }
}
