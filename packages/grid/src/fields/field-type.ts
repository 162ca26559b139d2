import { type ColumnKind, type ColumnType, type Phrase, parseTimestamp } from "@quern/core";
import { type ColumnProperty, type EntityModel, type QueryState, Select, type Source, written } from "@quern/entity";

/**
 * What a grid can do with a field. Values of `coded` go through the property's handler or templates, `opaque` can
 * only be tested for null, and `empty` is a column of unknown type that has nothing but nulls.
 */
export type FieldKind =
  | "text"
  | "number"
  | "decimal"
  | "boolean"
  | "date"
  | "time"
  | "timestamp"
  | "uuid"
  | "coded"
  | "array"
  | "opaque"
  | "empty";

export interface FieldType {
  readonly kind: FieldKind;
  /** How an array is stored. */
  readonly array?: ColumnType;
}

export const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

const KINDS: Record<ColumnKind, FieldKind> = {
  text: "text",
  integer: "number",
  bigint: "number",
  double: "number",
  decimal: "decimal",
  boolean: "boolean",
  date: "date",
  time: "time",
  timestamp: "timestamp",
  uuid: "uuid",
  array: "array",
  binary: "opaque",
  json: "opaque",
  jsonb: "opaque",
};
const FORMS: [RegExp, FieldKind][] = [
  [/^-?\d+(\.\d+)?$|^NaN$/, "decimal"],
  [/^\d{4}-\d\d-\d\d$/, "date"],
  [/^\d\d:\d\d:\d\d(\.\d+)?$/, "time"],
  [UUID, "uuid"],
];

/** For each data source. */
const learned = new WeakMap<object, WeakMap<ColumnProperty, FieldType>>();

export function kindOf(type: ColumnType): FieldKind {
  return KINDS[type.kind];
}

/** The type that a property declares. A plain field declares none, so the database is asked for a value, once. */
export async function fieldType(state: QueryState, owner: EntityModel, property: ColumnProperty): Promise<FieldType> {
  const { engine } = state.backend.executor;
  const known = learned.get(engine) ?? new WeakMap<ColumnProperty, FieldType>();
  learned.set(engine, known);
  const type = known.get(property) ?? declaredType(property) ?? (await sampledType(state, owner, property));
  if (type.kind !== "empty") known.set(property, type);
  return type;
}

function declaredType({ spec, columnType, valueType }: ColumnProperty): FieldType | undefined {
  if (spec.array !== undefined) return { kind: "array", array: columnType };
  const kind = columnType && kindOf(columnType);
  if (kind === "uuid" || columnType?.kind.startsWith("json"))
    return valueType === Array ? undefined : { kind: kind as FieldKind };
  if ((spec.typeHandler ?? spec.whereValueTemplate ?? spec.whereColTemplate) !== undefined) return { kind: "coded" };
  // An initial "" or Date says little: decimals and dates are read as these too.
  const guessed =
    (spec.type ?? spec.temporal ?? spec.jdbcType) === undefined && (kind === "text" || kind === "timestamp");
  return kind === undefined || guessed ? undefined : { kind };
}

async function sampledType(state: QueryState, model: EntityModel, property: ColumnProperty): Promise<FieldType> {
  const { backend } = state;
  const value = (root: Source): Phrase => root.value(property, "selectTemplate");
  const isText = (root: Source): Phrase => backend.rules.isText(value(root));
  const first = async (test: (root: Source) => Phrase): Promise<{ row?: unknown[]; json?: boolean }> => {
    const guards = [(root: Source): Phrase => [value(root), " is not null"], test];
    const { root, fromWhere } = new Select({ ...state, model, guards, selected: [] }).open();
    const limit = written((out) => backend.sql.writeLimit(out, 1, 0));
    const { rows, columns } = await backend.rows(["select ", value(root), ", ", isText(root), fromWhere, limit]);
    return { row: rows[0], json: columns[0]?.json };
  };
  const { row, json } = await first(() => "1 = 1");
  if (row === undefined) return { kind: "empty" };
  const [sample, text] = row;
  if (Array.isArray(sample) || property.valueType === Array)
    return { kind: "array", array: { kind: json ? "json" : "array" } };
  const kind = json ? "opaque" : text && typeof sample === "string" ? "text" : kindOfValue(sample);
  // Where dates are stored as text, the first of many texts may look like one by chance.
  const doubtful = typeof sample === "string" && (kind === "date" || kind === "timestamp");
  return { kind: doubtful && (await first(isText)).row !== undefined ? "text" : kind };
}

function kindOfValue(value: unknown): FieldKind {
  if (typeof value === "number" || typeof value === "bigint") return "number";
  if (typeof value === "boolean") return "boolean";
  if (typeof value !== "string") return value instanceof Date ? "timestamp" : "opaque";
  return FORMS.find(([form]) => form.test(value))?.[1] ?? (parseTimestamp(value) ? "timestamp" : "text");
}
