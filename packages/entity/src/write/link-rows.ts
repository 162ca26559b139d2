import type { BoundValue } from "@quern/core";
import { identityOf } from "../graph/identity.ts";
import { EntityModel } from "../model/entity-model.ts";
import type { Link, LinkJoin } from "../model/link.ts";
import type { Condition } from "../query/predicates.ts";
import { deleteRows, type Rows, selectColumns } from "./change-rows.ts";
import { findStored } from "./find-stored.ts";
import { innerPaths } from "./hidden-rows.ts";
import { insertEntities } from "./insert-entities.ts";
import type { Writing } from "./journal.ts";

/** The rows of a many-to-many link's table. A pair is the owner's columns, then the target's. */
export class LinkRows {
  readonly #writing: Writing;
  readonly #model: EntityModel;
  readonly #target: EntityModel;
  readonly #ownerWidth: number;

  constructor(writing: Writing, link: Link) {
    const { table, ownerColumns, targetColumns } = link.join.through as NonNullable<LinkJoin["through"]>;
    this.#writing = writing;
    this.#model = EntityModel.free({ table, key: [...ownerColumns, ...targetColumns], columnName: String });
    this.#target = link.target;
    this.#ownerWidth = ownerColumns.length;
  }

  /** Adds the pairs that are missing, and removes the others of these owners, unless a read would not show them. */
  async replace(owners: readonly BoundValue[][], pairs: readonly BoundValue[][]): Promise<void> {
    const writing = this.#writing;
    const wanted = new Map(pairs.map((pair) => [identityOf(pair), pair]));
    const stored = await findStored({ ...writing, model: this.#model, conditions: [] }, [...wanted.values()]);
    const kept = new Set([...stored.values()].map(identityOf));
    const all = owners.length === 0 ? [] : await selectColumns(this.#where(owners), (root) => root.keys);
    const others = all.filter((pair) => !kept.has(identityOf(pair)));
    const targetOf = (pair: BoundValue[]): BoundValue[] => pair.slice(this.#ownerWidth);
    const targets = { ...writing, model: this.#target, conditions: [], included: innerPaths(this.#target) };
    const shown = await findStored(targets, others.map(targetOf));
    await this.remove(others.filter((pair) => shown.has(identityOf(targetOf(pair)))));

    const { keys } = this.#model;
    const missing = [...wanted].flatMap(([identity, pair]) => (stored.has(identity) ? [] : [pair]));
    const rows = missing.map((pair) => Object.fromEntries(keys.map(({ column }, at) => [column, pair[at]])));
    await insertEntities(writing, this.#model, rows);
  }

  /** Takes whole pairs, or owners to remove all of theirs. */
  async remove(rows: readonly BoundValue[][]): Promise<void> {
    if (rows.length > 0) await deleteRows(this.#where(rows));
  }

  #where(rows: readonly BoundValue[][]): Rows {
    const { backend, supplied } = this.#writing;
    const among: Condition = (root) => backend.among(root.keys.slice(0, rows[0]?.length), rows);
    return { backend, supplied, model: this.#model, conditions: [among] };
  }
}
