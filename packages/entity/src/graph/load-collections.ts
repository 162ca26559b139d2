import type { BoundValue, Phrase, Result, Row } from "@quern/core";
import type { Backend } from "../sql/backend.ts";
import { Draft, type Supplied } from "../sql/draft.ts";
import { openCollection } from "../sql/existence.ts";
import { FromClause } from "../sql/from-clause.ts";
import { clause, equal } from "../sql/phrase.ts";
import { Source } from "../sql/source.ts";
import { identityOf, scalarIdentity } from "./identity.ts";
import type { Collection, Owners, ReadPlan } from "./read-plan.ts";

export interface Loading {
  readonly backend: Backend;
  readonly supplied: Supplied;
  readonly lock?: boolean;
}

/** The objects of a result, each with its collections. A collection takes one statement, however many owners it has. */
export async function loadGraph(loading: Loading, plan: ReadPlan, result: Result): Promise<object[]> {
  const { entities, owners } = plan.read(result, loading.backend.encoder);
  for (const [at, collection] of plan.collections.entries())
    await loadCollection(loading, collection, owners[at] as Owners);
  return entities;
}

async function loadCollection(loading: Loading, collection: Collection, { holders, rows }: Owners): Promise<void> {
  const { link, plan, keyCells } = collection;
  const lists = new Map<unknown, object[]>();
  const keys: BoundValue[][] = [];
  /** Holders of a row that was read before, each with the list that it needs a copy of. */
  const repeats: [Row, object[]][] = [];
  const ownerIdentity = identityAt(keyCells);
  rows.forEach((row, at) => {
    const identity = ownerIdentity(row);
    const known = lists.get(identity);
    const list: object[] = [];
    (holders[at] as Row)[link.name] = list;
    if (keyCells.some((cell) => row[cell] === null)) return;
    if (known !== undefined) repeats.push([holders[at] as Row, known]);
    else {
      lists.set(identity, list);
      keys.push(keyCells.map((cell) => row[cell] as BoundValue));
    }
  });
  if (keys.length === 0) return;

  const memberIdentity = identityAt(keyCells.map((_, at) => plan.cells.length + at));
  const viaOwner = link.join.holder === "nobody";
  let result = await loading.backend.rows(selectMembers(loading, collection, keys, viaOwner));
  // The server may hold two keys equal that differ here, as under a collation that ignores case. Then it must say whose.
  if (!viaOwner && !result.rows.every((row) => lists.has(memberIdentity(row)))) {
    result = await loading.backend.rows(selectMembers(loading, collection, keys, true));
  }
  const members = await loadGraph(loading, plan, result);
  result.rows.forEach((row, at) => {
    lists.get(memberIdentity(row))?.push(members[at] as object);
  });
  for (const [holder, list] of repeats) holder[link.name] = [...list];
}

function selectMembers(loading: Loading, { link, plan }: Collection, keys: BoundValue[][], viaOwner: boolean): Phrase {
  const { backend, supplied, lock } = loading;
  const draft = new Draft(backend, supplied);
  const from = new FromClause();
  const { target, foreignKey } = openCollection(draft, link, from);
  let ownerKey = foreignKey;
  if (viaOwner) {
    const owner = new Source(draft, link.owner, from);
    ownerKey = link.join.ownerColumns.map((ref) => owner.column(ref));
    from.filters.push(link.join.holder === "nobody" ? owner.meets(link, target) : equal(foreignKey, ownerKey));
  }
  plan.require(target);
  const order = [...target.terms(link.target.spec.orderBy ?? [], "OrderBy"), ...target.keys];
  return [
    ["select ", plan.list(target, ownerKey), from.where([backend.among(ownerKey, keys)])],
    [clause("order by", order), lock ? backend.rules.lock(target.aliases) : ""],
  ];
}

function identityAt(cells: readonly number[]): (row: readonly unknown[]) => unknown {
  const [only = 0] = cells;
  return cells.length === 1 ? (row) => scalarIdentity(row[only]) : (row) => identityOf(cells.map((cell) => row[cell]));
}
