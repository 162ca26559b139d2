import { isDeepStrictEqual } from "node:util";
import {
  ClassShape,
  camelCase,
  isClass,
  type ResultShape,
  TypeConversionError,
  toText,
  type ValueEncoder,
} from "@quern/core";
import { refuse } from "../files/element.ts";
import { limits } from "../limits.ts";
import {
  type ColumnMapping,
  type Destination,
  isScalarType,
  type JoinedMapping,
  type ResultMap,
  type SelectMapping,
} from "./result-map.ts";

export type Values = readonly unknown[];

/** What fills one property, or one argument of the constructor. */
export type Slot =
  | { readonly kind: "value"; readonly to: Destination; read(row: Values): unknown }
  | { readonly kind: "join"; readonly to: JoinedMapping; readonly plan: Plan | undefined; readonly notNull: number[] }
  | { readonly kind: "ancestor"; readonly to: JoinedMapping; readonly levels: number }
  | { readonly kind: "select"; readonly to: SelectMapping; argument(row: Values): unknown };

export interface Setting {
  readonly shape: ResultShape;
  readonly encoder: ValueEncoder;
  readonly toCamelCase: boolean;
  /** For the maps that do not say. */
  readonly autoMapping: boolean;
}

/** A result map, fitted to the columns of a result that have one prefix. */
export class Plan {
  readonly map: ResultMap;
  readonly slots: Slot[] = [];
  /** The places of the columns that tell one object from another: its ids, or else all that it reads. */
  readonly key: readonly number[];
  /** Whether it has a nested select. */
  readonly selects: boolean;
  readonly #setting: Setting;
  readonly #prefix: string;
  readonly #parent: Plan | undefined;
  /** This map and those whose discriminators led to it. */
  readonly #chosenBy: readonly ResultMap[];
  readonly #depth: number;
  readonly #read: number[] = [];
  readonly #cases = new Map<ResultMap, Plan>();
  readonly #discriminator: number;

