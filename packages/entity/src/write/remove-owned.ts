import type { BoundValue } from "@quern/core";
import { identityOf } from "../graph/identity.ts";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import { keyCondition } from "../query/key-condition.ts";
import { deleteRows, type Rows, selectColumns } from "./change-rows.ts";
import type { Writing } from "./journal.ts";
import { LinkRows } from "./link-rows.ts";
import { isWritable } from "./row-encoder.ts";

/** Whether saving an owner writes the link's rows: its members, or those of its link table. */
export function follows(link: Link): boolean {
  const { holder } = link.join;
  return link.spec.update !== false && (holder === "linkTable" || (holder === "target" && isWritable(link.target)));
}

/** The stored members of a link that point to any of these owners. */
export function membersOf({ backend, supplied }: Writing, link: Link, owners: readonly BoundValue[][]): Rows {
  const { targetColumns } = link.join;
  const conditions: Rows["conditions"] = [
    (root) =>
      backend.among(
        targetColumns.map((ref) => root.column(ref)),
        owners,
      ),
  ];
  return { backend, supplied, model: link.target, conditions };
}

/** Deletes entities with all that they own. `seen` stops rows that own each other. */
export async function removeOwned(
  writing: Writing,
  model: EntityModel,
  given: readonly BoundValue[][],
  seen = new Set<string>(),
): Promise<void> {
  const name = (key: readonly BoundValue[]): string => `${model.root.table.name} ${identityOf(key)}`;
  const keys = given.filter((key) => !seen.has(name(key)));
  if (keys.length === 0) return;
  for (const key of keys) seen.add(name(key));
  const rows: Rows = { ...writing, model, conditions: [keyCondition(keys)] };
  for (const link of new Set(model.family.flatMap(({ links }) => links.filter(follows)))) {
    const owners = await selectColumns(rows, (root) => link.join.ownerColumns.map((ref) => root.column(ref)));
    const members = membersOf(writing, link, owners);
    if (link.join.holder === "linkTable") await new LinkRows(writing, link).remove(owners);
    else if (link.target.keys.length === 0) await deleteRows(members);
    else await removeOwned(writing, link.target, await selectColumns(members, (root) => root.keys), seen);
  }
  await deleteRows(rows);
}
