import { isUtf8 } from "node:buffer";
import { type BoundValue, Encoded, ParameterError, stringifyJson } from "@quern/core";
import type { WireValue } from "../wire/exchange.ts";
import { quoteElement } from "./array-text.ts";
import { type Kind, Oid, type SqlType } from "./sql-type.ts";
import { writeTimestamp } from "./timestamp-text.ts";

/** What is bound for a parameter of the given type. A value that would not arrive intact is a `ParameterError`. */
export function encode(value: BoundValue, type: SqlType): WireValue {
  if (value === null) return null;
  return type.kind === "bytea" && type.delimiter === undefined ? bytesOf(value) : encodeAsText(value, type);
}

/** The same value as text, which is all that `COPY` takes. */
export function encodeAsText(value: NonNullable<BoundValue>, { kind, delimiter }: SqlType): string {
  if (delimiter === undefined) return scalarText(value, kind);
  if (Array.isArray(value)) return arrayText(value, kind, delimiter);
  return scalarText(value, "text");
}

/** The type to declare for a value that the statement says nothing about, such as an argument of `concat`. */
export function naturalOid(value: BoundValue | undefined): number {
  if (typeof value === "number" || typeof value === "bigint") return Oid.numeric;
  if (typeof value === "boolean") return Oid.boolean;
  if (value instanceof Date) return Oid.timestamptz;
  if (value instanceof Buffer) return Oid.bytea;
  return Array.isArray(value) || (value instanceof Encoded && value.json) ? Oid.jsonb : Oid.text;
}

/** Its text has no control character. */
function hasTameText(value: BoundValue): boolean {
  return typeof value === "number" || typeof value === "boolean" || value instanceof Date;
}

function scalarText(value: NonNullable<BoundValue>, kind: Kind): string {
  if (kind === "bytea") return `\\x${bytesOf(value).toString("hex")}`;
  if (kind === "json" && !(value instanceof Encoded)) return stringifyJson(value);
  const text = plainText(value, kind);
  if (!hasTameText(value) && text.includes("\0")) {
    throw new ParameterError("PostgreSQL text cannot hold a NUL character; store the value in a bytea column");
  }
  return text;
}

function plainText(value: NonNullable<BoundValue>, kind: Kind): string {
  switch (typeof value) {
    case "string":
      return value;
    case "number":
      return Object.is(value, -0) && kind === "number" ? "-0" : String(value);
    case "bigint":
      return String(value);
    case "boolean":
      return String(kind === "number" || kind === "int8" || kind === "numeric" ? Number(value) : value);
  }
  if (value instanceof Encoded) return value.text;
  if (value instanceof Date) {
    return kind === "timestamp" || kind === "date" || kind === "time" ? writeTimestamp(value) : value.toISOString();
  }
  if (!(value instanceof Buffer)) return stringifyJson(value);
  if (kind === "uuid" && value.length === 16) return value.toString("hex");
  if (isUtf8(value)) return value.toString();
  throw new ParameterError("binary data that is not UTF-8 needs a bytea parameter; write ?::bytea");
}

function bytesOf(value: NonNullable<BoundValue>): Buffer {
  return value instanceof Buffer ? value : Buffer.from(plainText(value, "text"));
}

function arrayText(values: readonly BoundValue[], kind: Kind, delimiter: string): string {
  const elements = values.map((value) => {
    if (value === null) return "NULL";
    // In json[], an inner array is one JSON value and not another dimension.
    if (Array.isArray(value) && kind !== "json") return arrayText(value, kind, delimiter);
    return quoteElement(scalarText(value, kind));
  });
  return `{${elements.join(delimiter)}}`;
}
