import { type BoundValue, ParameterError } from "@quern/core";
import { identityOf } from "../graph/identity.ts";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import { keyCondition } from "../query/key-condition.ts";
import { deleteRows, type Rows, selectColumns, updateRows } from "./change-rows.ts";
import type { Writing } from "./journal.ts";
import { LinkRows } from "./link-rows.ts";
import { isWritable } from "./row-encoder.ts";
import type { SavedEntities } from "./saved-entities.ts";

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

/** Takes members from their owner, and keeps their rows. */
export async function release(writing: Writing, link: Link, keys: readonly BoundValue[][]): Promise<void> {
  if (keys.length === 0) return;
  // A column that the key shares stays, as a tenant's does.
  const own = link.join.targetColumns.filter(({ property }) => !property?.spec.primary);
  if (own.length === 0) {
    throw new ParameterError(
      `${link.label}: a ${link.target.name} was taken out but is still in the save, and cannot exist without its owner`,
    );
  }
  await updateRows(
    { ...writing, model: link.target, conditions: [keyCondition(keys)] },
    own.map((ref) => ({ ref, value: () => "null" })),
  );
}

/** Deletes entities with all that they own, except what is being saved. `seen` stops rows that own each other. */
export async function removeOwned(
  writing: Writing,
  model: EntityModel,
  given: readonly BoundValue[][],
  saved: SavedEntities,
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
    else {
      const stored = await selectColumns(members, (root) => root.keys);
      const { absent } = await saved.sort(link, stored);
      const gone = new Set(absent);
      await release(
        writing,
        link,
        stored.filter((key) => !gone.has(key)),
      );
      await removeOwned(writing, link.target, absent, saved, seen);
    }
  }
  await deleteRows(rows);
}
