import { JSON_LIST_HEAD, JSON_LIST_TAIL } from "../language/in-list.ts";
import { splice, type TypeProbe, type Variant } from "./type-probe.ts";

const TUPLE = /\(([^()]*)\)\s*$/;

/**
 * MariaDB indexes a list only for a column of its own kind, and otherwise reads it all for each row. These are the
 * casts that the comparison would make anyway: the compared column's type, the members' type, and what they become.
 */
const CASTS: readonly (readonly [RegExp, RegExp, string])[] = [
  [/^(?:double|float)$/, / (?:bigint|decimal)/, "double"],
  [/^decimal$/, / bigint/, "decimal(65)"],
  [/^(?:datetime|timestamp)$/, / date /, "datetime(6)"],
  [/^uuid$/, / varchar/, "uuid"],
  [/^inet4$/, / varchar/, "inet4"],
  [/^inet6$/, / varchar/, "inet6"],
];

/**
 * Fits each column of a list that travels as JSON to what it is compared with, as a bound value is by itself. Without
 * the collation of that text, a column of `json_table` would clash with it or override it.
 */
export async function fitLists(parts: readonly string[], probe: TypeProbe): Promise<string | undefined> {
  let fitted = parts;
  for (let index = 0; index < parts.length - 1; index++) {
    const after = parts[index + 1] as string;
    const [tail, definitions] = JSON_LIST_TAIL.exec(after) ?? [];
    if (tail === undefined || definitions === undefined) continue;
    const columns = definitions.split(", ");
    const left = (fitted[index] as string).replace(JSON_LIST_HEAD, "");
    let head = (fitted[index] as string).slice(left.length);
    const others = fitted.with(index + 1, after.slice(tail.length));
    for (const [at, column] of columns.entries()) {
      if (column.includes("ascii")) continue;
      const side = columns.length === 1 ? left : left.replace(TUPLE, (_, names) => ` ${names.split(",")[at]} `);
      const variant: Variant = (members) => splice(others, index, index, `${side} in (${members})`);
      const collation = await probe.collation(variant);
      if (collation === undefined) {
        const compared = (await probe.typeName(variant)) ?? "";
        const cast = CASTS.find(([type, members]) => type.test(compared) && members.test(column))?.[2];
        if (cast !== undefined) head = head.replace(new RegExp(`\\bv${at}\\b`), `cast($& as ${cast})`);
      } else {
        const type = /varchar\(\d+\)|longtext/.exec(column)?.[0] ?? "varchar(80)";
        columns[at] = `v${at} ${type} character set ${collation.split("_")[0]} collate ${collation} path '$[${at}]'`;
      }
    }
    const rest = after.replace(definitions, () => columns.join(", "));
    fitted = fitted.toSpliced(index, 2, left + head, rest);
  }
  return fitted === parts ? undefined : fitted.join(" ? ");
}
