import { type BoundValue, describe, ParameterError } from "@quern/core";
import { identityOf } from "../graph/identity.ts";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import { type ColumnRef, valueIn } from "../model/property.ts";
import { keyCondition } from "../query/key-condition.ts";
import { deleteRows, selectColumns, updateRows } from "./change-rows.ts";
import { lacks } from "./generate-keys.ts";
import type { Writing } from "./journal.ts";
import { LinkRows } from "./link-rows.ts";
import { referencedValues } from "./link-values.ts";
import { follows, membersOf, removeOwned } from "./remove-owned.ts";
import { checkEntity, type Pointer, sameColumns } from "./row-encoder.ts";
import { keyOf, saveRows } from "./save-rows.ts";
import { assignment } from "./update-entity.ts";

/** One `save`. It goes through the graph level by level, so that the entities of a level share their statements. */
export class GraphSave {
  readonly #writing: Writing;
  readonly #seen = new Set<object>();
  readonly #inserted = new Set<object>();
  /** For each link, the keys of all its members in the graph. One that left its owner for another is no orphan. */
  readonly #kept = new Map<Link, Set<unknown>>();
  /** What has to wait until every entity has its key. */
  readonly #later: (() => Promise<unknown>)[] = [];
  /** Orphans that own something, which may yet be moved away from them. */
  readonly #removals: (() => Promise<unknown>)[] = [];

  constructor(writing: Writing) {
    this.#writing = writing;
  }

