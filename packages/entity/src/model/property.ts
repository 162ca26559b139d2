import type { Class, ColumnType, Row } from "@quern/core";
import type { FieldSpec } from "../annotations/options.ts";
import type { Link } from "./link.ts";
import type { TableName } from "./table.ts";

/** What every kind of property has. */
export interface Member {
  readonly name: string;
  /** The way to it from the entity, through embedded objects. */
  readonly path: readonly string[];
  /** The embedded objects on that way. */
  readonly within: readonly Class[];
  /** For errors: `User.address.city`. */
  readonly label: string;
  readonly table: TableName;
  readonly spec: FieldSpec;
  /** The field's value in a new instance. */
  readonly initial: unknown;
}

/** A column, or with `spec.calculated` an expression. */
export interface ColumnProperty extends Member {
  readonly kind: "column";
  readonly column: string;
  /** The class of its values, where that is known. */
  readonly valueType: unknown;
  /** How it is stored, where that is known. */
  readonly columnType: ColumnType | undefined;
}

export interface EmbeddedProperty extends Member {
  readonly kind: "embedded";
  readonly type: Class;
  readonly properties: Properties;
}

export interface OtherProperty extends Member {
  readonly kind: "other";
  readonly prefix: string;
}

export type Property = ColumnProperty | EmbeddedProperty | OtherProperty | Link;
export type Properties = ReadonlyMap<string, Property>;

/** A column of an entity's table, which a property need not map. */
export interface ColumnRef {
  readonly table: TableName;
  readonly column: string;
  readonly property?: ColumnProperty;
}

/** The properties, with those of embedded objects in their places. */
export function leavesOf(properties: Properties): Exclude<Property, EmbeddedProperty>[] {
  return [...properties.values()].flatMap((one) => (one.kind === "embedded" ? leavesOf(one.properties) : one));
}

/** A column that is known only by its name: one of `Other`, or of a table without a class. */
export function looseColumn(table: TableName, label: string, path: readonly string[], column: string): ColumnProperty {
  const unknown = { within: [], spec: {}, initial: undefined, valueType: undefined, columnType: undefined };
  return { kind: "column", name: path.at(-1) as string, path, label, table, column, ...unknown };
}

/** The property's value. Inside an embedded object that is `null` or `undefined`, it is the same. */
export function valueIn(entity: object, { path }: Member): unknown {
  let value: unknown = entity;
  for (let at = 0; at < path.length && value !== null && value !== undefined; at++) {
    value = (value as Row)[path[at] as string];
  }
  return value;
}

/** Sets the property, making the embedded objects on the way. */
export function assign(entity: object, { path, within, name }: Member, value: unknown): void {
  let holder = entity as Row;
  within.forEach((type, at) => {
    holder[path[at] as string] ??= new type();
    holder = holder[path[at] as string] as Row;
  });
  holder[name] = value;
}
