import type { BoundValue } from "@quern/core";
import { identityOf } from "../graph/identity.ts";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import { type ColumnRef, valueIn } from "../model/property.ts";
import type { Condition } from "../query/predicates.ts";
import { findStored } from "./find-stored.ts";
import { keyOf } from "./generate-keys.ts";
import type { Writing } from "./journal.ts";
import type { Pointer } from "./row-encoder.ts";

// What a read leaves out was not taken out by the user, so a write must not take it for removed.

/** The paths of the inner links that can keep a member out of a collection. */
export function innerPaths({ links }: EntityModel, passed: readonly Link[] = []): string[] {
  return links
    .filter((link) => link.required && !passed.includes(link))
    .flatMap((link) => {
      const path = link.path.join(".");
      const further = link.many ? [] : innerPaths(link.target, [...passed, link]);
      return [path, ...further.map((rest) => `${path}.${rest}`)];
    });
}

/** Adds pointers that leave a foreign key alone where its link is `null` because the target cannot be read. */
export async function sparingHiddenTargets(
  writing: Writing,
  base: EntityModel,
  entities: readonly object[],
  given?: ReadonlyMap<object, readonly Pointer[]>,
): Promise<ReadonlyMap<object, readonly Pointer[]>> {
  const pointers = new Map(given);
  for (const link of new Set(base.family.flatMap(({ links }) => links))) {
    const { holder, ownerColumns: columns, targetColumns: referenced } = link.join;
    if (holder !== "owner" || link.spec.update === false) continue;
    const keys = new Map<object, BoundValue[]>();
    for (const entity of entities) {
      const key = valueIn(entity, link) === null && keyOf(base, entity, writing.backend.encoder);
      if (key) keys.set(entity, key);
    }
    const dangles: Condition = (root) => [
      columns.map((ref) => `${root.column(ref)} is not null and `),
      `${root.follow(link).column(referenced[0] as ColumnRef)} is null`,
    ];
    const hidden = await findStored({ ...writing, model: link.owner, conditions: [dangles] }, [...keys.values()]);
    for (const [entity, key] of keys) {
      if (hidden.has(identityOf(key)))
        pointers.set(entity, [...(pointers.get(entity) ?? []), { link, columns, referenced, target: undefined }]);
    }
  }
  return pointers;
}
