/** A set of command names, written with spaces between them. */
export function names(list: string): ReadonlySet<string> {
  return new Set(list.trim().split(/\s+/));
}

/** A table by command name. Each key lists, with spaces between them, the names that share its value. */
export function byName<T>(groups: Readonly<Record<string, T>>): ReadonlyMap<string, T> {
  return new Map(Object.entries(groups).flatMap(([list, value]) => [...names(list)].map((name) => [name, value])));
}
