import type { Column } from "@quern/core";
import { hasKeyword } from "../grammar/word.ts";
import { textOrBytes } from "../network/reply.ts";
import { listOf, MEMBER, type Shape, toNumber, values } from "./table.ts";

const COORDINATES: Column[] = [{ name: "longitude" }, { name: "latitude" }];
const POSITIONS = [MEMBER, ...COORDINATES];

export const geoShapes: Readonly<Record<string, Shape>> = {
  GEOPOS: (reply, words) => ({
    columns: POSITIONS,
    rows: listOf(reply)
      .map(listOf)
      .map(([longitude, latitude], at) => [textOrBytes(words[at + 2] ?? ""), toNumber(longitude), toNumber(latitude)]),
  }),
  "GEOSEARCH GEORADIUS GEORADIUS_RO GEORADIUSBYMEMBER GEORADIUSBYMEMBER_RO": (reply, words) => {
    const columns = [MEMBER];
    if (hasKeyword(words, 4, "WITHDIST")) columns.push({ name: "distance" });
    if (hasKeyword(words, 4, "WITHHASH")) columns.push({ name: "hash" });
    if (hasKeyword(words, 4, "WITHCOORD")) columns.push(...COORDINATES);
    if (columns.length === 1) return values(reply);
    const rows = listOf(reply)
      .map(listOf)
      .map(([member, ...numbers]) => [member, ...numbers.flat().map(toNumber)]);
    return { columns, rows };
  },
};
