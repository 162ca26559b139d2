import { type Column, objectBuilder, type Row } from "@quern/core";
import type { EntityModel } from "../model/entity-model.ts";
import type { OtherProperty } from "../model/property.ts";

/** Reads what `Other` gathers from the columns between two places. */
export function otherReader(
  model: EntityModel,
  { prefix }: OtherProperty,
  columns: readonly Column[],
  start = 0,
  end = columns.length,
): (row: readonly unknown[]) => Row {
  const places = columns.flatMap(({ name }, at) =>
    at >= start && at < end && name.startsWith(prefix) && !model.mapsColumn(name) ? at : [],
  );
  const build = objectBuilder(places.map((at) => (columns[at] as Column).name.slice(prefix.length)));
  return (row) => build(places.map((at) => row[at]));
}
