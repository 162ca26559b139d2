import type { EntityModel } from "./entity-model.ts";
import { type ColumnProperty, valueIn } from "./property.ts";

// A field's initial value, as in `id = 0` or `version = 1`, says that an entity is new. These entities have it from a row.
const storedKeys = new WeakSet<object>();
const storedVersions = new WeakSet<object>();

/** The entities whose stored value of this key or version is the field's initial one. */
export function storedInitials({ spec }: ColumnProperty): WeakSet<object> {
  return spec.version ? storedVersions : storedKeys;
}

/** Whether it is a generated key whose field starts with 0 or `""`. */
export function startsBlank({ spec, name, initial }: ColumnProperty): boolean {
  const generated = spec.primary === true && (spec.keyType !== undefined || name === "id");
  return generated && !initial && initial !== undefined && initial !== null;
}

/** Makes a reader note such entities. For a class without such fields it is the same reader. */
export function notingInitials<Read extends (row: never, owners: never) => unknown>(
  { keys, version }: EntityModel,
  isRead: (property: ColumnProperty) => boolean,
  read: Read,
): Read {
  const watched = [...keys.filter(startsBlank), ...(version?.initial === undefined ? [] : [version])].filter(isRead);
  return watched.reduce<(row: never, owners: never) => unknown>(
    (inner, property) => (row, owners) => {
      const entity = inner(row, owners) as object;
      if (valueIn(entity, property) === property.initial) storedInitials(property).add(entity);
      return entity;
    },
    read,
  ) as Read;
}
