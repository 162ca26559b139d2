import {
  arrayOf,
  type BoundValue,
  type Class,
  type Column,
  type ColumnKind,
  type ColumnType,
  type Conversion,
  DataAccessError,
  describe,
  exactInteger,
  handlerForClass,
  isClass,
  isTypeHandler,
  JsonTypeHandler,
  json,
  ParameterError,
  SqlArg,
  scalarConversion,
  type TypeHandler,
  toBigInt,
  toBoolean,
  toDate,
  toNumber,
  toText,
  type ValueEncoder,
} from "@quern/core";
import { namedType } from "./column-type.ts";
import type { ColumnProperty } from "./property.ts";

const toInteger: Conversion = (value) => (Number.isSafeInteger(value) ? value : exactInteger(toBigInt(value)));
const isNumeric = (value: unknown): boolean =>
  typeof value === "number" ||
  typeof value === "bigint" ||
  (typeof value === "string" && /^[+-]?\d+(\.\d+)?$/.test(value));
const isMoment = (value: unknown): boolean => value instanceof Date || typeof value === "string";

/** For each kind of column: what may be bound to it, and how it is read when the field has no class of its own. */
const KINDS: Partial<Record<ColumnKind, { takes(value: unknown): boolean; read?: Conversion; jdbcType?: string }>> = {
  text: { takes: (value) => typeof value === "string" },
  integer: { takes: isNumeric, read: toInteger },
  bigint: { takes: isNumeric, read: toInteger },
  double: { takes: isNumeric, read: toNumber },
  decimal: { takes: isNumeric, read: toText },
  boolean: { takes: (value) => typeof value === "boolean", read: toBoolean },
  date: { takes: isMoment, read: (value) => toText(value).replace(/[T ]\d.*/, ""), jdbcType: "DATE" },
  time: { takes: isMoment, jdbcType: "TIME" },
  timestamp: { takes: isMoment, read: toDate, jdbcType: "TIMESTAMP" },
  binary: { takes: (value) => value instanceof Uint8Array },
};

/** What is bound for a value of the property. One that cannot be of its type is a `ParameterError`. */
export function encodeValue(property: ColumnProperty, value: unknown, encoder: ValueEncoder): BoundValue {
  if (value === null || value === undefined) return null;
  try {
    const { spec, columnType } = property;
    const typeHandler = handlerOf(property, encoder);
    if (typeHandler !== undefined) return encoder.encode(value, { typeHandler });
    const kind = columnType && KINDS[columnType.kind];
    if (kind !== undefined && spec.jdbcType === undefined && !kind.takes(value) && !convertsItself(value, encoder)) {
      throw new ParameterError(`${describe(value)} does not fit a column of type ${columnType?.kind}`);
    }
    const jdbcType = spec.jdbcType ?? kind?.jdbcType;
    const scaled = columnType?.scale === undefined ? value : withScale(value, columnType.scale);
    return encoder.encode(scaled, jdbcType === undefined ? undefined : { jdbcType });
  } catch (error) {
    throw naming(property, error);
  }
}

/** Converts the column's values to the property's, where they differ. It is not for null. */
export function decoderOf(
  property: ColumnProperty,
  column: Column | undefined,
  encoder: ValueEncoder,
): Conversion | undefined {
  const handler = handlerOf(property, encoder);
  const convert = handler
    ? (value: unknown) => handler.read(value, column)
    : plainDecoder(property.valueType, property.columnType);
  if (convert === undefined) return undefined;
  return (value) => {
    try {
      return convert(value);
    } catch (error) {
      throw naming(property, error);
    }
  };
}

/** A decimal with exactly `scale` places, as the servers store it, so that one held as text compares equal too. */
export function withScale(value: unknown, scale: number, round = false): unknown {
  const [, sign, whole, fraction = ""] = /^(?:\+|(-))?(\d+)(?:\.(\d*?)0*)?$/.exec(String(value)) ?? [];
  if (whole === undefined || (fraction.length > scale && !round)) return value;
  const units = BigInt(whole + fraction.padEnd(scale, "0").slice(0, scale)) + (Number(fraction[scale]) >= 5 ? 1n : 0n);
  const digits = String(units).padStart(scale + 1, "0");
  return (
    (sign && units > 0n ? "-" : "") + (scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`)
  );
}

function handlerOf(
  { spec, valueType, columnType }: ColumnProperty,
  encoder: ValueEncoder,
): TypeHandler<unknown> | undefined {
  if (spec.typeHandler !== undefined) {
    return isDocument(valueType) ? handlerForClass(spec.typeHandler, valueType) : spec.typeHandler;
  }
  if (spec.array !== undefined) return arrayOf(elementHandler(spec.array.elementType));
  if (valueType === Array && spec.type === undefined) return arrayOf();
  if (isDocument(valueType)) {
    const bound = encoder.handlerFor(valueType);
    if (bound !== undefined) return handlerForClass(bound, valueType);
  }
  if (columnType?.kind !== "json" && columnType?.kind !== "jsonb") return undefined;
  return isDocument(valueType) ? json(valueType) : JsonTypeHandler;
}

function elementHandler(type: unknown): TypeHandler<unknown> | undefined {
  if (type === undefined || isTypeHandler(type)) return type;
  if (isDocument(type)) return { write: (value) => value, read: (value) => json(type).read(value) };
  const read = plainDecoder(type, namedType(type));
  return read && { write: (value) => value, read };
}

function plainDecoder(valueType: unknown, type: ColumnType | undefined): Conversion | undefined {
  if (type?.kind === "time" && valueType === Date) return (value) => toDate(`1970-01-01 ${value}`);
  const scale = type?.scale;
  if (scale !== undefined && (valueType ?? String) === String) return (value) => withScale(toText(value), scale, true);
  if (type?.kind === "date" && valueType === String) return KINDS.date?.read;
  return scalarConversion(valueType) ?? (type && KINDS[type.kind]?.read);
}

/** A class of the user's own. */
function isDocument(type: unknown): type is Class {
  return type !== undefined && type !== Object && type !== Array && !scalarConversion(type) && isClass(type);
}

/** It has a handler or hints of its own, or is text by its `toJSON`, as a decimal library's values are. */
export function convertsItself(value: unknown, encoder: ValueEncoder): boolean {
  if (typeof value !== "object" || value === null || value instanceof Date || value instanceof Uint8Array) return false;
  if (value instanceof SqlArg || encoder.handlerFor(Object.getPrototypeOf(value)?.constructor)) return true;
  return typeof (value as { toJSON?: unknown }).toJSON === "function";
}

function naming(property: ColumnProperty, error: unknown): unknown {
  if (error instanceof DataAccessError) error.message = `${property.label}: ${error.message}`;
  return error;
}
