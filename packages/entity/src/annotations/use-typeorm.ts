import { type Class, MapperError, snakeCase } from "@quern/core";
import { namedType } from "../model/column-type.ts";
import { declarationsFor } from "./annotation.ts";
import { Declarations, lineage } from "./declarations.ts";
import type { ClassSpec, FieldSpec, LinkOptions } from "./options.ts";
import type * as TypeOrm from "./typeorm-metadata.ts";

/**
 * Maps the entities that TypeORM's decorators have declared so far, with its default names: pass it
 * `getMetadataArgsStorage()`. Quern's own annotations win over TypeORM's.
 */
export function useTypeORM(storage: TypeOrm.Storage): void {
  if (!Array.isArray(storage?.tables) || !Array.isArray(storage.columns)) {
    throw new MapperError("useTypeORM takes what TypeORM's getMetadataArgsStorage() returns");
  }
  const metadata = storage as unknown as TypeOrm.Metadata;
  const reader = new MetadataReader(metadata);
  const targets = [metadata.tables, metadata.columns, metadata.relations, metadata.embeddeds]
    .flat()
    .map(({ target }) => target);
  for (const type of new Set(targets)) {
    if (typeof type !== "function" || Declarations.of(type).adapted !== undefined) continue;
    const declarations = declarationsFor(type);
    declarations.adapted = reader.classSpec(type);
    for (const [name, spec] of reader.fieldSpecs(type)) declarations.fields.push({ name, spec, origin: "adapter" });
  }
}

class MetadataReader {
  readonly #all: TypeOrm.Metadata;

  constructor(metadata: TypeOrm.Metadata) {
    this.#all = metadata;
  }

  classSpec(type: Class): ClassSpec {
    const { tables, inheritances, discriminatorValues } = this.#all;
    const { schema, database, type: kind } = tables.find(({ target }) => target === type) ?? {};
    const name = kind === "entity-child" || kind === undefined ? undefined : this.#tableName(type);
    const table = {
      ...(name && { name }),
      ...((schema ?? database) && { schema: schema ?? database }),
      autoMapping: false,
    };
    const inheritance = inheritances.find(({ target }) => target === type);
    const children = tables.filter(
      ({ target, type: child }) => child === "entity-child" && lineage(target).includes(type),
    );
    if (inheritance === undefined || children.length === 0) return { table };
    const valueFor = (member: Class): string =>
      String(discriminatorValues.find(({ target }) => target === member)?.value ?? member.name);
    const list = Object.fromEntries(
      [type, ...children.map(({ target }) => target)].map((member) => [valueFor(member), member]),
    );
    return { table, subClasses: { list: () => list, discriminator: inheritance.column?.name ?? "type" } };
  }

