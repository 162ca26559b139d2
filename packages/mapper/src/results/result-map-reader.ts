import { camelCase, handlerForClass, isClass, suggestion } from "@quern/core";
import { propertyPath } from "../execution/write-back.ts";
import type { Catalog } from "../files/catalog.ts";
import {
  checkAttributes,
  childElements,
  type Element,
  flag,
  locating,
  optional,
  refuse,
  required,
} from "../files/element.ts";
import { idOf } from "../files/library.ts";
import { limits } from "../limits.ts";
import { type Destination, isScalarType, type Mapping, type ResultMap, type SelectMapping } from "./result-map.ts";

const CHILDREN = "id result mapping constructor association collection discriminator";
const COLUMN = "property column javaType jdbcType typeHandler";
const NESTED = `${COLUMN} name ofType select resultMap columnPrefix notNullColumn autoMapping fetchType`;
// dbVisitor's <entity> is a result map that also describes a table.
const TABLE = "table schema catalog caseInsensitive mapUnderscoreToCamelCase useDelimited";

/** Reads one statement's result map, and all that it refers to. */
export class ResultMapReader {
  readonly #catalog: Catalog;
  readonly #maps = new Map<Element, ResultMap>();
  #depth = 0;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  referredTo(from: Element, attribute: string): ResultMap {
    const element = this.#resolve(from, attribute);
    return this.#maps.get(element) ?? this.#read(element, this.#type(element, "type"), this.#lineage(element));
  }

  #resolve(from: Element, attribute: string): Element {
    const element = this.#catalog.library.resolve("resultMap", from, attribute, required(from, attribute));
    checkAttributes(element, `id type extends autoMapping ${TABLE}`);
    return element;
  }

  /** The map and those that it extends, the furthest first. */
  #lineage(element: Element): Element[] {
    const lineage = [element];
    for (let last = element; optional(last, "extends") !== undefined; lineage.unshift(last)) {
      last = this.#resolve(last, "extends");
      if (lineage.includes(last))
        refuse(element, `the result maps extend in a cycle: ${[last, ...lineage].reverse().map(idOf).join(" → ")}`);
      if (lineage.length >= limits.depth) refuse(element, `result maps extend past ${limits.depth} levels`);
    }
    return lineage;
  }

  #read(element: Element, type: object | undefined, lineage: readonly Element[]): ResultMap {
    if (++this.#depth > limits.depth) refuse(element, `result maps nest past ${limits.depth} levels`);
    if (type !== undefined && !isClass(type) && !isScalarType(type))
      refuse(
        element,
        "a result map makes a class's instances or plain objects; a schema or row mapper is a resultType",
      );
    const map: ResultMap = { element, type, autoMapping: flag(element, "autoMapping"), mappings: [] };
    this.#maps.set(element, map);
    for (const layer of lineage) {
      const own = childElements(layer, CHILDREN).flatMap((child) => this.#mappings(child, type));
      const replaced = (old: Mapping): boolean =>
        own.some((fresh) => (old.argument ? fresh.argument : `${fresh.property}` === `${old.property}`));
      map.mappings.splice(0, map.mappings.length, ...map.mappings.filter((old) => !replaced(old)), ...own);
    }
    const discriminator = childElements(element, CHILDREN).find(({ name }) => name === "discriminator");
    if (discriminator !== undefined) {
      checkAttributes(discriminator, COLUMN);
      const cases = childElements(discriminator, "case").map((branch) => {
        checkAttributes(branch, "value resultMap resultType");
        const chosen = optional(branch, "resultMap")
          ? this.referredTo(branch, "resultMap")
          : this.#case(branch, map, lineage);
        return [branch.attributes.value ?? required(branch, "value"), chosen] as const;
      });
      map.discriminator = { column: required(discriminator, "column"), cases: new Map(cases) };
    }
    this.#depth--;
    return map;
  }

  #case(branch: Element, parent: ResultMap, lineage: readonly Element[]): ResultMap {
    const type = this.#type(branch, "resultType") ?? parent.type;
    return this.#maps.get(branch) ?? this.#read(branch, type, [...lineage, branch]);
  }

  #mappings(element: Element, owner: object | undefined): Mapping[] {
    if (element.name === "discriminator") return [];
    if (element.name === "constructor")
      return childElements(element, "idArg arg").map((argument) => this.#mapping(argument, owner));
    return [this.#mapping(element, owner)];
  }

  #mapping(element: Element, owner: object | undefined): Mapping {
    const destination = destinationOf(element, owner);
    const { name } = element;
    const nests = name === "association" || name === "collection";
    checkAttributes(element, nests || name === "arg" || name === "idArg" ? NESTED : `${COLUMN} keyType insert update`);
    const many = name === "collection" || /(?:^|\.)(?:array)?list$/i.test(optional(element, "javaType") ?? "");
    if (optional(element, "select") !== undefined) return { ...destination, ...this.#select(element), many };

    const referred = optional(element, "resultMap") !== undefined;
    // An <association> with a handler reads one column, as a <result> does.
    if (referred || (nests && optional(element, "typeHandler") === undefined)) {
      const type = this.#type(element, many ? "ofType" : "javaType");
      const map = referred
        ? this.referredTo(element, "resultMap")
        : (this.#maps.get(element) ?? this.#read(element, type, [element]));
      const notNullColumns = optional(element, "notNullColumn")?.match(/[^\s,{}]+/g) ?? [];
      return {
        ...destination,
        source: "join",
        many,
        map,
        columnPrefix: optional(element, "columnPrefix") ?? "",
        notNullColumns,
      };
    }
    const id = name === "id" || name === "idArg";
    const column = optional(element, "column") ?? optional(element, "property") ?? required(element, "column");
    return { ...destination, source: "column", column, id, type: this.#columnType(element) };
  }

  #select(element: Element): Pick<SelectMapping, "source" | "statement" | "columns"> {
    const catalog = this.#catalog;
    const target = catalog.library.resolve("statement", element, "select", required(element, "select"));
    const columns = (required(element, "column").match(/[^,{}]+/g) ?? []).map((part) => {
      const [first = "", second] = part.split("=").map((side) => side.trim());
      return second === undefined ? { name: undefined, column: first } : { name: first, column: second };
    });
    if (columns.length !== 1 && !(columns.length > 1 && columns.every(({ name }) => name)))
      refuse(element, 'several columns are written column="{name=column, other=column}"');
    return { source: "select", statement: () => catalog.compiled(target), columns };
  }

  #columnType(element: Element): object | undefined {
    const name = optional(element, "typeHandler");
    const type = this.#type(element, "javaType");
    if (name === undefined) return type;
    const { encoder } = this.#catalog.engine.compiler;
    const handler =
      encoder.handlerNamed(name) ??
      refuse(element, `the data source's typeHandlers have no "${name}"${suggestion(name, encoder.handlerNames)}`);
    return isClass(type) && !isScalarType(type) ? handlerForClass(handler, type) : handler;
  }

  #type(element: Element, attribute: string): object | undefined {
    const type = this.#catalog.types.find(optional(element, attribute));
    return type === Object ? undefined : type;
  }
}

function destinationOf(element: Element, owner: object | undefined): Destination {
  const argument = element.name === "arg" || element.name === "idArg";
  if (isScalarType(owner) || (argument && owner !== undefined)) return { element, property: [], argument };
  // A plain object has no constructor, so the arguments become properties.
  const name = argument
    ? (optional(element, "name") ?? camelCase(required(element, "column")))
    : required(element, "property");
  return { element, property: locating(element, () => propertyPath(name)), argument: false };
}
