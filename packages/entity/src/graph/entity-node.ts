import { type Class, instanceBuilder, type Row, TypeConversionError, toText } from "@quern/core";
import { decoderOf } from "../model/column-values.ts";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import {
  type ColumnProperty,
  type ColumnRef,
  leavesOf,
  type OtherProperty,
  type Properties,
  type Property,
} from "../model/property.ts";
import { notingInitials } from "../model/stored-initials.ts";
import { otherReader } from "./other-reader.ts";
import { type Locator, OTHERS_MARK, type Owners, type Reader, type ReaderMaker, ReadPlan } from "./read-plan.ts";
import type { Selection } from "./selection.ts";

/** One entity of a statement, the root or a to-one link. It adds its cells to the plan, and makes their readers. */
export class EntityNode {
  readonly #plan: ReadPlan;
  readonly #model: EntityModel;
  readonly #locate: Locator;
  readonly #path: readonly string[];
  // The classes of a hierarchy share the cells and readers of the properties that they share.
  readonly #cells = new Map<ColumnProperty, number>();
  readonly #makers = new Map<Property, ReaderMaker>();
  readonly #collections = new Map<Link, number>();

  constructor(plan: ReadPlan, model: EntityModel, locate: Locator, path: readonly string[]) {
    this.#plan = plan;
    this.#model = model;
    this.#locate = locate;
    this.#path = path;
  }

