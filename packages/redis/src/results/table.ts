import type { Column } from "@quern/core";
import type { Word } from "../grammar/word.ts";
import type { Reply } from "../network/reply.ts";

export interface Table {
  readonly columns: readonly Column[];
  readonly rows: unknown[][];
}

/** Lays out a command's reply as columns and rows. */
export type Shape = (reply: Reply, words: readonly Word[]) => Table;

export const KEY: Column = { name: "key" };
export const VALUE: Column = { name: "value", main: true, document: true };
export const MEMBER: Column = { name: "member", main: true };

const VALUES = [VALUE];
const FIELDS = [{ name: "field", field: true }, VALUE];

/** No row for nil, a row for each element of a list, and otherwise one row. */
export function values(reply: Reply): Table {
  if (Array.isArray(reply)) return { columns: VALUES, rows: reply.map((value) => [value]) };
  return { columns: VALUES, rows: reply === null ? [] : [[reply]] };
}

/** For a list of names and values in turn. */
export function fields(reply: Reply): Table {
  return fieldRows(pairsOf(reply));
}

export function fieldRows(rows: unknown[][]): Table {
  return { columns: FIELDS, rows };
}

export function listOf(reply: Reply | undefined): Reply[] {
  return Array.isArray(reply) ? reply : [];
}

export function pairsOf(reply: Reply | undefined): [Reply, Reply][] {
  const list = listOf(reply);
  const pairs: [Reply, Reply][] = [];
  for (let at = 0; at < list.length; at += 2) pairs.push([list[at] as Reply, list[at + 1] ?? null]);
  return pairs;
}

/** A score, distance or coordinate, which the server sends as text. */
export function toNumber(reply: Reply | undefined): number | null {
  if (reply === null || reply === undefined) return null;
  if (reply === "inf") return Number.POSITIVE_INFINITY;
  return reply === "-inf" ? Number.NEGATIVE_INFINITY : Number(reply);
}
