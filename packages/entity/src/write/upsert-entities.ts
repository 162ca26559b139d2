import { DuplicateKeyError } from "@quern/core";
import { identityOf } from "../graph/identity.ts";
import type { EntityModel } from "../model/entity-model.ts";
import { findStored } from "./find-stored.ts";
import { keyOf } from "./generate-keys.ts";
import { sparingHiddenTargets } from "./hidden-rows.ts";
import { insertEntities } from "./insert-entities.ts";
import type { Writing } from "./journal.ts";
import { checkEntity, checkWritable } from "./row-encoder.ts";
import { overwriteEntity } from "./update-entity.ts";

/** Inserts each entity by the rules of an insert or, where a row has its key, updates that by the rules of an update. */
export async function upsertEntities(
  writing: Writing,
  model: EntityModel,
  entities: readonly object[],
): Promise<number> {
  checkWritable(model);
  model.requireKey('onDuplicateStrategy("update")');
  for (const entity of entities) checkEntity(model, entity);
  const pointers = await sparingHiddenTargets(writing, model, entities);
  if (writesAlike(model)) return await insertEntities(writing, model, entities, { strategy: "update", pointers });

  const keys = entities.map((entity) => keyOf(model, entity, writing.backend.encoder));
  const known = keys.filter((key) => key !== undefined);
  const stored = await findStored({ ...writing, model, conditions: [] }, known);
  const keyless: object[] = [];
  for (const [at, entity] of entities.entries()) {
    const key = keys[at];
    if (key === undefined) {
      keyless.push(entity);
      continue;
    }
    await insertEntities(writing, model, keyless.splice(0));
    const update = (): Promise<number> => overwriteEntity(writing, model, entity, pointers.get(entity));
    if (stored.has(identityOf(key)) && (await update()) > 0) continue;
    // Someone else may have inserted it meanwhile.
    if ((await insertEntities(writing, model, [entity], { strategy: "ignore" })) > 0) continue;
    // Only a locking read sees past the snapshot of a transaction.
    const mine = await findStored({ ...writing, model: model.modelFor(entity), conditions: [] }, [key], true);
    if (mine.size > 0 && (await update()) > 0) continue;
    throw new DuplicateKeyError(
      `a row that is not this ${model.modelFor(entity).name} already has its key or one of its unique values`,
    );
  }
  await insertEntities(writing, model, keyless);
  return entities.length;
}

/** Whether an update would set just what an insert sends, so that one statement can do either. */
function writesAlike({ hierarchy, version, columns, links }: EntityModel): boolean {
  const differs = [...columns, ...links].some(
    ({ spec }) =>
      spec.update !== false &&
      !spec.primary &&
      (spec.insert === false || spec.keyType !== undefined || spec.insertTemplate !== spec.setValueTemplate),
  );
  return hierarchy === undefined && version === undefined && !differs;
}
