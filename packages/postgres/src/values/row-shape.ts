import { type Column, exactInteger, parseJson } from "@quern/core";
import type { Field } from "../wire/exchange.ts";
import { readArray } from "./array-text.ts";
import type { Kind, SqlType } from "./sql-type.ts";
import { readDate, readTimestamp } from "./timestamp-text.ts";

type Reader = (text: string) => unknown;

const READERS: Partial<Record<Kind, Reader>> = {
  boolean: (text) => text === "t",
  number: (text) => +text,
  int8: (text) => (text.length < 16 ? +text : exactInteger(text)),
  date: readDate,
  timestamp: readTimestamp,
  json: parseJson,
  bytea: readBytes,
};

/** The columns of a result, and how its rows are read. */
export class RowShape {
  readonly fields: readonly Field[];
  readonly columns: readonly Column[];
  /** Some column's text depends on `DateStyle`. */
  readonly hasDates: boolean;
  readonly #readers: readonly (Reader | undefined)[];

  constructor(fields: readonly Field[], types: readonly SqlType[]) {
    this.fields = fields;
    this.columns = fields.map(({ name }, index) => (types[index]?.kind === "json" ? { name, json: true } : { name }));
    this.hasDates = types.some(({ kind }) => kind === "date" || kind === "timestamp");
    this.#readers = types.map(({ kind, delimiter }) => {
      const read = READERS[kind];
      return delimiter === undefined ? read : (text) => readArray(text, delimiter, read ?? String);
    });
  }

  /** Replaces the server's texts by values, in place. */
  decode(row: unknown[]): void {
    const readers = this.#readers;
    for (let index = 0; index < readers.length; index++) {
      const read = readers[index];
      const text = row[index] as string | null;
      if (read !== undefined && text !== null) row[index] = read(text);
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
