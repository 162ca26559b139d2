import { JSON_LIST_HEAD, JSON_LIST_TAIL } from "../language/in-list.ts";
import type { Scalar } from "../values/to-scalar.ts";

/**
 * Prepares a statement that has `in (…)` with two clashing collations, and never runs it. If the left side is text,
 * the server refuses and names that side's collation. No other request tells the type of a name inside a statement.
 */
export type CollationProbe = (sql: string) => Promise<string | undefined>;

interface Comparison {
  /** The indexes of its values: one after `=`, several inside `in (…)`. */
  readonly first: number;
  readonly last: number;
  /** Those with the same key share one answer. */
  readonly key: string | number;
  readonly probe: () => string;
}

const CLASH = ["utf8mb4_bin", "utf8mb4_general_ci"].map((collation) => `_utf8mb4'0' collate ${collation}`);
const COLUMN_AND_OPERATOR = /(?<![\w$])([\w.`"$\u0080-\uffff]+)(\s*(?:<=>|<>|!=|=)\s*|\s+(?:not\s+)?in\s*\(\s*)$/i;
const TUPLE = /\(([^()]*)\)\s*$/;
const LOOK_BEHIND = 200;
/** Past so many comparisons, a name is taken to mean the same column each time. */
const SEPARATE_PROBES = 32;

/**
 * The server compares text with a number as numbers, so `token = 0` matches almost every row and uses no index. This
 * finds the values that a statement compares with a text column, so that they can be sent as text.
 */
export class TextComparisons {
  readonly #comparisons: Comparison[] = [];
  readonly #answers = new Map<string | number, boolean>();

  constructor(parts: readonly string[]) {
    for (let first = 0; first < parts.length - 1; first++) {
      const before = parts[first] as string;
      const [, column, operator] = COLUMN_AND_OPERATOR.exec(before.slice(-LOOK_BEHIND)) ?? [];
      if (column === undefined || operator === undefined) continue;
      const list = operator.includes("(");
      let last = first;
      while (list && last < parts.length - 2 && parts[last + 1]?.trim() === ",") last++;
      const middle = `${before.slice(0, -operator.length)} in (${CLASH.join(", ")}${list ? "" : ")"}`;
      const key = this.#comparisons.length < SEPARATE_PROBES ? first : column;
      this.#comparisons.push({ first, last, key, probe: splice(parts, first, last, middle) });
    }
  }

  /** Turns the numbers in `values` that meet a text column into text. Gives a promise only if it must ask first. */
  convert(values: Scalar[], ask: CollationProbe): Promise<void> | undefined {
    for (const comparison of this.#comparisons) {
      const isText = this.#answers.get(comparison.key);
      for (let at = comparison.first; isText !== false && at <= comparison.last; at++) {
        const value = values[at];
        if (typeof value !== "number" && typeof value !== "bigint") continue;
        if (isText === undefined) return this.#learn(comparison, ask).then(() => this.convert(values, ask));
        values[at] = String(value);
      }
    }
    return undefined;
  }

  async #learn({ key, probe }: Comparison, ask: CollationProbe): Promise<void> {
    this.#answers.set(key, (await ask(probe())) !== undefined);
  }
}

/**
 * Gives each column of a list that travels as JSON the collation of the text that it is compared with. A bound value
 * takes it by itself; a column of `json_table` would clash with it or override it.
 */
export async function collateLists(parts: readonly string[], ask: CollationProbe): Promise<string | undefined> {
  let collated: string[] | undefined;
  for (let index = 0; index < parts.length - 1; index++) {
    const [before, after] = [parts[index] as string, parts[index + 1] as string];
    const [tail, definitions] = JSON_LIST_TAIL.exec(after) ?? [];
    if (tail === undefined || definitions === undefined) continue;
    const columns = definitions.split(", ");
    const left = before.replace(JSON_LIST_HEAD, "");
    const others = parts.with(index + 1, after.slice(tail.length));
    for (const [at, column] of columns.entries()) {
      if (column.includes("ascii")) continue;
      const side = columns.length === 1 ? left : left.replace(TUPLE, (_, names) => ` ${names.split(",")[at]} `);
      const collation = await ask(splice(others, index, index, `${side} in (${CLASH.join(", ")})`)());
      if (collation === undefined) continue;
      const type = /varchar\(\d+\)|longtext/.exec(column)?.[0] ?? "varchar(80)";
      columns[at] = `v${at} ${type} character set ${collation.split("_")[0]} collate ${collation} path '$[${at}]'`;
    }
    collated ??= [...parts];
    collated[index + 1] = after.replace(definitions, () => columns.join(", "));
  }
  return collated?.join(" ? ");
}

/** The statement with `middle` in place of the values from `first` to `last` and the text before them. */
function splice(parts: readonly string[], first: number, last: number, middle: string): () => string {
  return () => [...parts.slice(0, first), middle + parts[last + 1], ...parts.slice(last + 2)].join(" ? ");
}
