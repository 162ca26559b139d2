import {
  parseJson,
  READS_ROWS,
  type ReadsRows,
  type Result,
  type ResultReader,
  TypeConversionError,
} from "@quern/core";
import type { Rows } from "../execution/mapped-statement.ts";

/** Reads a stored JSON object as the row that it stands for, and any other value as a row of one column. */
const STORED_OBJECT: ReadsRows = {
  [READS_ROWS]:
    ([column]) =>
    ([value]) =>
      storedObject(value) ?? { [column?.name ?? "value"]: value },
};

/** Rows as a template reads them for `type`. */
export function typedRows(type: object | undefined, reader: ResultReader): Rows {
  const typeFor = ({ columns }: Result): object | undefined =>
    type ?? (columns.length === 1 && columns[0]?.document ? STORED_OBJECT : undefined);
  return {
    list: (result) => reader.list(result, typeFor(result)),
    one: (result) => reader.one(result, typeFor(result)),
  };
}

function storedObject(value: unknown): unknown {
  if (typeof value !== "string" || !value.startsWith("{")) return undefined;
  try {
    return parseJson(value);
  } catch (error) {
    if (error instanceof TypeConversionError) return undefined;
    throw error;
  }
}
