import { type BoundValue, describe, givesNames, ParameterError, type ValueEncoder } from "@quern/core";
import { encodeValue } from "../model/column-values.ts";
import type { EntityModel } from "../model/entity-model.ts";
import { valueIn } from "../model/property.ts";
import { bound, equal } from "../sql/phrase.ts";
import type { Condition } from "./predicates.ts";

/** A key's value. A composite key is an object with its properties, or an array in their order. */
export type Key = string | number | bigint | boolean | object;

/** The values to bind for a key, or for the key of an entity. */
export function keyValues(model: EntityModel, id: unknown, encoder: ValueEncoder): BoundValue[] {
  const keys = model.requireKey("finding by id");
  const named = givesNames(id) && (keys.length > 1 || keys.every(({ path }) => (path[0] as string) in id));
  const values: unknown[] = named ? keys.map((key) => valueIn(id, key)) : Array.isArray(id) ? id : [id];
  const unfit = keys.length === 1 && !named && givesNames(id) && Object.getPrototypeOf(id) === Object.prototype;
  if (unfit || values.length !== keys.length || values.some((value) => value === undefined || value === null)) {
    const names = keys.map(({ path }) => path.join(".")).join(" and ");
    throw new ParameterError(
      `the key of ${model.name} needs a value for ${names}, but got ${id === undefined ? id : describe(id)}`,
    );
  }
  return keys.map((key, at) => encodeValue(key, values[at], encoder));
}

/** Holds for the rows with these keys. */
export function keyCondition(keys: readonly (readonly BoundValue[])[]): Condition {
  const [only] = keys;
  if (keys.length === 1 && only) return (source) => equal(source.keys, only.map(bound));
  return (source) => source.draft.backend.among(source.keys, keys);
}
