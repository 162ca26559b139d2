import { identityOf } from "../graph/identity.ts";
import type { EntityModel } from "../model/entity-model.ts";
import { valueIn } from "../model/property.ts";
import { storedInitials } from "../model/stored-initials.ts";
import { findStored } from "./find-stored.ts";
import { keyOf } from "./generate-keys.ts";
import { sparingHiddenTargets } from "./hidden-rows.ts";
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
  const stored = await findStored({ ...writing, model, conditions: [] }, known);
  const sparing = stored.size === 0 ? pointers : await sparingHiddenTargets(writing, model, entities, pointers);
  const fresh: object[] = [];
  for (const [at, entity] of entities.entries()) {
    const key = keys[at];
    if (key === undefined || !(stored.has(identityOf(key)) || wasRead(model, entity))) fresh.push(entity);
    else await updateEntity(writing, model, entity, sparing?.get(entity));
  }
  await insertEntities(writing, model, fresh, { pointers });
  return fresh;
}

/** It has a version that a new one would not. If its row is gone, saving must fail and not bring that back. */
function wasRead(model: EntityModel, entity: object): boolean {
  const { version } = model.modelFor(entity);
  if (version === undefined) return false;
  const value = valueIn(entity, version);
  return value === version.initial ? storedInitials(version).has(entity) : Boolean(value);
}

function sharedWithLink(model: EntityModel, column: string, pointers: readonly Pointer[] = []): boolean {
  const held = model.links.flatMap(({ join }) => (join.holder === "owner" ? join.ownerColumns : []));
  return [...held, ...pointers.flatMap(({ columns }) => columns)].some((ref) => ref.column === column);
}
