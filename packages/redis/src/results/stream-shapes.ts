import type { Column } from "@quern/core";
import { hasKeyword } from "../grammar/word.ts";
import type { Reply } from "../network/reply.ts";
import { KEY, listOf, pairsOf, type Shape, type Table, values } from "./table.ts";

const ENTRIES: Column[] = [{ name: "id" }, { name: "fields", main: true, document: true }];
const KEYED_ENTRIES = [KEY, ...ENTRIES];
const PENDING: Column[] = [{ name: "id", main: true }, { name: "consumer" }, { name: "idle" }, { name: "deliveries" }];
const PENDING_SUMMARY: Column[] = [
  { name: "count", main: true },
  { name: "min" },
  { name: "max" },
  { name: "consumers" },
];

const claimed: Shape = (reply, words) => (hasKeyword(words, 6, "JUSTID") ? values(reply) : entries(reply));

export const streamShapes: Readonly<Record<string, Shape>> = {
  "XRANGE XREVRANGE": entries,
  "XREAD XREADGROUP": (reply) => ({
    columns: KEYED_ENTRIES,
    rows: listOf(reply)
      .map(listOf)
      .flatMap(([key, list]) => entries(list ?? null).rows.map((row) => [key, ...row])),
  }),
  XCLAIM: claimed,
  XAUTOCLAIM: (reply, words) => claimed(listOf(reply)[1] ?? null, words),
  XPENDING: (reply, words) => {
    if (words.length > 3) return { columns: PENDING, rows: listOf(reply).map((row) => [...listOf(row)]) };
    const [count, min, max, consumers] = listOf(reply);
    const counts = listOf(consumers)
      .map(listOf)
      .map(([name = null, pending]): [Reply, Reply] => [name, Number(pending)]);
    return { columns: PENDING_SUMMARY, rows: [[count, min, max, recordOf(counts)]] };
  },
  "XINFO|GROUPS XINFO|CONSUMERS": (reply) => {
    const records = listOf(reply).map(pairsOf);
    const names = records[0]?.map(([name]) => String(name)) ?? ["name"];
    return {
      columns: names.map((name) => ({ name, main: name === "name" })),
      rows: records.map((record) => record.map(([, value]) => value)),
    };
  },
};

function entries(reply: Reply): Table {
  // An entry that was deleted while it was pending has no fields.
  const rows = listOf(reply)
    .map(listOf)
    .map(([id = null, fields]) => [id, fields ? recordOf(pairsOf(fields)) : null]);
  return { columns: ENTRIES, rows };
}

/** An object, unless one could not hold every pair because a name is binary or repeats: then the pairs. */
function recordOf(pairs: [Reply, Reply][]): unknown {
  if (pairs.some(([name]) => typeof name !== "string")) return pairs;
  const record = Object.fromEntries(pairs);
  return Object.keys(record).length === pairs.length ? record : pairs;
}
