import { type Class, describe, isClass, MapperError, snakeCase } from "@quern/core";
import { classSpec } from "../annotations/declarations.ts";
import type { ClassSpec, JoinOptions } from "../annotations/options.ts";
import { baseOf, type Hierarchy, hierarchyOf } from "./hierarchy.ts";
import type { Link } from "./link.ts";
import {
  type ColumnProperty,
  type ColumnRef,
  leavesOf,
  looseColumn,
  type OtherProperty,
  type Properties,
  type Property,
} from "./property.ts";
import { readProperties } from "./read-properties.ts";
import type { TableName } from "./table.ts";

/** A table without a class, in which any name is a column. */
interface Freedom {
  readonly table: TableName;
  readonly key: readonly string[];
  readonly columnName: (name: string) => string;
}

const models = new WeakMap<Class, EntityModel>();

/** How a class maps to tables. It is the same for every data source. */
export class EntityModel {
  /** Absent for a table without a class. */
  readonly type: Class | undefined;
  readonly name: string;
  readonly spec: ClassSpec;
  readonly hierarchy: Hierarchy | undefined;
  /** The entity that it extends in its hierarchy. */
  readonly base: EntityModel | undefined;
  /** The table of its own columns. */
  readonly table: TableName;
  /** Every table that an instance has a row in, the topmost base's first. */
  readonly tables: readonly TableName[];
  /** By name, the base's included. */
  readonly properties: Properties;
  /** The properties that write a column, embedded ones included: one for each column. */
  readonly columns: readonly ColumnProperty[];
  readonly keys: readonly ColumnProperty[];
  readonly version: ColumnProperty | undefined;
  readonly links: readonly Link[];
  readonly other: OtherProperty | undefined;
  /** The paths of the fields that have no column. */
  readonly unmapped = new Set<string>();
  readonly #freedom: Freedom | undefined;
  #family: readonly EntityModel[] | undefined;
  #checked = false;

  /** The model of a class. A wrong declaration is a `MapperError`. */
  static of(type: abstract new (...args: never[]) => object): EntityModel {
    const model = EntityModel.unchecked(type as Class);
    if (!model.#checked) {
      for (const member of model.family) for (const link of member.links) void link.join;
      model.#checked = true;
    }
    return model;
  }

  /** Leaves the links for later, since they may lead back to a class that is being resolved. */
  static unchecked(type: Class): EntityModel {
    let model = models.get(type);
    if (model === undefined) {
      if (!isClass(type)) throw new MapperError(`an entity is a class, not ${describe(type)}`);
      model = new EntityModel(type);
      models.set(type, model);
    }
    return model;
  }

  static free(freedom: Freedom): EntityModel {
    return new EntityModel(freedom);
  }

  private constructor(from: Class | Freedom) {
    const type = typeof from === "function" ? from : undefined;
    this.type = type;
    this.#freedom = typeof from === "function" ? undefined : from;
    this.name = typeof from === "function" ? from.name : from.table.name;

    this.hierarchy = type && hierarchyOf(type);
    const baseType = type && this.hierarchy && baseOf(type, this.hierarchy);
    const base = baseType && EntityModel.unchecked(baseType);
    this.base = base;
    const own: ClassSpec = typeof from === "function" ? classSpec(from) : { table: from.table };
    this.spec = { orderBy: base?.spec.orderBy, ...own, joins: [...(base?.spec.joins ?? []), ...(own.joins ?? [])] };

    const shared = base !== undefined && this.hierarchy?.discriminator !== undefined;
    const options = { ...(shared ? base.spec.table : undefined), ...this.spec.table };
    const name = options.name ?? (options.mapUnderscoreToCamelCase === false ? this.name : snakeCase(this.name));
    if (name === "") throw new MapperError("a class without a name needs Table(name)");
    this.table = shared ? base.table : { ...options, name };
    this.tables = shared ? base.tables : [...(base?.tables ?? []), this.table];

    this.properties = new Map([...(base?.properties ?? []), ...(type ? readProperties(this, type, options) : [])]);
    const leaves = leavesOf(this.properties);
    this.columns = writersAmong(leaves.filter((leaf): leaf is ColumnProperty => leaf.kind === "column"));
    this.links = leaves.filter((leaf) => leaf.kind === "link");
    this.keys =
      this.#freedom?.key.map((key) => this.property(key) as ColumnProperty) ??
      this.columns.filter(({ spec }) => spec.primary);
    this.version = atMostOne(
      this.columns.filter(({ spec }) => spec.version),
      "Version",
    );
    this.other = atMostOne(
      leaves.filter((leaf) => leaf.kind === "other"),
      "Other",
    );
    if (base !== undefined && this.keys.length !== base.keys.length) {
      throw new MapperError(`${this.name} has the key of ${base.name}, and cannot declare its own`);
    }
    if (this.tables.length > 1) this.requireKey("joining the tables of its classes");
  }

