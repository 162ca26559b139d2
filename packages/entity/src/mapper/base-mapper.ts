import { describe, type JdbcTemplate, type PageRequest, type PageResult, ParameterError } from "@quern/core";
import type { MapperMixin } from "@quern/mapper";
import { type EntityClass, LambdaTemplate } from "../lambda-template.ts";
import { EntityModel } from "../model/entity-model.ts";
import { valueIn } from "../model/property.ts";
import type { EntityQuery } from "../query/entity-query.ts";
import { type Key, keyCondition, keyValues } from "../query/key-condition.ts";
import type { Sample } from "../query/paths.ts";
import type { Condition } from "../query/predicates.ts";
import { Backend } from "../sql/backend.ts";
import { sparingHiddenTargets } from "../write/hidden-rows.ts";
import { Journal } from "../write/journal.ts";
import { checkEntity } from "../write/row-encoder.ts";
import { saveRows } from "../write/save-rows.ts";
import { deleteEntity, updateEntity } from "../write/update-entity.ts";

/** The everyday methods for one entity. Writes give the number of entities, and leave collections alone. */
export interface BaseMapper<T> {
  /** All or nothing. Generated keys are written back. */
  insert(entities: Sample<T> | readonly Sample<T>[]): Promise<number>;
  /** Sets, by key, all that is not `undefined`. A stale version is a `ConcurrencyError`. */
  update(entity: Sample<T>): Promise<number>;
  /** Inserts, or updates the row with the same key. A version is checked if the entity has one. */
  upsert(entity: Sample<T>): Promise<number>;
  /** By key. A stale version is a `ConcurrencyError`. */
  delete(entity: Sample<T>): Promise<number>;
  deleteById(id: Key): Promise<number>;
  deleteByIds(ids: Iterable<Key> & object): Promise<number>;
  selectById(id: Key): Promise<T | null>;
  /** Those that exist, in the class's order and then the key's. */
  selectByIds(ids: Iterable<Key> & object): Promise<T[]>;
  listBySample(sample: Sample<T>): Promise<T[]>;
  countBySample(sample: Sample<T>): Promise<number>;
  countAll(): Promise<number>;
  pageBySample(sample: Sample<T>, page: PageRequest): Promise<PageResult<T>>;
  query(): EntityQuery<T>;
}

/** Mixes those methods into a mapper. */
export function BaseMapper<T extends object>(type: EntityClass<T>): MapperMixin<BaseMapper<T>> {
  return { create: (jdbc) => createBaseMapper(type, jdbc) };
}

function createBaseMapper<T extends object>(type: EntityClass<T>, jdbc: JdbcTemplate): BaseMapper<T> {
  const model = EntityModel.of(type);
  const lambda = new LambdaTemplate(jdbc);
  const backend = Backend.of(jdbc, "BaseMapper");
  const place = { backend, supplied: {} };
  const query = (): EntityQuery<T> => lambda.query(type);
  const withKeys = (ids: Iterable<Key>): Condition => {
    if (typeof ids !== "object" || ids === null || !(Symbol.iterator in ids)) {
      throw new ParameterError(`expected a list of ${model.name}'s keys, not ${describe(ids)}`);
    }
    return keyCondition(Array.from(ids, (id) => keyValues(model, id, backend.encoder)));
  };
  const deleteByIds = async (ids: Iterable<Key>): Promise<number> =>
    await lambda.delete(type).matching(withKeys(ids)).doDelete();

  return {
    insert: async (entities) => await lambda.insert(type).applyEntity(entities).executeSumResult(),
    update: (entity) =>
      Journal.run(place, false, async (writing) => {
        checkEntity(model, entity);
        const pointers = await sparingHiddenTargets(writing, model, [entity]);
        return await updateEntity(writing, model, entity, pointers.get(entity));
      }),
    async upsert(entity) {
      checkEntity(model, entity);
      if (model.version === undefined || valueIn(entity, model.version) === undefined) {
        return await lambda.insert(type).onDuplicateStrategy("update").applyEntity(entity).executeSumResult();
      }
      await Journal.run(place, true, (writing) => saveRows(writing, model, [entity]));
      return 1;
    },
    delete: (entity) => deleteEntity(place, model, entity),
    deleteById: (id) => deleteByIds([id]),
    deleteByIds,
    selectById: (id) => query().findById(id),
    // An offset brings the key into the order.
    selectByIds: async (ids) => await query().guardedBy(withKeys(ids)).offset(0).queryForList(),
    listBySample: async (sample) => await query().eqBySample(sample).queryForList(),
    countBySample: async (sample) => await query().eqBySample(sample).queryForCount(),
    countAll: () => query().queryForCount(),
    pageBySample: async (sample, page) => await query().eqBySample(sample).usePage(page).queryForPage(),
    query,
  };
}
