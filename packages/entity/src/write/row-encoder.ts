import {
  type BoundValue,
  describe,
  givesNames,
  ParameterError,
  type Row,
  UnsupportedOperationError,
  type ValueEncoder,
} from "@quern/core";
import { encodeValue, withScale } from "../model/column-values.ts";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import { type ColumnProperty, type ColumnRef, looseColumn, type OtherProperty, valueIn } from "../model/property.ts";
import { unknownProperty } from "../model/property-path.ts";
import type { Journal } from "./journal.ts";
import { referencedValues } from "./link-values.ts";

/** The values for a `RowEncoder`'s columns. One that is `undefined` is not written. */
export type Values = (BoundValue | undefined)[];

/** A foreign key that is given from outside, by the collection that an entity is in. */
export interface Pointer {
  readonly link: Link;
  readonly columns: readonly ColumnRef[];
  readonly referenced: readonly ColumnRef[];
  /** `null` makes the columns NULL, and `undefined` keeps the entity's own link from writing them. */
  readonly target: object | null | undefined;
}

/** Turns entities of one class into the values of their columns. */
export class RowEncoder {
  /** It grows as entities bring columns that no property maps. */
  readonly columns: ColumnRef[];
  readonly #model: EntityModel;
  readonly #mode: "insert" | "update";
  readonly #encoder: ValueEncoder;
  readonly #journal: Journal | undefined;
  readonly #properties: readonly ColumnProperty[];
  readonly #links: readonly Link[];

  /** With a journal, a property that maps a link's foreign key is kept in step with the link. */
  constructor(model: EntityModel, mode: "insert" | "update", encoder: ValueEncoder, journal?: Journal) {
    checkWritable(model);
    this.#model = model;
    this.#mode = mode;
    this.#encoder = encoder;
    this.#journal = journal;
    this.#properties = model.columns.filter(({ spec }) => spec[mode] !== false);
    this.#links = model.links.filter((link) => link.join.holder === "owner" && link.spec[mode] !== false);
    this.columns = this.#properties.map((property) => ({ table: property.table, column: property.column, property }));
  }

  /** The SQL that a column's value goes through, if any. */
  template({ property }: ColumnRef): string | undefined {
    return this.#mode === "insert" ? property?.spec.insertTemplate : property?.spec.setValueTemplate;
  }

  encode(entity: object, pointers: readonly Pointer[] = []): Values {
    const model = this.#model;
    checkEntity(model, entity);
    if (model.type !== undefined && Object.getPrototypeOf(entity) === Object.prototype) {
      // No class vouches for a plain object's names, and a misspelt one would be lost.
      for (const name in entity)
        if (!model.properties.has(name) && !model.ignores(name))
          unknownProperty(model.name, name, model.properties.keys());
    }
    const values: Values = this.#properties.map((property, at) => {
      const value = valueIn(entity, property);
      // A template without a `?`, such as `current_timestamp`, needs no value.
      if (value === undefined)
        return this.template(this.columns[at] as ColumnRef)?.includes("?") === false ? null : undefined;
      return storedValue(property, value, this.#encoder);
    });
    for (const link of this.#links) {
      const target = valueIn(entity, link) as object | null | undefined;
      const { ownerColumns: columns, targetColumns: referenced } = link.join;
      if (target === undefined || columns.some(({ property }) => property?.spec.preferred)) continue;
      if (!pointers.some((pointer) => sameColumns(pointer.columns, columns)))
        this.#point(entity, values, { link, columns, referenced, target });
    }
    for (const pointer of pointers) this.#point(entity, values, pointer);
    if (model.type === undefined) this.#loose(values, entity, (name) => model.property(name) as ColumnProperty);
    if (model.other !== undefined) this.#others(values, entity, model.other);
    const column = model.hierarchy?.discriminator;
    if (column !== undefined) {
      values[this.placeOf(model.columnRef(column))] = this.#mode === "insert" ? model.discriminatorValue : undefined;
    }
    return values;
  }

  placeOf(ref: ColumnRef): number {
    const place = this.columns.findIndex(({ table, column }) => table === ref.table && column === ref.column);
    return place === -1 ? this.columns.push(ref) - 1 : place;
  }

  #point(entity: object, values: Values, { link, columns, referenced, target }: Pointer): void {
    if (target === undefined) return;
    if (target !== null) checkEntity(link.target, target, link.label);
    const stored = target === null ? undefined : referencedValues(link, referenced, target, this.#encoder);
    columns.forEach((ref, at) => {
      // A foreign key may share a column with the entity's own key, which an absent target must not erase.
      if (target === null && ref.property?.spec.primary) return;
      values[this.placeOf(ref)] = stored?.[at] ?? null;
      const source = referenced[at]?.property;
      if (ref.property !== undefined)
        this.#journal?.set(entity, ref.property, target && source && valueIn(target, source));
    });
  }

  #others(values: Values, entity: object, other: OtherProperty): void {
    this.#loose(values, (valueIn(entity, other) ?? {}) as object, (name) => {
      const column = other.prefix + name;
      if (this.#model.mapsColumn(column))
        throw new ParameterError(`${other.label} has "${name}", which is a mapped column`);
      return looseColumn(other.table, `${other.label}.${name}`, [name], column);
    });
  }

  #loose(values: Values, record: object, columnOf: (name: string) => ColumnProperty): void {
    for (const [name, value] of Object.entries(record as Row)) {
      if (value === undefined) continue;
      const property = columnOf(name);
      values[this.placeOf({ ...property, property })] = encodeValue(property, value, this.#encoder);
    }
  }
}

/** `encodeValue` for a write, which rounds a decimal to its scale as a server does. */
export function storedValue(property: ColumnProperty, value: unknown, encoder: ValueEncoder): BoundValue {
  const scale = property.spec.typeHandler === undefined ? property.columnType?.scale : undefined;
  return encodeValue(property, scale === undefined ? value : withScale(value, scale, true), encoder);
}

export function sameColumns(a: readonly ColumnRef[], b: readonly ColumnRef[]): boolean {
  return a.length === b.length && a.every(({ column }, at) => column === b[at]?.column);
}

export function isWritable({ root, spec }: EntityModel): boolean {
  return (spec.with ?? spec.groupBy ?? root.spec.with) === undefined;
}

export function checkWritable(model: EntityModel): void {
  if (!isWritable(model))
    throw new UnsupportedOperationError(`${model.name} has With or GroupBy, so it can only be read`);
}

export function checkEntity(model: EntityModel, entity: unknown, where = model.name): asserts entity is object {
  if (givesNames(entity) && !(entity instanceof Map)) return;
  throw new ParameterError(`${where}: expected an entity, not ${describe(entity)}`);
}
