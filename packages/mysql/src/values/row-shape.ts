import { type Column, exactInteger, parseJson } from "@quern/core";
import type { FieldPacket } from "mysql2";
import { fieldName } from "../client/internals.ts";
import { ColumnType as Type } from "./column-type.ts";
import { readTimestamp } from "./read-timestamp.ts";

type Reader = (value: never) => unknown;

/** Turns the rows of one shape of result from what mysql2 reads into what users get. */
export class RowShape {
  readonly columns: readonly Column[];
  // Copies, since a field keeps the whole buffer that it arrived in alive.
  readonly #fields: readonly Pick<FieldPacket, "name" | "type" | "columnLength" | "extendedFormat">[];
  readonly #readers: { readonly index: number; readonly read: Reader }[] = [];

  constructor(fields: readonly FieldPacket[], tinyIntAsBoolean: boolean) {
    this.#fields = fields.map(({ name, type, columnLength, extendedFormat }) => {
      return { name, type, columnLength, extendedFormat };
    });
    this.columns = fields.map((field, index) => {
      const read = readerOf(field, tinyIntAsBoolean);
      if (read !== undefined) this.#readers.push({ index, read });
      return read === parseJson ? { name: fieldName(field), json: true } : { name: fieldName(field) };
    });
  }

  matches(fields: readonly FieldPacket[]): boolean {
    return (
      fields.length === this.#fields.length &&
      this.#fields.every((own, index) => {
        const field = fields[index] as FieldPacket;
        return (
          own.name === field.name &&
          own.type === field.type &&
          own.extendedFormat === field.extendedFormat &&
          (own.columnLength === 1) === (field.columnLength === 1)
        );
      })
    );
  }

  /** Converts in place. */
  convert(row: unknown[]): unknown[] {
    for (const { index, read } of this.#readers) if (row[index] !== null) row[index] = read(row[index] as never);
    return row;
  }
}

function readerOf(field: FieldPacket, tinyIntAsBoolean: boolean): Reader | undefined {
  // MariaDB's json is text with a check, and is marked apart from its type.
  if (field.extendedFormat === "json") return parseJson;
  const boolean = tinyIntAsBoolean && field.columnLength === 1;
  switch (field.type) {
    case Type.JSON:
      return parseJson;
    case Type.TINY:
      return boolean ? readBoolean : undefined;
    case Type.BIT:
      return boolean ? (bits: Buffer) => readBoolean(readBits(bits)) : readBits;
    case Type.LONGLONG:
      return readBigInteger;
    case Type.FLOAT:
      return readFloat;
    case Type.DATE:
      return readDate;
    case Type.DATETIME:
    case Type.TIMESTAMP:
      return readTimestamp;
    default:
      return undefined;
  }
}

function readBoolean(value: number | bigint): unknown {
  return value === 1 ? true : value === 0 ? false : value;
}

function readBits(bits: Buffer): number | bigint {
  return exactInteger(`0x0${bits.toString("hex")}`);
}

function readBigInteger(value: number | string): number | bigint {
  return typeof value === "number" ? value : exactInteger(value);
}

/** The shortest decimal that is the same 32-bit float: 0.1, where widening gives 0.10000000149011612. */
function readFloat(value: number): number {
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === Math.fround(value)) return short;
  }
  return Number(value.toPrecision(9));
}

function readDate(text: string): string | null {
  return text === "0000-00-00" ? null : text;
}
