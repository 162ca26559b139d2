import { describe, ParameterError, suggestion } from "@quern/core";
import type { EntityModel } from "./entity-model.ts";
import type { Link } from "./link.ts";
import { type ColumnProperty, looseColumn, type Property } from "./property.ts";

/** Where a dotted path leads. */
export interface PropertyPath<P extends Property = Property> {
  readonly text: string;
  /** The links that it passes through before its last name. */
  readonly links: readonly Link[];
  readonly property: P;
}

/** Follows names through embedded objects and links. An unknown one is a `ParameterError`. */
export function resolvePath(model: EntityModel, text: string, subclasses = false): PropertyPath {
  if (typeof text !== "string" || text === "") {
    throw new ParameterError(`expected the name of a property of ${model.name}, not ${describe(text)}`);
  }
  const [first, ...rest] = model.type === undefined ? [text] : text.split(".");
  const links: Link[] = [];
  let property = propertyIn(model, first as string, subclasses);
  for (const name of rest) {
    const { label } = property;
    if (property.kind === "link") {
      links.push(property);
      property = propertyIn(property.target, name, subclasses);
    } else if (property.kind === "embedded") {
      property = property.properties.get(name) ?? unknownProperty(label, name, property.properties.keys());
    } else if (property.kind === "other") {
      property = looseColumn(property.table, `${label}.${name}`, [...property.path, name], property.prefix + name);
    } else throw new ParameterError(`${label} is one column, so a path cannot go on to "${name}"`);
  }
  return { text, links, property };
}

/** A path that ends in a column or a calculated column. */
export function resolveColumn(model: EntityModel, text: string): PropertyPath<ColumnProperty> {
  const path = resolvePath(model, text);
  if (path.property.kind === "column") return path as PropertyPath<ColumnProperty>;
  throw new ParameterError(`${path.property.label} is not one column; name a property inside it, as "${text}.…"`);
}

function propertyIn(model: EntityModel, name: string, subclasses: boolean): Property {
  const own = model.property(name);
  const found = own ?? (subclasses ? model.family.find((sub) => sub.properties.has(name))?.property(name) : undefined);
  return found ?? unknownProperty(model.name, name, model.properties.keys());
}

export function unknownProperty(owner: string, name: string, known: Iterable<string>): never {
  const names = [...known];
  const hint = suggestion(name, names) || `; it has: ${names.join(", ")}`;
  throw new ParameterError(`${owner} has no mapped property "${name.slice(0, 100)}"${hint}`);
}
