import { randomUUID } from "node:crypto";
import {
  type BoundValue,
  type Column,
  ParameterError,
  UnsupportedOperationError,
  type ValueEncoder,
} from "@quern/core";
import { decoderOf, encodeValue } from "../model/column-values.ts";
import type { EntityModel } from "../model/entity-model.ts";
import { type ColumnProperty, valueIn } from "../model/property.ts";
import { startsBlank, storedInitials } from "../model/stored-initials.ts";
import { splitTableName } from "../model/table.ts";
import { Draft } from "../sql/draft.ts";
import type { Writing } from "./journal.ts";

/** The column that the server fills when an entity leaves it empty: a lone key, unless it is made in another way. */
export function serverGenerated({ columns, keys, type }: EntityModel): ColumnProperty | undefined {
  const lone = type !== undefined && keys.length === 1 && keys[0]?.spec.keyType === undefined ? keys[0] : undefined;
  return columns.find(({ spec }) => spec.keyType === "auto") ?? lone;
}

/** `undefined` and `null` are no key. Nor is the 0 or `""` that a generated key's field starts with, unless it was read. */
export function lacks(entity: object, property: ColumnProperty): boolean {
  const value = valueIn(entity, property);
  if (value === undefined || value === null) return true;
  return value === property.initial && startsBlank(property) && !storedInitials(property).has(entity);
}

/** The values of an entity's key, if it has one yet. */
export function keyOf({ keys }: EntityModel, entity: object, encoder: ValueEncoder): BoundValue[] | undefined {
  if (keys.length === 0 || keys.some((key) => lacks(entity, key))) return undefined;
  return keys.map((key) => encodeValue(key, valueIn(entity, key), encoder));
}

/** Gives the entities that lack them the keys that are made before an insert. */
export async function generateKeys(writing: Writing, model: EntityModel, entities: readonly object[]): Promise<void> {
  for (const property of model.columns) {
    const { keyType } = property.spec;
    if (keyType === undefined || keyType === "auto") continue;
    const needy = entities.filter((entity) => lacks(entity, property));
    if (needy.length === 0) continue;
    if (typeof keyType === "object") {
      const { columns, rows } = await nextValues(writing, property, keyType.sequence, needy.length);
      writeKeysBack(writing, property, needy, rows.flat(), columns[0]);
      continue;
    }
    for (const entity of needy) {
      const key = typeof keyType === "function" ? await keyType(entity as never) : uuid(keyType);
      if (key === undefined || key === null)
        throw new ParameterError(`${property.label}: its keyType function gave no key`);
      writing.journal.set(entity, property, key);
    }
  }
}

export function writeKeysBack(
  { backend, journal }: Writing,
  property: ColumnProperty,
  entities: readonly object[],
  keys: readonly unknown[],
  column?: Column,
): void {
  const decode = decoderOf(property, column, backend.encoder);
  entities.forEach((entity, at) => {
    const key = keys[at];
    if (key !== undefined && key !== null) journal.set(entity, property, decode === undefined ? key : decode(key));
  });
}

function uuid(form: "uuid32" | "uuid36"): string {
  return form === "uuid36" ? randomUUID() : randomUUID().replaceAll("-", "");
}

function nextValues({ backend, supplied }: Writing, { label }: ColumnProperty, sequence: string, count: number) {
  const query = backend.rules.insert.nextValues?.(new Draft(backend, supplied).table(splitTableName(sequence)), count);
  if (query === undefined)
    throw new UnsupportedOperationError(`${label}: this database has no sequences; use keyType "auto"`);
  return backend.rows(query);
}
