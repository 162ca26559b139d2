import type { BoundValue } from "@quern/core";
import { identityOf } from "../graph/identity.ts";
import { keyCondition } from "../query/key-condition.ts";
import { type Rows, selectColumns } from "./change-rows.ts";

/**
 * The keys that are among the rows, as they are stored, by the identities of the given ones. The server decides what
 * is equal: it may ignore the case of a UUID or of text.
 */
export async function findStored(
  rows: Rows,
  keys: readonly BoundValue[][],
  lock = false,
): Promise<Map<unknown, BoundValue[]>> {
  const stored = new Map<unknown, BoundValue[]>();
  const search = async (some: readonly BoundValue[][]): Promise<void> => {
    if (some.length === 0) return;
    const conditions = [...rows.conditions, keyCondition(some)];
    const found = await selectColumns({ ...rows, conditions }, (root) => root.keys, lock);
    if (some.length === 1 && found[0]) return void stored.set(identityOf(some[0] as BoundValue[]), found[0]);
    const given = new Set(some.map(identityOf));
    const alike = found.filter((key) => given.has(identityOf(key)));
    for (const key of alike) stored.set(identityOf(key), key);
    if (alike.length === found.length) return;
    // A row is spelt unlike the key that found it. Halving tells which key that was.
    const rest = some.filter((key) => !stored.has(identityOf(key)));
    await search(rest.slice(0, rest.length >> 1));
    await search(rest.slice(rest.length >> 1));
  };
  await search(keys);
  return stored;
}