  async run(roots: ReadonlyMap<EntityModel, readonly object[]>): Promise<void> {
    const visited = new Set<object>();
    for (const [model, entities] of roots) for (const entity of entities) this.#survey(model, entity, visited);
    for (const [model, entities] of roots) await this.#save(model, entities, new Map());
    for (const step of [...this.#later, ...this.#removals]) await step();
  }

  #survey(start: EntityModel, root: object, visited: Set<object>): void {
    const queue: [EntityModel, object][] = [[start, root]];
    for (const [model, entity] of queue) {
      if (visited.has(entity)) continue;
      visited.add(entity);
      for (const link of model.modelFor(entity).links) {
        const owned = link.join.holder === "target";
        for (const target of link.join.holder === "nobody" ? [] : (targetsOf(link, entity) ?? [])) {
          const key = owned ? keyOf(link.target, target, this.#writing.backend.encoder) : undefined;
          if (key !== undefined) this.#kept.set(link, (this.#kept.get(link) ?? new Set()).add(identityOf(key)));
          if (owned || isNew(link, target)) queue.push([link.target, target]);
        }
      }
    }
  }

  async #save(base: EntityModel, given: readonly object[], pointers: Map<object, Pointer[]>): Promise<void> {
    const entities = [...new Set(given)].filter((entity) => !this.#seen.has(entity));
    if (entities.length === 0) return;
    for (const entity of entities) this.#seen.add(entity);
    const links = [...new Set(base.family.flatMap((member) => member.links))];
    const having = (link: Link): object[] =>
      entities.filter((entity) => base.modelFor(entity).links.includes(link) && valueIn(entity, link) !== undefined);

    for (const link of links)
      if (link.join.holder === "owner") await this.#saveTargets(base, link, having(link), pointers);
    for (const entity of await saveRows(this.#writing, base, entities, pointers)) this.#inserted.add(entity);
    for (const link of links.filter(follows)) {
      const owners = having(link);
      if (owners.length > 0)
        await (link.join.holder === "target" ? this.#saveMembers(link, owners) : this.#savePairs(link, owners));
    }
  }

  /** Inserts the new targets of a to-one link. One that waits for its owner in turn is pointed to afterwards. */
  async #saveTargets(
    model: EntityModel,
    link: Link,
    entities: readonly object[],
    pointers: Map<object, Pointer[]>,
  ): Promise<void> {
    const { ownerColumns: columns, targetColumns: referenced } = link.join;
    const free = entities.filter(
      (entity) => !pointers.get(entity)?.some((pointer) => sameColumns(pointer.columns, columns)),
    );
    await this.#save(
      link.target,
      free.flatMap((entity) => newTargets(link, entity)),
      new Map(),
    );
    for (const entity of free) {
      for (const target of newTargets(link, entity)) {
        pointers.set(entity, [...(pointers.get(entity) ?? []), { link, columns, referenced, target: null }]);
        this.#pointLater(model, entity, { link, columns, referenced, target });
      }
    }
  }

  async #saveMembers(link: Link, owners: readonly object[]): Promise<void> {
    const { targetColumns: columns, ownerColumns: referenced } = link.join;
    await this.#removeOrphans(link, this.#storedKeys(link, owners));
    const pointers = new Map<object, Pointer[]>();
    for (const owner of owners) {
      for (const member of targetsOf(link, owner) ?? []) {
        const pointer = { link, columns, referenced, target: owner };
        if ((pointers.get(member)?.[0]?.target ?? owner) !== owner) {
          throw new ParameterError(`${link.label}: one ${link.target.name} is in the collections of two owners`);
        }
        pointers.set(member, [pointer]);
        if (this.#seen.has(member)) this.#pointLater(link.target, member, pointer);
      }
    }
    await this.#save(link.target, [...pointers.keys()], pointers);
  }

  async #removeOrphans(link: Link, owners: readonly BoundValue[][]): Promise<void> {
    if (owners.length === 0) return;
    const { target } = link;
    const members = membersOf(this.#writing, link, owners);
    // Members without a key cannot be told apart, so they are all replaced.
    if (target.keys.length === 0) return void (await deleteRows(members));
    const stored = await selectColumns(members, (root) => root.keys);
    const orphans = stored.filter((key) => !this.#kept.get(link)?.has(identityOf(key)));
    const remove = (): Promise<void> => removeOwned(this.#writing, target, orphans);
    // Going first where it can frees an orphan's unique values for its successor.
    if (target.family.some(({ links }) => links.some((inner) => inner.join.holder === "target")))
      this.#removals.push(remove);
    else await remove();
  }

  async #savePairs(link: Link, owners: readonly object[]): Promise<void> {
    await this.#save(
      link.target,
      owners.flatMap((owner) => newTargets(link, owner)),
      new Map(),
    );
    this.#later.push(async () => {
      const table = new LinkRows(this.#writing, link);
      const { ownerColumns, targetColumns } = link.join;
      const wanted = new Map<unknown, BoundValue[]>();
      for (const owner of owners) {
        for (const target of targetsOf(link, owner) ?? []) {
          const pair = [...this.#values(link, ownerColumns, owner), ...this.#values(link, targetColumns, target)];
          wanted.set(identityOf(pair), pair);
        }
      }
      const stored = await table.of(owners.map((owner) => this.#values(link, ownerColumns, owner)));
      // A new owner has only the pairs that the other side added just now, and they stay.
      const old = new Set(this.#storedKeys(link, owners).map(identityOf));
      await table.remove(
        [...stored].flatMap(([id, pair]) => (!wanted.has(id) && old.has(table.ownerOf(pair)) ? [pair] : [])),
      );
      await table.add([...wanted].flatMap(([id, pair]) => (stored.has(id) ? [] : [pair])));
    });
  }

  #pointLater(base: EntityModel, entity: object, { link, columns, referenced, target }: Pointer): void {
    this.#later.push(() => {
      const model = base.modelFor(entity);
      const values = this.#values(link, referenced, target as object);
      columns.forEach(({ property }, at) => {
        const source = referenced[at]?.property;
        if (property && source) this.#writing.journal.set(entity, property, valueIn(target as object, source));
      });
      model.requireKey(`pointing ${link.label} at an entity that is saved later`);
      const conditions = [keyCondition([keyOf(model, entity, this.#writing.backend.encoder) as BoundValue[]])];
      return updateRows(
        { ...this.#writing, model, conditions },
        columns.map((ref, at) => assignment(ref, values[at] ?? null)),
      );
    });
  }

  /** What members point to, for the owners that were stored before this save. */
  #storedKeys(link: Link, owners: readonly object[]): BoundValue[][] {
    return owners
      .filter((owner) => !this.#inserted.has(owner))
      .map((owner) => this.#values(link, link.join.ownerColumns, owner));
  }

  #values(link: Link, referenced: readonly ColumnRef[], entity: object): BoundValue[] {
    return referencedValues(link, referenced, entity, this.#writing.backend.encoder);
  }
}

/** What a link holds, or `undefined` if it was not loaded. */
function targetsOf(link: Link, owner: object): object[] | undefined {
  const value = valueIn(owner, link);
  if (value === undefined || value === null) return value === null ? [] : undefined;
  if (link.many && !Array.isArray(value))
    throw new ParameterError(`${link.label} must be an array, not ${describe(value)}`);
  const targets = (link.many ? value : [value]) as unknown[];
  for (const target of targets) checkEntity(link.target, target, link.label);
  return targets as object[];
}

function newTargets(link: Link, owner: object): object[] {
  return (targetsOf(link, owner) ?? []).filter((target) => isNew(link, target));
}

function isNew(link: Link, target: object): boolean {
  return link.join.targetColumns.some(({ property }) => property !== undefined && lacks(target, property));
}
