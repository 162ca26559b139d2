import { type BoundValue, ParameterError, UnsupportedOperationError } from "@quern/core";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import { type ColumnRef, valueIn } from "../model/property.ts";
import { keyCondition } from "../query/key-condition.ts";
import { deleteRows, selectColumns, updateRows } from "./change-rows.ts";
import { keyOf } from "./generate-keys.ts";
import { innerPaths } from "./hidden-rows.ts";
import type { Writing } from "./journal.ts";
import { LinkRows } from "./link-rows.ts";
import { newTargets, targetsOf } from "./link-targets.ts";
import { referencedValues } from "./link-values.ts";
import { follows, membersOf, release, removeOwned } from "./remove-owned.ts";
import { type Pointer, sameColumns } from "./row-encoder.ts";
import { saveRows } from "./save-rows.ts";
import { SavedEntities } from "./saved-entities.ts";
import { assignment } from "./update-entity.ts";

/** One `save`. It goes through the graph level by level, so that the entities of a level share their statements. */
export class GraphSave {
  readonly #writing: Writing;
  readonly #seen = new Set<object>();
  readonly #inserted = new Set<object>();
  readonly #roots: ReadonlyMap<EntityModel, readonly object[]>;
  readonly #saved: SavedEntities;
  /** What has to wait until every entity has its key. */
  readonly #later: (() => Promise<unknown>)[] = [];
  /** Orphans that own something, which may yet be moved away from them, or that link rows still point to. */
  readonly #removals: (() => Promise<unknown>)[] = [];

  constructor(writing: Writing, roots: ReadonlyMap<EntityModel, readonly object[]>) {
    this.#writing = writing;
    this.#roots = roots;
    this.#saved = new SavedEntities(writing, roots);
  }

  async run(): Promise<void> {
    for (const [model, entities] of this.#roots) await this.#save(model, entities, new Map());
    for (const step of [...this.#later, ...this.#removals]) await step();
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
    const included = link.many ? innerPaths(target) : [];
    if (target.keys.length === 0) {
      // Members without a key cannot be told apart, so they are all replaced.
      const shown = included.length > 0 && (await selectColumns({ ...members, included }, () => ["1"])).length;
      const deleted = await deleteRows(members);
      if (shown === false || shown === deleted) return;
      throw new UnsupportedOperationError(
        `${link.label}: saving would delete members that an inner link hides; give ${target.name} a key`,
      );
    }
    const stored = await selectColumns({ ...members, included }, (root) => root.keys);
    const { absent, loose } = await this.#saved.sort(link, stored);
    await release(this.#writing, link, loose);
    const remove = (): Promise<void> => removeOwned(this.#writing, target, absent, this.#saved);
    // Going first where it can frees an orphan's unique values for its successor.
    const owns = target.family.some(({ links }) => links.some((inner) => inner.join.holder === "target"));
    if (owns || this.#saved.isPaired(target)) this.#removals.push(remove);
    else await remove();
  }

  async #savePairs(link: Link, owners: readonly object[]): Promise<void> {
    await this.#save(
      link.target,
      owners.flatMap((owner) => newTargets(link, owner)),
      new Map(),
    );
    this.#later.push(() => {
      const { ownerColumns, targetColumns } = link.join;
      const pairs = owners.flatMap((owner) =>
        (targetsOf(link, owner) ?? []).map((target) => [
          ...this.#values(link, ownerColumns, owner),
          ...this.#values(link, targetColumns, target),
        ]),
      );
      // A new owner has only the pairs that the other side added just now, and they stay.
      return new LinkRows(this.#writing, link).replace(this.#storedKeys(link, owners), pairs);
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
