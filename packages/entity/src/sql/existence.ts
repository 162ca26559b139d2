import type { Phrase } from "@quern/core";
import type { Link } from "../model/link.ts";
import type { Draft } from "./draft.ts";
import { FromClause } from "./from-clause.ts";
import { equal } from "./phrase.ts";
import { Source } from "./source.ts";

/** The subquery of one condition. Paths through the same collection mean the same member of it. */
export class Existence {
  #from: FromClause | undefined;
  readonly #entered: { owner: Source; link: Link; target: Source }[] = [];

  enter(owner: Source, link: Link): Source {
    const known = this.#entered.find((entry) => entry.owner === owner && entry.link === link);
    if (known !== undefined) return known.target;
    this.#from ??= new FromClause();
    const { target, foreignKey } = openCollection(owner.draft, link, this.#from);
    const referenced = link.join.ownerColumns.map((ref) => owner.column(ref));
    this.#from.filters.push(link.join.holder === "nobody" ? owner.meets(link, target) : equal(foreignKey, referenced));
    this.#entered.push({ owner, link, target });
    return target;
  }

  wrap(condition: Phrase): Phrase {
    return this.#from === undefined ? condition : ["exists (select 1", this.#from.where([condition]), ")"];
  }
}

/** Adds a collection's members to a clause, with the columns that point to their owner. */
export function openCollection(draft: Draft, link: Link, from: FromClause): { target: Source; foreignKey: string[] } {
  const target = new Source(draft, link.target, from);
  const { through, targetColumns } = link.join;
  const columns = targetColumns.map((ref) => target.column(ref));
  if (through === undefined) return { target, foreignKey: columns };
  const alias = draft.alias();
  const qualify = (column: string): string => `${alias}.${draft.quote(column, through.table)}`;
  from.join("inner", `${draft.table(through.table)} ${alias}`, equal(through.targetColumns.map(qualify), columns));
  return { target, foreignKey: through.ownerColumns.map(qualify) };
}
