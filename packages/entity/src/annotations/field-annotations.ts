import { type Class, isClass, isTypeHandler, MapperError, suggestion } from "@quern/core";
import { type FieldAnnotation, fieldAnnotation } from "./annotation.ts";
import { checkArgument, checkCalled, checkOptions, type Expected } from "./check-options.ts";
import type { ArrayOptions, ColumnOptions, FieldSpec, KeyType, LinkOptions } from "./options.ts";

const KEY_TYPES = ["auto", "uuid32", "uuid36"];
const COLUMN: Expected = {
  name: "string",
  type: "function|string",
  jdbcType: "string",
  typeHandler: "object|function",
  primary: "boolean",
  keyType: "string|object|function",
  insert: "boolean",
  update: "boolean",
  nullable: "boolean",
  unique: "boolean",
  selectTemplate: "string",
  insertTemplate: "string",
  setValueTemplate: "string",
  whereColTemplate: "string",
  whereValueTemplate: "string",
  orderByColTemplate: "string",
};
const LINK: Expected = {
  linkField: "string|object",
  foreignLinkField: "string|object",
  linkTable: "string",
  type: ["left", "inner"],
};

/** Names a field's column, or says how it is stored. */
export function Column(options: string | ColumnOptions = {}, ...surplus: never[]): FieldAnnotation {
  checkCalled("Column", surplus);
  const spec = checkOptions("Column", typeof options === "string" ? { name: options } : options, COLUMN);
  if (spec.typeHandler !== undefined && !isTypeHandler(spec.typeHandler)) {
    throw new MapperError("Column(): typeHandler must be an object with write(value) and read(stored)");
  }
  checkKeyType("Column", spec.keyType);
  return fieldAnnotation("Column", spec);
}

export const FieldName = Column;

/** The key, or one part of it. Without any, the key is the field `id`. */
export function Id(options: { readonly keyType?: KeyType } = {}, ...surplus: never[]): FieldAnnotation {
  checkCalled("Id", surplus);
  const spec = checkOptions("Id", options, { keyType: "string|object|function" });
  checkKeyType("Id", spec.keyType);
  return fieldAnnotation("Id", { ...spec, primary: true });
}

/** A counter that starts at 1 and that every update raises. Writing a stale entity is a `ConcurrencyError`. */
export const Version = marker("Version", { version: true });

/** The field has no column. */
export const Transient = marker("Transient", { transient: true });

export const Ignore = Transient;

/** Of several properties that read one column, this one writes it. */
export const Primary = marker("Primary", { preferred: true });

/** A date or a time is read as text, unless the field's type is `Date`. Both are in UTC. */
export function Temporal(kind: "date" | "time" | "timestamp"): FieldAnnotation {
  const temporal = checkArgument("Temporal", "its argument", kind, ["date", "time", "timestamp"]);
  return fieldAnnotation("Temporal", { temporal });
}

/** An array in one column. */
export function ArrayColumn(options: ArrayOptions = {}, ...surplus: never[]): FieldAnnotation {
  checkCalled("ArrayColumn", surplus);
  const expected = { type: ["array", "jsonb", "json"], elementType: "function|string|object" };
  return fieldAnnotation("ArrayColumn", { array: checkOptions("ArrayColumn", options, expected) });
}

/** An object whose fields are columns of its owner, prefixed with `<field>_`. It is `null` when they all are. */
export function Embedded(type: () => Class, options: { readonly prefix?: string } = {}): FieldAnnotation {
  const { prefix } = checkOptions("Embedded", options, { prefix: "string" });
  return fieldAnnotation("Embedded", { embedded: { type: checkThunk("Embedded", type), prefix } });
}

/** An object of the columns that have this prefix and no property, keyed by the rest of their names. */
export function Other(options: { readonly prefix?: string } = {}, ...surplus: never[]): FieldAnnotation {
  checkCalled("Other", surplus);
  return fieldAnnotation("Other", { other: checkOptions("Other", options, { prefix: "string" }) });
}

/** A value that SQL works out. It can be filtered and sorted on, and is never written. */
export function CalculatedColumn(sql: string): FieldAnnotation {
  return fieldAnnotation("CalculatedColumn", { calculated: checkArgument("CalculatedColumn", "sql", sql, "string") });
}

export const Select = CalculatedColumn;

/** One other entity, `() => Artist`, or a collection, `() => [Track]`. */
export function Link(target: () => Class | readonly Class[], options: LinkOptions = {}): FieldAnnotation {
  return fieldAnnotation("Link", {
    link: { ...checkOptions("Link", options, LINK), target: checkThunk("Link", target) },
  });
}

export const MappedCollection = Link;

/** Joins a `Link` by SQL, in which `{this}` is the owner and `{field}` the target. Such a link is never written. */
export function JoinCondition(sql: string): FieldAnnotation {
  return fieldAnnotation("JoinCondition", { joinCondition: checkArgument("JoinCondition", "sql", sql, "string") });
}

export const JoinCustomCondition = JoinCondition;

export function checkThunk<T>(annotation: string, thunk: () => T): () => T {
  if (typeof thunk === "function" && !isClass(thunk)) return thunk;
  throw new MapperError(
    `${annotation}() takes a function, so that classes can name each other: ${annotation}(() => …)`,
  );
}

function marker(name: string, spec: FieldSpec): () => FieldAnnotation {
  return (...surplus: unknown[]) => {
    checkCalled(name, surplus);
    return fieldAnnotation(name, spec);
  };
}

function checkKeyType(annotation: string, keyType: KeyType | undefined): void {
  if (typeof keyType === "object" ? typeof keyType.sequence === "string" : typeof keyType !== "string") return;
  if (KEY_TYPES.includes(keyType as string)) return;
  const hint = suggestion(String(keyType), KEY_TYPES);
  throw new MapperError(`${annotation}(): keyType is "auto", "uuid32", "uuid36", { sequence } or a function${hint}`);
}