  maker(selection: Selection): ReaderMaker {
    const model = this.#model;
    const family = this.#plan.wanted.grouped ? [model] : model.family;
    const makers = family.map((member): ReaderMaker => {
      const make = this.#object(member.type as Class, member.properties, selection);
      return (columns, encoder) => notingInitials(member, (key) => this.#cells.has(key), make(columns, encoder));
    });
    if (family.length === 1) return makers[0] as ReaderMaker;
    const choose = this.#chooser(family);
    return (columns, encoder) => {
      const readers = makers.map((make) => make(columns, encoder));
      return (row, owners) => (readers[choose(row)] as Reader)(row, owners);
    };
  }

  /** Tells which class of the family a row is of. */
  #chooser(family: readonly EntityModel[]): (row: unknown[]) => number {
    const model = this.#model;
    const column = model.hierarchy?.discriminator;
    if (column === undefined) {
      const key = (model.keys[0] as ColumnProperty).column;
      const cells = family.map(({ table }, at) => (at === 0 ? -1 : this.#rawCell({ table, column: key })));
      return (row) => cells.findLastIndex((cell) => cell === -1 || row[cell] !== null);
    }
    const cell = this.#rawCell(model.columnRef(column));
    const places = new Map(family.map((member, at) => [member.discriminatorValue, at]));
    return (row) => {
      const place = row[cell] === null ? 0 : places.get(toText(row[cell]));
      if (place !== undefined) return place;
      const value = toText(row[cell]).slice(0, 40);
      throw new TypeConversionError(
        `${column} is "${value}", which is no class of ${model.name} (${[...places.keys()].join(", ")})`,
      );
    };
  }

  #object(type: Class, properties: Properties, selection: Selection): ReaderMaker {
    const stored: [ColumnProperty, number][] = [];
    const nested: [string, ReaderMaker][] = [];
    const collections: number[] = [];
    const unread: string[] = [];
    const { plain, grouped } = this.#plan.wanted;
    for (const name of new Set([...selection.names, ...properties.keys()])) {
      const property = properties.get(name);
      if (property === undefined) continue;
      // Without its key, a linked entity would be saved as a new one.
      const needed = property.spec.primary && selection.linked && !plain && !grouped;
      const inside = needed ? selection : selection.inside(property, this.#model);
      if (inside === undefined) {
        // A field's initial value must not pass for what is stored: saving it would overwrite that.
        if (property.initial !== undefined && !plain) unread.push(name);
      } else if (property.kind === "column") stored.push([property, this.#cell(property)]);
      else if (property.kind === "link" && property.many) collections.push(this.#collection(property, inside));
      else nested.push([name, this.#nested(property, inside)]);
    }
    return (columns, encoder) => {
      const build = instanceBuilder(
        plain ? Object : type,
        stored.map(([property, index]) => ({
          index,
          property: property.name,
          convert: decoderOf(property, columns[index], encoder),
        })),
      );
      if (nested.length + collections.length + unread.length === 0) return build;
      const readers = nested.map(([name, make]) => ({ name, read: make(columns, encoder) }));
      return (row, owners) => {
        const holder = build(row) as Row;
        for (const name of unread) holder[name] = undefined;
        for (const { name, read } of readers) holder[name] = read(row, owners);
        for (const at of collections) {
          (owners[at] as Owners).holders.push(holder);
          (owners[at] as Owners).rows.push(row);
        }
        return holder;
      };
    };
  }

  #nested(property: Exclude<Property, ColumnProperty>, selection: Selection): ReaderMaker {
    return once(this.#makers, property, () => {
      if (property.kind === "other") return this.#other(property);
      const { cells } = this.#plan;
      const first = cells.length;
      const since = (): number[] => Array.from({ length: cells.length - first }, (_, at) => first + at);
      if (property.kind === "embedded") {
        const make = this.#object(property.type, property.properties, selection);
        // Saving a null would clear all of it, so it must not stand for a part that was not read.
        const whole =
          selection.names.length === 0 && leavesOf(property.properties).every(({ kind }) => kind === "column");
        return whole ? orNull(make, since()) : make;
      }

      const locate = this.#locate;
      if (property.required && this.#model.links.includes(property))
        this.#plan.required.push({ locate, link: property });
      const path = [...this.#path, ...property.path];
      const node = new EntityNode(this.#plan, property.target, (root) => locate(root).follow(property), path);
      const make = node.maker(selection);
      const sign = this.#plan.wanted.grouped ? undefined : (property.join.targetColumns[0] ?? property.target.keys[0]);
      return orNull(
        make,
        sign === undefined ? since() : [node.#rawCell("kind" in sign ? { ...sign, property: sign } : sign)],
      );
    });
  }

  #other(property: OtherProperty): ReaderMaker {
    const section = this.#plan.others.push((root) => this.#locate(root).alias(property.table)) - 1;
    return (columns) => {
      const marks = columns.flatMap(({ name }, at) => (name === OTHERS_MARK ? at : []));
      return otherReader(this.#model, property, columns, (marks[section] as number) + 1, marks[section + 1]);
    };
  }

  #collection(link: Link, selection: Selection): number {
    return once(this.#collections, link, () => {
      const { collections, required, wanted } = this.#plan;
      if (link.required && this.#model.links.includes(link)) required.push({ locate: this.#locate, link });
      const keyCells = link.join.ownerColumns.map((ref) => this.#rawCell(ref));
      return (
        collections.push({ link, keyCells, plan: new ReadPlan(link.target, selection, { plain: wanted.plain }) }) - 1
      );
    });
  }

  #cell(property: ColumnProperty): number {
    const { calculated, selectTemplate } = property.spec;
    return once(this.#cells, property, () =>
      this.#plan.add({
        write: (root) => this.#locate(root).value(property, "selectTemplate"),
        label: [...this.#path, property.column].join("_"),
        natural: this.#path.length === 0 && calculated === undefined && selectTemplate === undefined,
        shown: { property, path: [...this.#path, ...property.path] },
      }),
    );
  }

  /** A cell with the column as it is stored. */
  #rawCell(ref: ColumnRef): number {
    const { property } = ref;
    const shared = property && property.spec.selectTemplate === undefined ? this.#cells.get(property) : undefined;
    return shared ?? this.#plan.add({ write: (root) => this.#locate(root).column(ref), label: "" });
  }
}

/** Gives `null` where all of these cells are. */
function orNull(make: ReaderMaker, cells: readonly number[]): ReaderMaker {
  if (cells.length === 0) return make;
  return (columns, encoder) => {
    const read = make(columns, encoder);
    return (row, owners) => {
      for (const cell of cells) if (row[cell] !== null) return read(row, owners);
      return null;
    };
  };
}

function once<K, V>(known: Map<K, V>, key: K, make: () => V): V {
  if (!known.has(key)) known.set(key, make());
  return known.get(key) as V;
}
