import type { BoundValue } from "@quern/core";
import { identityOf } from "../graph/identity.ts";
import { EntityModel } from "../model/entity-model.ts";
import type { Link, LinkJoin } from "../model/link.ts";
import type { Condition } from "../query/predicates.ts";
import { deleteRows, type Rows, selectColumns } from "./change-rows.ts";
import { insertEntities } from "./insert-entities.ts";
import type { Writing } from "./journal.ts";

/** The rows of a many-to-many link's table. A pair is the owner's columns, then the target's. */
export class LinkRows {
  readonly #writing: Writing;
  readonly #model: EntityModel;
  readonly #ownerWidth: number;

  constructor(writing: Writing, link: Link) {
    const { table, ownerColumns, targetColumns } = link.join.through as NonNullable<LinkJoin["through"]>;
    this.#writing = writing;
    this.#model = EntityModel.free({ table, key: [...ownerColumns, ...targetColumns], columnName: String });
    this.#ownerWidth = ownerColumns.length;
  }

  /** The pairs that these owners have, by their identities. */
  async of(owners: readonly BoundValue[][]): Promise<Map<unknown, BoundValue[]>> {
    const rows = owners.length === 0 ? [] : await selectColumns(this.#where(owners), (root) => root.keys);
    return new Map(rows.map((row) => [identityOf(row), row]));
  }

  async add(pairs: readonly BoundValue[][]): Promise<void> {
    const { keys } = this.#model;
    const rows = pairs.map((pair) => Object.fromEntries(keys.map(({ column }, at) => [column, pair[at]])));
    await insertEntities(this.#writing, this.#model, rows);
  }

  /** Takes whole pairs, or owners to remove all of theirs. */
  async remove(rows: readonly BoundValue[][]): Promise<void> {
    if (rows.length > 0) await deleteRows(this.#where(rows));
  }

  ownerOf(pair: readonly BoundValue[]): unknown {
    return identityOf(pair.slice(0, this.#ownerWidth));
  }

  #where(rows: readonly BoundValue[][]): Rows {
    const { backend, supplied } = this.#writing;
    const among: Condition = (root) => backend.among(root.keys.slice(0, rows[0]?.length), rows);
    return { backend, supplied, model: this.#model, conditions: [among] };
  }
}