  /** Itself and all the subclasses below it, each after its base. */
  get family(): readonly EntityModel[] {
    this.#family ??= [
      this,
      ...[...(this.hierarchy?.classes.keys() ?? [])]
        .filter((type) => baseOf(type, this.hierarchy as Hierarchy) === this.type)
        .flatMap((type) => EntityModel.unchecked(type).family),
    ];
    return this.#family;
  }

  /** The `Join`s of its bases, its own and its subclasses'. */
  get joins(): readonly JoinOptions[] {
    return this.hierarchy ? [...new Set(this.family.flatMap(({ spec }) => spec.joins ?? []))] : (this.spec.joins ?? []);
  }

  /** The topmost base. */
  get root(): EntityModel {
    return this.base?.root ?? this;
  }

  get discriminatorValue(): string | undefined {
    return this.hierarchy?.classes.get(this.type as Class);
  }

  property(name: string): Property | undefined {
    if (this.#freedom === undefined) return this.properties.get(name);
    return looseColumn(this.table, `${this.name}.${name}`, [name], this.#freedom.columnName(name));
  }

  /** The column of that name. One that no property maps is taken to be in `table`. */
  columnRef(column: string, table = this.table): ColumnRef {
    const property = this.columns.find((candidate) => candidate.column === column);
    return { table: property?.table ?? table, column, property };
  }

  /** Whether a property, a link or the discriminator of any class in its hierarchy has the column. */
  mapsColumn(name: string): boolean {
    const same = (column: string | undefined): boolean => column?.toLowerCase() === name.toLowerCase();
    const held = ({ columns, links }: EntityModel): ColumnRef[] => [
      ...columns,
      ...links.flatMap(({ join }) => join.ownerColumns),
    ];
    return same(this.hierarchy?.discriminator) || this.root.family.flatMap(held).some(({ column }) => same(column));
  }

  /** Whether the class has a field at this path that it does not map. */
  ignores(path: string): boolean {
    return this.unmapped.has(path) || (this.base?.ignores(path) ?? false);
  }

  /** The member of its family that an object is an instance of; itself for a plain object. */
  modelFor(entity: object): EntityModel {
    if (this.hierarchy === undefined) return this;
    return this.family.findLast(({ type }) => entity instanceof (type as Class)) ?? this;
  }

  requireKey(purpose: string): readonly ColumnProperty[] {
    if (this.keys.length > 0) return this.keys;
    throw new MapperError(
      `${this.name} has no key, which ${purpose} needs; name a field id, or annotate one with Id()`,
    );
  }
}

function writersAmong(properties: readonly ColumnProperty[]): ColumnProperty[] {
  const stored = properties.filter(({ spec }) => spec.calculated === undefined);
  return stored.filter((property) => {
    const rivals = stored.filter(({ table, column }) => table === property.table && column === property.column);
    const preferred = rivals.filter(({ spec }) => spec.preferred);
    const writing = rivals.filter(({ spec }) => spec.insert !== false || spec.update !== false);
    const [writer = rivals[0], second] = preferred.length > 0 ? preferred : writing;
    if (second === undefined) return writer === property;
    const advice = preferred.length > 0 ? "only one may be Primary()" : "mark the one that writes it Primary()";
    throw new MapperError(`${writer?.label} and ${second.label} both map the column "${property.column}"; ${advice}`);
  });
}

function atMostOne<T extends Property>([first, second]: T[], annotation: string): T | undefined {
  if (second === undefined) return first;
  throw new MapperError(`${first?.label} and ${second.label} are both ${annotation}(), and an entity has only one`);
}
