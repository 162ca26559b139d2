import { type Column, exactInteger, parseJson } from "@quern/core";
import type { Field, RowDecoder } from "../wire/exchange.ts";
import type { ByteReader } from "../wire/split-row.ts";
import { readArray } from "./array-text.ts";
import { booleanAt, numberAt, timestampAt } from "./byte-readers.ts";
import type { Kind, SqlType } from "./sql-type.ts";
import { readDate, readTimestamp } from "./timestamp-text.ts";

type Reader = (text: string) => unknown;

const READERS: Partial<Record<Kind, Reader>> = {
  boolean: (text) => text === "t",
  number: (text) => +text,
  int8: exactInteger,
  date: readDate,
  timestamp: readTimestamp,
  json: parseJson,
  bytea: readBytes,
};

const BYTE_READERS: Partial<Record<Kind, ByteReader>> = {
  boolean: booleanAt,
  number: numberAt,
  int8: numberAt,
  timestamp: timestampAt,
};

/** The columns of a result, and how its rows are read. */
export class RowShape implements RowDecoder {
  readonly fields: readonly Field[];
  readonly columns: readonly Column[];
  /** Some column's text depends on `DateStyle`. */
  readonly hasDates: boolean;
  readonly byteReaders: readonly (ByteReader | undefined)[];
  readonly #readers: readonly (Reader | undefined)[];

  constructor(fields: readonly Field[], types: readonly SqlType[]) {
    this.fields = fields;
    this.columns = fields.map(({ name }, index) => (types[index]?.kind === "json" ? { name, json: true } : { name }));
    this.hasDates = types.some(({ kind }) => kind === "date" || kind === "timestamp");
    this.byteReaders = types.map(({ kind, delimiter }) => (delimiter === undefined ? BYTE_READERS[kind] : undefined));
    this.#readers = types.map(({ kind, delimiter }) => {
      const read = READERS[kind];
      return delimiter === undefined ? read : (text) => readArray(text, delimiter, read ?? String);
    });
  }

  decode(row: unknown[]): void {
    const readers = this.#readers;
    for (let index = 0; index < readers.length; index++) {
      const read = readers[index];
      const text = row[index];
      if (read !== undefined && typeof text === "string") row[index] = read(text);
    }
  }

  fits(fields: readonly Field[]): boolean {
    return (
      fields.length === this.fields.length &&
      this.fields.every(({ name, dataTypeID }, at) => fields[at]?.name === name && fields[at].dataTypeID === dataTypeID)
    );
  }
}

function readBytes(text: string): Buffer {
  if (text.startsWith("\\x")) return Buffer.from(text.slice(2), "hex");
  const unescaped = text.replace(/\\(\\|\d{3})/g, (_, code: string) =>
    code === "\\" ? code : String.fromCharCode(Number.parseInt(code, 8)),
  );
  return Buffer.from(unescaped, "latin1");
}
