import {
  type Class,
  describe,
  isClass,
  jdbcConversion,
  MapperError,
  type Row,
  snakeCase,
  suggestion,
} from "@quern/core";
import { Declarations, fieldSpecs, lineage } from "../annotations/declarations.ts";
import type { FieldSpec, TableOptions } from "../annotations/options.ts";
import { columnTypeOf, valueTypeOf } from "./column-type.ts";
import type { EntityModel } from "./entity-model.ts";
import { Link } from "./link.ts";
import type { Member, Property } from "./property.ts";

/** Where a class's fields stand: in an entity, or in an object that is embedded in one. */
interface Nesting {
  readonly path: readonly string[];
  readonly within: readonly Class[];
  /** Adds the prefixes of the embedded objects to a column's name. */
  readonly rename: (column: string) => string;
}

const TOP: Nesting = { path: [], within: [], rename: (column) => column };

/** The mapped fields of an entity's class, except those that its base entity maps. */
export function readProperties(
  model: EntityModel,
  type: Class,
  options: TableOptions,
  nesting = TOP,
): Map<string, Property> {
  const fields = fieldsOf(type, options.autoMapping ?? true);
  const keyed = nesting !== TOP || model.base !== undefined || fields.some(({ spec }) => spec.primary);
  const properties = new Map<string, Property>();
  for (const { name, spec, initial } of fields) {
    const path = [...nesting.path, name];
    if (nesting === TOP && model.base?.properties.has(name)) continue;
    if (spec.transient) {
      model.unmapped.add(path.join("."));
      continue;
    }
    const member: Member = {
      name,
      path,
      within: nesting.within,
      label: [model.name, ...path].join("."),
      table: model.table,
      spec: !keyed && name === "id" && !spec.link && !spec.embedded ? { primary: true, ...spec } : spec,
      initial,
    };
    checkMember(member);
    properties.set(name, propertyOf(model, member, options, nesting));
  }
  return properties;
}

function propertyOf(model: EntityModel, member: Member, options: TableOptions, nesting: Nesting): Property {
  const { name, spec, initial, label } = member;
  const stem = spec.name ?? (options.mapUnderscoreToCamelCase === false ? name : snakeCase(name));
  if (spec.link !== undefined) return new Link(member, model, nesting.rename, stem);
  if (spec.other !== undefined) return { ...member, kind: "other", prefix: nesting.rename(spec.other.prefix ?? "") };
  if (spec.embedded === undefined) {
    const types = { valueType: valueTypeOf(spec, initial), columnType: columnTypeOf(spec, initial) };
    return { ...member, kind: "column", column: nesting.rename(stem), ...types };
  }
  const { prefix = `${stem}_`, rename = (column: string) => prefix + column } = spec.embedded;
  const type = spec.embedded.type();
  if (!isClass(type)) throw new MapperError(`${label}: Embedded's function must give a class, not ${describe(type)}`);
  if (nesting.within.includes(type)) throw new MapperError(`${label}: ${type.name} is embedded in itself; use Link`);
  const inner: Nesting = {
    path: member.path,
    within: [...nesting.within, type],
    rename: (column) => nesting.rename(rename(column)),
  };
  const autoMapping = Declarations.of(type).adapted?.table?.autoMapping;
  return {
    ...member,
    kind: "embedded",
    type,
    properties: readProperties(model, type, { ...options, autoMapping }, inner),
  };
}

function fieldsOf(type: Class, autoMapping: boolean): { name: string; spec: FieldSpec; initial: unknown }[] {
  const instance = instantiate(type);
  const declared = fieldSpecs(type);
  const visible = Object.keys(instance)
    .filter((name) => typeof instance[name] !== "function")
    // An accessor stands for its backing field: `name` for `_name`.
    .map((name) =>
      name.startsWith("_") && !declared.has(name) && name.slice(1) in type.prototype ? name.slice(1) : name,
    );
  for (const { name, origin } of declared.values()) {
    if (origin !== "table" || name in instance || visible.length === 0) continue;
    throw new MapperError(`${type.name} has no field "${name}"${suggestion(name, visible)}`);
  }
  const names = new Set([...visible, ...declared.keys(), ...Object.keys(instance)]);
  if (declared.size === 0 && (!autoMapping || visible.length === 0)) {
    throw new MapperError(
      autoMapping
        ? `a new ${type.name} has no fields; declare real class fields (target ES2022, without "declare"), or annotate each`
        : `${type.name} has autoMapping: false and no annotated field`,
    );
  }
  for (const ancestor of lineage(type)) Declarations.of(ancestor).sealed = true;
  return [...names].map((name) => ({
    name,
    spec: declared.get(name)?.spec ?? { transient: !autoMapping || !visible.includes(name) },
    initial: instance[name],
  }));
}

function instantiate(type: Class): Row {
  try {
    return new type() as Row;
  } catch (cause) {
    throw new MapperError(`${type.name} cannot be made without arguments, as an entity must be`, { cause });
  }
}

function checkMember({ spec, label }: Member): void {
  const refuse = (problem: string): never => {
    throw new MapperError(`${label}: ${problem}`);
  };
  const roles = { Link: spec.link, Embedded: spec.embedded, Other: spec.other, CalculatedColumn: spec.calculated };
  const [role, second] = Object.entries(roles).flatMap(([name, given]) => (given === undefined ? [] : name));
  if (second !== undefined) refuse(`${role} and ${second} cannot be on one field`);
  if (role !== undefined && (spec.primary || spec.version)) {
    refuse(`${role} cannot be a key or a version; map the column with a plain field as well, and annotate that`);
  }
  if (spec.joinCondition !== undefined && role !== "Link") refuse("JoinCondition needs a Link on the same field");
  try {
    if (spec.jdbcType !== undefined) jdbcConversion(spec.jdbcType);
  } catch (error) {
    refuse((error as Error).message);
  }
}
