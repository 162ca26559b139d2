import { type BoundValue, type CommandWriter, type InList, sqlDialect, sqlLexicon, writeInList } from "@quern/core";
import { toStored } from "../values/to-stored.ts";
import { entityRules } from "./entity-rules.ts";

/** A longer list is bound as one JSON array, since a statement takes at most 32,766 values. */
const MOST_PLACEHOLDERS = 500;

export const sqliteDialect = sqlDialect({
  lexicon: sqlLexicon({ backtickNames: true, bracketNames: true }),
  entities: entityRules,
  writeInList: writeListOfAnySize,
});

function writeListOfAnySize(out: CommandWriter, list: InList): void {
  const { members, negated, width } = list;
  if (members.length * width <= MOST_PLACEHOLDERS) {
    writeInList(out, list);
    return;
  }
  const cells = width === 1 ? [readCell("type", "value")] : Array.from({ length: width }, (_, at) => readTupleCell(at));
  const write = width === 1 ? writeCell : writeTuple;
  out.text(`${negated ? "not in" : "in"} (select ${cells.join(", ")} from json_each(`);
  out.bound(`[${members.map(write).join(",")}]`);
  out.text("))");
}

// Like a bound value, and unlike a bare column, `case` has no affinity: the left side's decides the comparison.
function readCell(type: string, value: string): string {
  return `case ${type} when 'array' then unhex(${value} ->> 0) else ${value} end`;
}

function readTupleCell(at: number): string {
  return readCell(`json_type(value, '$[${at}]')`, `value ->> ${at}`);
}

function writeTuple(member: BoundValue): string {
  return `[${(member as readonly BoundValue[]).map(writeCell).join(",")}]`;
}

/** JSON has no bytes, so they travel as hex inside an array. */
function writeCell(member: BoundValue): string {
  const stored = toStored(member);
  if (typeof stored === "bigint") return String(stored);
  if (typeof stored === "number") return stored.toExponential().replace("Infinity", "9e999");
  return JSON.stringify(Buffer.isBuffer(stored) ? [stored.toString("hex")] : stored);
}