  constructor(map: ResultMap, setting: Setting, prefix = "", parent?: Plan, chosenBy: readonly ResultMap[] = []) {
    this.map = map;
    this.#setting = setting;
    this.#prefix = prefix.toLowerCase();
    this.#parent = parent;
    this.#chosenBy = [...chosenBy, map];
    this.#depth = parent === undefined ? 1 : parent.#depth + 1;
    if (this.#depth > limits.depth) refuse(map.element, `result maps nest past ${limits.depth} levels`);
    this.#discriminator = map.discriminator ? this.#required(map.discriminator.column, map) : -1;

    for (const mapping of map.mappings) {
      if (mapping.source === "join") this.slots.push(this.#join(mapping));
      else if (mapping.source === "select") this.slots.push(this.#select(mapping));
      else this.#addColumn(mapping, this.#places(mapping.column));
    }
    if (map.autoMapping ?? setting.autoMapping) this.#addUnmapped();
    const ids = map.mappings.flatMap((each) =>
      each.source === "column" && each.id ? this.#places(each.column).slice(0, 1) : [],
    );
    this.selects = this.slots.some(({ kind }) => kind === "select");
    this.key = ids.length > 0 ? ids : this.#read;
  }

  /** The plan that the discriminators choose for a row. */
  for(row: Values): Plan {
    const value = row[this.#discriminator] ?? null;
    const cases = this.map.discriminator?.cases;
    if (cases === undefined || value === null) return this;
    const map = cases.get(toText(value)) ?? (typeof value === "boolean" ? cases.get(value ? "1" : "0") : undefined);
    if (map === undefined || this.#chosenBy.includes(map)) return this;
    if (!this.#cases.has(map))
      this.#cases.set(map, new Plan(map, this.#setting, this.#prefix, this.#parent, this.#chosenBy));
    return (this.#cases.get(map) as Plan).for(row);
  }

  #places(column: string): number[] {
    const wanted = this.#prefix + column.replace(/^[`"[]|[`"\]]$/g, "").toLowerCase();
    return this.#setting.shape.columns.flatMap(({ name }, at) => (name.toLowerCase() === wanted ? [at] : []));
  }

  #required(column: string, { element }: Pick<Destination, "element">): number {
    const names = this.#setting.shape.columns.map(({ name }) => name).join(", ");
    return (
      this.#places(column)[0] ?? refuse(element, `the result has no column ${this.#prefix}${column}, only ${names}`)
    );
  }

  /** A column that the select leaves out leaves its property alone, since one map serves many selects. */
  #addColumn(to: Destination & Partial<ColumnMapping>, [index, ...twins]: number[]): void {
    if (index === undefined) {
      if (to.argument) this.slots.push({ kind: "value", to, read: () => undefined });
      return;
    }
    const { shape, encoder } = this.#setting;
    const declared = to.property.length === 1 ? this.#classShape()?.find(to.property[0] as string) : undefined;
    const usable = encoder.handlerFor(declared?.type) !== undefined || isScalarType(declared?.type as object);
    const type =
      to.type ?? (isScalarType(this.map.type) ? this.map.type : usable ? (declared?.type as object) : undefined);
    const cell = shape.cell(index, type);
    const checked = (row: Values): unknown => {
      if (twins.every((twin) => row[twin] === null || isDeepStrictEqual(row[twin], row[index]))) return cell(row);
      throw new TypeConversionError(`two columns named "${shape.columns[index]?.name}" differ; give one an alias`);
    };
    this.#read.push(index);
    this.slots.push({ kind: "value", to, read: twins.length === 0 ? cell : checked });
  }

  #addUnmapped(): void {
    const { shape, toCamelCase } = this.#setting;
    const { element, mappings } = this.map;
    const fields = this.#classShape();
    if (fields === undefined && this.map.type !== undefined && mappings.length > 0) return;
    const taken = new Set(mappings.map(({ property }) => property[0]));
    const mapped = new Set(this.#read);
    for (const [index, { name }] of shape.columns.entries()) {
      if (!name.toLowerCase().startsWith(this.#prefix)) continue;
      const column = name.slice(this.#prefix.length);
      const places = this.#places(column);
      const property = fields === undefined ? (toCamelCase ? camelCase(column) : column) : fields.find(column)?.name;
      if (property === undefined || places[0] !== index || mapped.has(index) || taken.has(property)) continue;
      this.#addColumn({ element, property: [property], argument: false }, places);
    }
  }

  /** A class that is made with arguments cannot be made without them to look at. */
  #classShape(): ClassShape | undefined {
    const { type, mappings } = this.map;
    return isClass(type) && !isScalarType(type) && !mappings.some(({ argument }) => argument)
      ? ClassShape.of(type)
      : undefined;
  }

  #join(to: JoinedMapping): Slot {
    const prefix = this.#prefix + to.columnPrefix.toLowerCase();
    let levels = 0;
    for (let above: Plan | undefined = this; above !== undefined; above = above.#parent, levels++) {
      if (above.#chosenBy.includes(to.map) && above.#prefix === prefix) return { kind: "ancestor", to, levels };
    }
    // A map that refers to itself ends where the prefixes do.
    const selected = this.#setting.shape.columns.some(({ name }) => name.toLowerCase().startsWith(prefix));
    const plan = selected ? new Plan(to.map, this.#setting, prefix, this) : undefined;
    const notNull = plan === undefined ? [] : to.notNullColumns.map((column) => plan.#required(column, to));
    return { kind: "join", to, plan, notNull };
  }

  #select(to: SelectMapping): Slot {
    const places = to.columns.map(({ column }) => this.#required(column, to));
    const argument = (row: Values): unknown => {
      const values = places.map((place) => row[place]);
      if (to.columns[0]?.name === undefined) return values[0];
      if (values.every((value) => value === null)) return null;
      return Object.fromEntries(to.columns.map(({ name }, index) => [name, values[index]]));
    };
    this.#read.push(...places);
    return { kind: "select", to, argument };
  }
}
