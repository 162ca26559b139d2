import { type BoundValue, type CommandWriter, type InList, writeInList } from "@quern/core";

const TUPLES = /\(select \* from unnest\(([$\d, ]+)\) as quern_tuples\)/g;

/** Binds one array per column, so that the text and its prepared statement are the same for any number of members. */
export function writeArrayInList(out: CommandWriter, list: InList): void {
  const { members, negated, width } = list;
  const tuples = members as readonly (readonly BoundValue[])[];
  if (members.length === 0) {
    // Unlike an empty array or subquery, nulls fit a column of any type. The planner folds this to a constant.
    const nulls = width === 1 ? "null" : `(${Array(width).fill("null").join(", ")})`;
    out.text(`in (${nulls}) is ${negated ? "not " : ""}true`);
  } else if (width === 1 ? members.some(Array.isArray) : tuples.some((tuple) => tuple.some(Array.isArray))) {
    // An array of arrays would be flattened.
    writeInList(out, list);
  } else if (width === 1) {
    out.text(negated ? "<> all(" : "= any(");
    out.bound(members);
    out.text(")");
  } else {
    out.text(`${negated ? "not in" : "in"} (select * from unnest(`);
    for (let column = 0; column < width; column++) {
      if (column > 0) out.text(", ");
      out.bound(tuples.map((tuple) => tuple[column] ?? null));
    }
    out.text(") as quern_tuples)");
  }
}

/**
 * The server cannot infer the types of `unnest`'s arguments. This is the statement with one plain tuple in place of
 * each list of them, where it can, and the indexes of those tuples' values.
 */
export function tupleProbe(text: string): { text: string; indexes: number[] } | undefined {
  const indexes: number[] = [];
  const probe = text.replace(TUPLES, (_, placeholders: string) => {
    for (const [number] of placeholders.matchAll(/\d+/g)) indexes.push(Number(number) - 1);
    return `((${placeholders}))`;
  });
  return indexes.length === 0 ? undefined : { text: probe, indexes };
}
