import { isTypeHandler, scalarConversion } from "@quern/core";
import type { MappedStatement, PropertyPath } from "../execution/mapped-statement.ts";
import type { Element } from "../files/element.ts";

/** A `<resultMap>`, with what it extends merged in and its references resolved. Those may form cycles. */
export interface ResultMap {
  readonly element: Element;
  /** A class or a scalar type; `undefined` for plain objects. */
  readonly type: object | undefined;
  readonly autoMapping: boolean | undefined;
  readonly mappings: Mapping[];
  discriminator?: { readonly column: string; readonly cases: ReadonlyMap<string, ResultMap> };
}

export type Mapping = ColumnMapping | JoinedMapping | SelectMapping;

export interface Destination {
  readonly element: Element;
  /** Empty for a constructor's unnamed argument, and for the one column of a scalar type. */
  readonly property: PropertyPath;
  /** It is an argument of the constructor. */
  readonly argument: boolean;
}

export interface ColumnMapping extends Destination {
  readonly source: "column";
  readonly column: string;
  readonly id: boolean;
  readonly type: object | undefined;
}

/** Objects that are read from the same rows. */
export interface JoinedMapping extends Destination {
  readonly source: "join";
  readonly many: boolean;
  readonly map: ResultMap;
  readonly columnPrefix: string;
  readonly notNullColumns: readonly string[];
}

/** Objects that another statement reads. */
export interface SelectMapping extends Destination {
  readonly source: "select";
  readonly many: boolean;
  statement(): MappedStatement;
  /** Its argument: one column's value, or an object with several under these names. */
  readonly columns: readonly { readonly name: string | undefined; readonly column: string }[];
}

export function isScalarType(type: object | undefined): boolean {
  return isTypeHandler(type) || scalarConversion(type) !== undefined;
}

/** The joined mappings of a map, of its cases, and of all that those join. */
export function joinsOf(root: ResultMap): JoinedMapping[] {
  const maps = new Set([root]);
  const joins: JoinedMapping[] = [];
  for (const map of maps) {
    for (const other of map.discriminator?.cases.values() ?? []) maps.add(other);
    for (const mapping of map.mappings) {
      if (mapping.source !== "join") continue;
      joins.push(mapping);
      maps.add(mapping.map);
    }
  }
  return joins;
}
