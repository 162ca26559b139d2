import { describe, givesNames, ParameterError, type Row } from "@quern/core";
import type { EntityModel } from "../model/entity-model.ts";
import { assign } from "../model/property.ts";
import { resolvePath } from "../model/property-path.ts";

/** A plain object with a map's values, whose keys are properties, paths into embedded objects or columns. */
export function checkedRecord(model: EntityModel, map: object): Row {
  if (!givesNames(map))
    throw new ParameterError(`expected an object or a Map of ${model.name}'s properties, not ${describe(map)}`);
  const entries: [string, unknown][] = map instanceof Map ? [...map] : Object.entries(map);
  if (model.type === undefined) return Object.fromEntries(entries);
  const record: Row = {};
  for (const [name, value] of entries) {
    if (value === undefined || model.ignores(name)) continue;
    const column = model.properties.has(name) ? undefined : model.columnRef(name).property;
    const { links, property } = column ? { links: [], property: column } : resolvePath(model, name);
    if (links.length > 0)
      throw new ParameterError(`"${name}" belongs to ${links.at(-1)?.target.name}; write that entity itself`);
    // Plain objects on the way, so that no class's initial values get in.
    assign(record, { ...property, within: property.path.slice(1).map(() => Object) }, value);
  }
  return record;
}
