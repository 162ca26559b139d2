import {
  type Class,
  type Column,
  instanceBuilder,
  looseName,
  type Row,
  type RowReader,
  TypeConversionError,
  toText,
  type ValueEncoder,
} from "@quern/core";
import { decoderOf } from "../model/column-values.ts";
import { EntityModel } from "../model/entity-model.ts";
import { type ColumnProperty, leavesOf, type Properties } from "../model/property.ts";
import { notingInitials } from "../model/stored-initials.ts";
import { otherReader } from "./other-reader.ts";

type Read = (row: readonly unknown[]) => unknown;

/** Reads the rows of a user's own statement as an entity. Links are not loaded. */
export function readerByName(type: Class, columns: readonly Column[], encoder: ValueEncoder): RowReader | undefined {
  // Core reads a document, such as a Redis value, as JSON.
  if (columns.some(({ document }) => document)) return undefined;
  const model = EntityModel.of(type);
  const places = placesOf(model, columns);
  if (places.size === 0 && model.other === undefined) {
    if (columns.length === 1 && (columns[0]?.json || encoder.handlerFor(type))) return undefined;
    const [given, mapped] = [columns.map(({ name }) => name), model.columns.map(({ column }) => column)];
    throw new TypeConversionError(`no column (${given.join(", ")}) is one of ${model.name}'s (${mapped.join(", ")})`);
  }

  const objectReader = (holder: Class, properties: Properties): Read => {
    const assignments = [];
    const nested: [string, Read][] = [];
    for (const property of properties.values()) {
      const index = places.get(property as ColumnProperty);
      if (property.kind === "column" && index !== undefined) {
        assignments.push({ index, property: property.name, convert: decoderOf(property, columns[index], encoder) });
      } else if (property.kind === "embedded") {
        const leaves = leavesOf(property.properties);
        const cells = leaves.flatMap((leaf) => places.get(leaf as ColumnProperty) ?? []);
        const read = objectReader(property.type, property.properties);
        const present: Read = (row) => (cells.some((cell) => row[cell] !== null) ? read(row) : null);
        if (cells.length > 0) nested.push([property.name, cells.length === leaves.length ? present : read]);
      } else if (property.kind === "other") nested.push([property.name, otherReader(model, property, columns)]);
      else if (property.kind === "link" && property.initial !== undefined)
        nested.push([property.name, () => undefined]);
    }
    const build = instanceBuilder(holder, assignments);
    if (nested.length === 0) return build;
    return (row) => {
      const instance = build(row) as Row;
      for (const [name, read] of nested) instance[name] = read(row);
      return instance;
    };
  };

  const entityReader = (member: EntityModel): Read =>
    notingInitials(member, (key) => places.has(key), objectReader(member.type as Class, member.properties));
  const own = entityReader(model);
  const cell = columns.findIndex(({ name }) => name.toLowerCase() === model.hierarchy?.discriminator?.toLowerCase());
  if (cell === -1) return own;
  const readers = new Map(model.family.map((sub) => [sub.discriminatorValue, entityReader(sub)]));
  return (row) => (readers.get(toText(row[cell])) ?? own)(row);
}

/** A property takes its own column, or else one that is named like it and that no other property has. */
function placesOf(model: EntityModel, columns: readonly Column[]): Map<ColumnProperty, number> {
  const exact = model.spec.table?.caseInsensitive === false;
  const leaves = new Set(model.family.flatMap(({ properties }) => leavesOf(properties)));
  const places = new Map<ColumnProperty, number>();
  const match = (fits: (property: ColumnProperty, name: string) => boolean): void => {
    const taken = new Set(places.values());
    for (const property of leaves) {
      if (property.kind !== "column" || places.has(property)) continue;
      const [place, second] = columns.flatMap(({ name }, at) => (!taken.has(at) && fits(property, name) ? at : []));
      if (second !== undefined)
        throw new TypeConversionError(`two columns would both become ${property.label}; give one an alias`);
      if (place !== undefined) places.set(property, place);
    }
  };
  match(({ column }, name) => column === name);
  if (!exact) match(({ column }, name) => looseName(column) === looseName(name));
  match(({ path }, name) => (exact ? path.join("_") === name : looseName(path.join("")) === looseName(name)));
  return places;
}
