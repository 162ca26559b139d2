import { type BoundValue, MapperError, ParameterError, type ValueEncoder } from "@quern/core";
import { encodeValue } from "../model/column-values.ts";
import type { Link } from "../model/link.ts";
import { type ColumnRef, valueIn } from "../model/property.ts";

/** What a link's foreign key holds to point to `entity`, whose columns are `referenced`. */
export function referencedValues(
  link: Link,
  referenced: readonly ColumnRef[],
  entity: object,
  encoder: ValueEncoder,
): BoundValue[] {
  return referenced.map(({ column, property }) => {
    if (property === undefined)
      throw new MapperError(`${link.label} points to the column "${column}", which needs a property`);
    const value = valueIn(entity, property);
    if (value !== undefined && value !== null) return encodeValue(property, value, encoder);
    throw new ParameterError(`${link.label}: ${property.label} has no value; insert that entity first, or use save`);
  });
}