  *fieldSpecs(type: Class): Generator<[string, FieldSpec]> {
    const own = <T extends TypeOrm.Field>(fields: readonly T[]): T[] => fields.filter(({ target }) => target === type);
    for (const column of own(this.#all.columns)) yield [column.propertyName, this.#column(column)];
    for (const relation of own(this.#all.relations)) {
      if (!relation.isLazy)
        yield [relation.propertyName, { link: this.#link(relation), nullable: relation.options.nullable }];
    }
    for (const { propertyName, prefix = propertyName, type: embedded } of own(this.#all.embeddeds)) {
      const start = prefix === true ? propertyName : prefix;
      const rename = (column: string): string =>
        start ? camel(start) + column.charAt(0).toUpperCase() + column.slice(1).toLowerCase() : column;
      yield [propertyName, { embedded: { type: embedded, rename } }];
    }
  }

  #column({ target, propertyName, mode, options }: TypeOrm.Column): FieldSpec {
    const { name = propertyName, primary, insert, update, nullable = false, unique, transformer } = options;
    const strategy = this.#all.generations.find(
      (made) => made.target === target && made.propertyName === propertyName,
    )?.strategy;
    const transformers = [transformer ?? []].flat();
    const spec: Record<string, unknown> = {
      ...{ name, primary, insert, update, nullable, unique },
      ...typeOf(options, mode),
      version: mode === "version" || undefined,
      transient: options.select === false || undefined,
      keyType: strategy && (strategy === "uuid" ? "uuid36" : "auto"),
      insertTemplate: mode === "createDate" || mode === "updateDate" ? "current_timestamp" : undefined,
      setValueTemplate: mode === "updateDate" ? "current_timestamp" : undefined,
      calculated: options.query?.("{this}"),
    };
    if (transformers.length > 0) {
      spec.typeHandler = {
        write: (value: unknown) => transformers.reduce((so, { to }, at) => to.call(transformers[at], so), value),
        read: (value: unknown) =>
          transformers.reduceRight((so, { from }, at) => from.call(transformers[at], so), value),
      };
    }
    return Object.fromEntries(Object.entries(spec).filter(([, value]) => value !== undefined));
  }

  #link(relation: TypeOrm.Relation): FieldSpec["link"] {
    const type = this.#classOf(relation);
    const target = relation.relationType.endsWith("many") ? () => [type] : () => type;
    const own = this.#owning(relation);
    if (own !== undefined) return { ...own, target };
    const { inverseSideProperty: side } = relation;
    const name = typeof side === "function" ? side(new Proxy({}, { get: (_, key) => key })) : side;
    const inverse = this.#all.relations.find(
      (other) => other.propertyName === name && lineage(type).includes(other.target),
    );
    const theirs = inverse && this.#owning(inverse);
    if (theirs === undefined) {
      throw new MapperError(
        `${relation.target.name}.${relation.propertyName}: neither side has a JoinColumn or a JoinTable`,
      );
    }
    const { linkTable, linkField, foreignLinkField } = theirs;
    return { target, inverse: true, linkTable, linkField: foreignLinkField, foreignLinkField: linkField };
  }

  /** The columns of a relation, if this is the side that has them. */
  #owning(relation: TypeOrm.Relation): LinkOptions | undefined {
    const { target: owner, propertyName, relationType } = relation;
    const mine = (field: TypeOrm.Field): boolean => field.target === owner && field.propertyName === propertyName;
    const type = this.#classOf(relation);
    const table = this.#all.joinTables.find(mine);
    if (table !== undefined) {
      const side = (end: Class, given: readonly TypeOrm.JoinColumn[] = []): string[] =>
        this.#keys(end).map((key, at) => given[at]?.name ?? camel(`${this.#tableName(end)}_${key}`));
      const name = table.name ?? snakeCase(`${this.#tableName(owner)}_${propertyName}_${this.#tableName(type)}`);
      const [ours, theirs] = [side(owner, table.joinColumns), side(type, table.inverseJoinColumns)];
      const numbered = (names: string[], suffix: string): string[] =>
        String(ours) === String(theirs) ? names.map((one) => one + suffix) : names;
      return {
        linkTable: table.schema ? `${table.schema}.${name}` : name,
        linkField: numbered(ours, "_1"),
        foreignLinkField: numbered(theirs, "_2"),
      };
    }
    const given = this.#all.joinColumns.filter(mine);
    if (relationType !== "many-to-one" && given.length === 0) return undefined;
    const named = given.flatMap(({ referencedColumnName }) => referencedColumnName ?? []);
    const referenced = named.length > 0 ? named : this.#keys(type, false);
    return {
      linkField: referenced.map((property, at) => given[at]?.name ?? camel(`${propertyName}_${property}`)),
      foreignLinkField: referenced.map(
        (property) =>
          this.#columnsOf(type).find((column) => column.propertyName === property)?.options.name ?? property,
      ),
    };
  }

  #columnsOf(type: Class): TypeOrm.Column[] {
    return this.#all.columns.filter(({ target }) => lineage(type).includes(target));
  }

  #keys(type: Class, asColumns = true): string[] {
    const keys = this.#columnsOf(type).filter(({ options }) => options.primary);
    return keys.map(({ propertyName, options }) => (asColumns && options.name) || propertyName);
  }

  #tableName(type: Class): string {
    const table = this.#all.tables.findLast(
      ({ target, type: kind }) => kind !== "entity-child" && lineage(type).includes(target),
    );
    return table?.name ?? snakeCase((table?.target ?? type).name);
  }

  #classOf({ type, target, propertyName }: TypeOrm.Relation): Class {
    const given = typeof type === "function" ? type() : type;
    const found =
      typeof given === "function"
        ? given
        : this.#all.tables.find((table) => table.name === given || table.target.name === given)?.target;
    if (found !== undefined) return found;
    throw new MapperError(
      `${target.name}.${propertyName}: its target is not loaded yet; call useTypeORM after importing every entity`,
    );
  }
}

function typeOf({ type, array, length, precision, scale }: TypeOrm.Column["options"], mode: string): FieldSpec {
  if (array)
    return { array: { elementType: typeof type === "string" && namedType(type) === undefined ? undefined : type } };
  if (type === "simple-json") return { type: "json" };
  if (type === "simple-array") {
    return {
      type: "text",
      typeHandler: {
        write: (list) => (list as unknown[]).join(","),
        read: (text) => (text ? String(text).split(",") : []),
      },
    };
  }
  if (mode.endsWith("Date") || (typeof type === "string" && /^timestamp/.test(type))) return { temporal: "timestamp" };
  // TypeORM makes a plain number an integer column.
  if (type === Number) return { type: "integer" };
  if (typeof type !== "string") return { type };
  const size = length || (precision && `${precision}, ${scale ?? 0}`);
  return { type: /enum/.test(type) ? undefined : size ? `${type}(${size})` : type };
}

/** As TypeORM joins names: `author_id` gives `authorId`, and `user_ID` gives `userID`. */
function camel(name: string): string {
  return name
    .replace(/^[A-Z]/, (letter) => letter.toLowerCase())
    .replace(/[\s_-](\w)/g, (_, letter: string) => letter.toUpperCase());
}
