import {
  BinaryUuidTypeHandler,
  type ColumnKind,
  type ColumnType,
  isClass,
  isTypeHandler,
  STORED_VALUES,
  type TypeHandler,
  UuidTypeHandler,
  WRITES_JSON,
} from "@quern/core";
import type { FieldSpec } from "../annotations/options.ts";

const SQL_NAMES: Record<Exclude<ColumnKind, "array">, string> = {
  text: "text,varchar,character varying",
  integer: "integer,int",
  bigint: "bigint",
  double: "double,double precision",
  decimal: "decimal,numeric",
  boolean: "boolean,bool",
  date: "date",
  time: "time",
  timestamp: "timestamp,datetime",
  binary: "binary,blob,bytea",
  uuid: "uuid",
  json: "json",
  jsonb: "jsonb",
};
const JDBC_NAMES: [RegExp, ColumnKind][] = [
  [/CHAR$|CLOB$/, "text"],
  [/^(TINYINT|SMALLINT)$/, "integer"],
  [/^(FLOAT|REAL)$/, "double"],
  [/BINARY$/, "binary"],
  [/^BIT$/, "boolean"],
  [/^TIMESTAMP|^DATETIME/, "timestamp"],
  [/^JSON$/, "jsonb"],
];
const CLASSES = new Map<unknown, ColumnKind>([
  [String, "text"],
  [Number, "double"],
  [BigInt, "bigint"],
  [Boolean, "boolean"],
  [Date, "timestamp"],
  [Buffer, "binary"],
]);

/** The class of a field's values: the annotation's, or else that of its initial value. */
export function valueTypeOf(spec: FieldSpec, initial: unknown): unknown {
  if (typeof spec.type === "function") return spec.type;
  return initial === undefined || initial === null ? undefined : (initial.constructor ?? Object);
}

/** How a field is stored. `undefined` if nothing tells, or if its `type` is one that only its server knows. */
export function columnTypeOf(spec: FieldSpec, initial: unknown): ColumnType | undefined {
  const { array, temporal, type, jdbcType, typeHandler, keyType } = spec;
  if (array !== undefined) return { kind: array.type ?? "array", element: namedType(array.elementType) };
  if (temporal !== undefined) return { kind: temporal };
  if (typeof type === "string") return namedType(type);
  if (jdbcType !== undefined) {
    const kind = JDBC_NAMES.find(([names]) => names.test(jdbcType.toUpperCase()))?.[1];
    return kind === undefined ? namedType(jdbcType) : { kind };
  }
  if (typeHandler !== undefined) return namedType(typeHandler) ?? namedType(type);
  if (keyType === "uuid32" || keyType === "uuid36") return { kind: "text", size: keyType === "uuid32" ? 32 : 36 };
  const valueType = valueTypeOf(spec, initial);
  const counts = spec.primary || spec.version || keyType === "auto" || typeof keyType === "object";
  if ((counts && valueType === Number) || (spec.version && valueType === undefined)) return { kind: "bigint" };
  return namedType(valueType);
}

/** The column type for a SQL type's name, a class or a handler. */
export function namedType(type: unknown): ColumnType | undefined {
  if (isTypeHandler(type)) return storedBy(type);
  if (typeof type !== "string") {
    const kind = CLASSES.get(type) ?? (isClass(type) ? "jsonb" : undefined);
    return kind && { kind };
  }
  const [, name = "", size, scale] = /^([a-z ]+?) *(?:\( *(\d+) *(?:, *(\d+) *)?\))?$/.exec(type.toLowerCase()) ?? [];
  const kind = Object.entries(SQL_NAMES).find(([, names]) => names.split(",").includes(name))?.[0] as ColumnKind;
  if (size === undefined) return kind && { kind };
  if (kind === "decimal") return { kind, size: Number(size), scale: Number(scale ?? 0) };
  return kind === "text" ? { kind, size: Number(size) } : undefined;
}

function storedBy(handler: TypeHandler<unknown>): ColumnType | undefined {
  if (WRITES_JSON in handler) return { kind: "jsonb" };
  if (handler === UuidTypeHandler) return { kind: "uuid" };
  if (handler === BinaryUuidTypeHandler) return { kind: "binary" };
  const values = (handler as { [STORED_VALUES]?: unknown[] })[STORED_VALUES];
  return values && (values.every(Number.isInteger) ? { kind: "integer" } : { kind: "text", size: 255 });
}
