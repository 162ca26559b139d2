import type { BoundValue, ValueEncoder } from "@quern/core";
import { identityOf } from "../graph/identity.ts";
import { encodeValue } from "../model/column-values.ts";
import type { EntityModel } from "../model/entity-model.ts";
import { valueIn } from "../model/property.ts";
import { keyCondition } from "../query/key-condition.ts";
import { selectColumns } from "./change-rows.ts";
import { lacks } from "./generate-keys.ts";
import { insertEntities } from "./insert-entities.ts";
import type { Writing } from "./journal.ts";
import { type Pointer, RowEncoder } from "./row-encoder.ts";
import { updateEntity } from "./update-entity.ts";

/** Updates the entities that are stored, inserts the others, and gives those. Their collections are left alone. */
export async function saveRows(
  writing: Writing,
  model: EntityModel,
  entities: readonly object[],
  pointers?: ReadonlyMap<object, readonly Pointer[]>,
): Promise<object[]> {
  const { encoder } = writing.backend;
  // A key that is also a foreign key gets its value from the link.
  if (model.keys.some(({ column }) => sharedWithLink(model, column, pointers?.get(entities[0] as object)))) {
    const row = new RowEncoder(model, "insert", encoder, writing.journal);
    for (const entity of entities) row.encode(entity, pointers?.get(entity));
  }
  const keys = entities.map((entity) => keyOf(model, entity, encoder));
  const known = keys.filter((key) => key !== undefined);
  const found =
    known.length === 0
      ? []
      : await selectColumns({ ...writing, model, conditions: [keyCondition(known)] }, (root) => root.keys);
  const stored = new Set(found.map(identityOf));
  const fresh: object[] = [];
  for (const [at, entity] of entities.entries()) {
    const key = keys[at];
    if (key === undefined || !(stored.has(identityOf(key)) || wasRead(model, entity))) fresh.push(entity);
    else await updateEntity(writing, model, entity, pointers?.get(entity));
  }
  await insertEntities(writing, model, fresh, { pointers });
  return fresh;
}

/** The values of an entity's key, if it has one yet. */
export function keyOf({ keys }: EntityModel, entity: object, encoder: ValueEncoder): BoundValue[] | undefined {
  if (keys.length === 0 || keys.some((key) => lacks(entity, key))) return undefined;
  return keys.map((key) => encodeValue(key, valueIn(entity, key), encoder));
}

/** It has a version that a new one would not. If its row is gone, saving must fail and not bring that back. */
export function wasRead(model: EntityModel, entity: object): boolean {
  const { version } = model.modelFor(entity);
  const value = version && valueIn(entity, version);
  return Boolean(value) && value !== version?.initial;
}

function sharedWithLink(model: EntityModel, column: string, pointers: readonly Pointer[] = []): boolean {
  const held = model.links.flatMap(({ join }) => (join.holder === "owner" ? join.ownerColumns : []));
  return [...held, ...pointers.flatMap(({ columns }) => columns)].some((ref) => ref.column === column);
}
