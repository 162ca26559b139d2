import type { Phrase } from "@quern/core";
import type { EntityModel } from "../model/entity-model.ts";
import type { ColumnProperty, ColumnRef } from "../model/property.ts";
import type { Draft } from "./draft.ts";
import { FromClause } from "./from-clause.ts";
import { clause } from "./phrase.ts";
import { Source } from "./source.ts";

/** A class with `GroupBy`, as a subquery, so that its aggregates can be filtered, counted and linked to like columns. */
export class GroupedTable {
  readonly alias: string;
  readonly phrase: Phrase;
  readonly #rows: Source;
  readonly #list: Phrase[] = [];
  readonly #names = new Map<string | ColumnProperty, string>();

  constructor(draft: Draft, model: EntityModel) {
    const from = new FromClause();
    this.alias = draft.alias();
    this.#rows = new Source(draft, model, from, { ungrouped: true });
    const groups = clause("group by", this.#rows.terms(model.spec.groupBy ?? [], "GroupBy"));
    this.phrase = ["(select ", this.#list, from.where([]), groups, `) ${this.alias}`];
    // A fragment may name these as `{this}.column`.
    for (const column of model.columns) this.column(column);
  }

  column(ref: ColumnRef): string {
    return this.#expose(ref.column, () => [this.#rows.column(ref), this.#rows.draft.quote(ref.column, ref.table)]);
  }

  calculated(property: ColumnProperty): string {
    return this.#expose(property, () => [this.#rows.value(property), this.#rows.draft.alias()]);
  }

  #expose(key: string | ColumnProperty, define: () => [value: Phrase, name: string]): string {
    if (!this.#names.has(key)) {
      const [value, name] = define();
      this.#list.push([this.#list.length === 0 ? "" : ", ", value, ` as ${name}`]);
      this.#names.set(key, name);
    }
    return `${this.alias}.${this.#names.get(key)}`;
  }
}
