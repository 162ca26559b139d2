import type { BoundValue } from "@quern/core";
import { identityOf } from "../graph/identity.ts";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import { type ColumnRef, valueIn } from "../model/property.ts";
import { findStored } from "./find-stored.ts";
import { keyOf, lacks } from "./generate-keys.ts";
import type { Writing } from "./journal.ts";
import { isNew, targetsOf } from "./link-targets.ts";
import { follows } from "./remove-owned.ts";
import { sameColumns } from "./row-encoder.ts";

interface Saved {
  readonly key: BoundValue[];
  /** The foreign keys that the save gives a value. */
  readonly written: Set<string>;
}

/** Every row that an entity anywhere in one save stands for. None of them may be deleted by it. */
export class SavedEntities {
  readonly #writing: Writing;
  readonly #byTable = new Map<string, Map<unknown, Saved>>();
  /** The tables whose entities are also known by their keys as stored. */
  readonly #respelt = new Set<string>();
  /** The tables that link rows of this save may point to. */
  readonly #paired = new Set<string>();

  constructor(writing: Writing, roots: ReadonlyMap<EntityModel, readonly object[]>) {
    this.#writing = writing;
    /** The entities that are written, each with the links that own it. It grows as it is walked. */
    const written = new Map<object, { model: EntityModel; owners: Link[] }>();
    for (const [model, entities] of roots) for (const entity of entities) written.set(entity, { model, owners: [] });
    for (const [entity, { model }] of written) {
      for (const link of model.modelFor(entity).links) {
        if (link.join.holder !== "owner" && !follows(link)) continue;
        const owns = link.join.holder === "target";
        for (const target of (targetsOf(link, entity) ?? []).filter((one) => owns || isNew(link, one))) {
          if (!written.has(target)) written.set(target, { model: link.target, owners: [] });
          if (!owns) continue;
          written.get(target)?.owners.push(link);
          this.#shareKey(link, entity, target);
        }
      }
    }
    for (const [entity, { model, owners }] of written) this.#note(model.modelFor(entity), entity, owners);
  }

  /** Whether the save may yet remove link rows that point to such an entity. */
  isPaired(model: EntityModel): boolean {
    return this.#paired.has(tableOf(model));
  }

  /** Splits stored members into those that are nowhere in the save, and those that are but get no such foreign key. */
  async sort(
    { target, join }: Link,
    members: readonly BoundValue[][],
  ): Promise<{ absent: BoundValue[][]; loose: BoundValue[][] }> {
    const table = tableOf(target);
    const saved = this.#byTable.get(table) ?? new Map<unknown, Saved>();
    const isAbsent = (key: BoundValue[]): boolean => !saved.has(identityOf(key));
    if (!this.#respelt.has(table) && members.some(isAbsent)) {
      this.#respelt.add(table);
      const keys = [...saved.values()].map(({ key }) => key);
      for (const [given, key] of await findStored({ ...this.#writing, model: target.root, conditions: [] }, keys))
        if (isAbsent(key)) saved.set(identityOf(key), saved.get(given) as Saved);
    }
    const isLoose = (key: BoundValue[]): boolean =>
      join.targetColumns.some(({ column }) => saved.get(identityOf(key))?.written.has(column) === false);
    return { absent: members.filter(isAbsent), loose: members.filter(isLoose) };
  }

  /** A member whose key has its owner's in it is known by that, whatever it had before. */
  #shareKey({ join }: Link, owner: object, member: object): void {
    join.targetColumns.forEach(({ property }, at) => {
      const source = join.ownerColumns[at]?.property;
      if (property?.spec.primary && source)
        this.#writing.journal.set(member, property, lacks(owner, source) ? undefined : valueIn(owner, source));
    });
  }

  #note(model: EntityModel, entity: object, owners: readonly Link[]): void {
    const written: ColumnRef[] = [
      ...owners.flatMap(({ join }) => join.targetColumns),
      ...model.columns.filter((column) => column.spec.update !== false && valueIn(entity, column) !== undefined),
    ];
    for (const link of model.links) {
      const { holder, ownerColumns } = link.join;
      // A link back to a former owner is overruled by the collection that the entity is in now.
      const points = holder === "owner" && !owners.some(({ join }) => sameColumns(join.targetColumns, ownerColumns));
      const targets = points || (holder === "linkTable" && follows(link)) ? targetsOf(link, entity) : undefined;
      for (const target of targets ?? []) this.#add(link.target, target, []);
      if (holder === "linkTable" && targets !== undefined) this.#paired.add(tableOf(link.target));
      if (points && targets !== undefined && link.spec.update !== false) written.push(...ownerColumns);
    }
    this.#add(model, entity, written);
  }

  #add(model: EntityModel, entity: object, written: readonly ColumnRef[]): void {
    const key = keyOf(model, entity, this.#writing.backend.encoder);
    if (key === undefined) return;
    const table = this.#byTable.get(tableOf(model)) ?? new Map<unknown, Saved>();
    const saved = table.get(identityOf(key)) ?? { key, written: new Set() };
    for (const { column } of written) saved.written.add(column);
    this.#byTable.set(tableOf(model), table.set(identityOf(key), saved));
  }
}

/** The same for all the classes that are views of one table. */
function tableOf({ root: { table, keys } }: EntityModel): string {
  return `${table.schema}.${table.name} ${keys.map(({ column }) => column)}`;
}
