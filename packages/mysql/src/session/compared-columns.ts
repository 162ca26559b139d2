import { decimalDigits } from "../values/decimal-operands.ts";
import type { Scalar } from "../values/to-scalar.ts";
import { type ColumnKind, splice, type TypeProbe, type Variant } from "./type-probe.ts";

interface Comparison {
  /** The indexes of its values: one after `=`, two after `between`, several inside `in (…)`. */
  readonly first: number;
  readonly last: number;
  readonly form: "one" | "range" | "list";
  /** Those with the same key share one answer. */
  readonly key: string | number;
  readonly variant: Variant;
}

const COLUMN_AND_OPERATOR =
  /(?<![\w$])([\w.`"$\u0080-\uffff]+)(\s*(?:<=>|<>|!=|=)\s*|\s+(?:not\s+)?(?:in\s*\(|between)\s*)$/i;
const LOOK_BEHIND = 200;
/** Past so many comparisons, a name is taken to mean the same column each time. */
const SEPARATE_PROBES = 32;

/**
 * The columns that a statement compares its values with. The server compares text with a number as numbers, so that
 * `token = 0` matches almost every row and uses no index: a number that meets a text column must be sent as text. And
 * MariaDB compares a decimal with several texts as doubles, so that `amount in (?, ?)` matches their neighbours.
 */
export class ComparedColumns {
  /** For each value, whether it is known to be the one value that an integer column is compared with. */
  readonly integers: boolean[];
  /** As `DecimalPlaces`, for the columns known so far. Text counts only where the column is known to be a number. */
  readonly decimals = { operands: [] as number[], alternatives: [] as number[] };
  readonly #comparisons: Comparison[] = [];
  readonly #kinds = new Map<string | number, ColumnKind>();

  constructor(parts: readonly string[]) {
    this.integers = parts.map(() => false);
    for (let first = 0; first < parts.length - 1; first++) {
      const before = parts[first] as string;
      const [, column, operator] = COLUMN_AND_OPERATOR.exec(before.slice(-LOOK_BEHIND)) ?? [];
      if (column === undefined || operator === undefined) continue;
      const list = operator.includes("(");
      const range = /between/i.test(operator);
      if (range && (first === parts.length - 2 || !/^\s*and\s*$/i.test(parts[first + 1] as string))) continue;
      let last = range ? first + 1 : first;
      while (list && last < parts.length - 2 && parts[last + 1]?.trim() === ",") last++;
      const left = before.slice(0, -operator.length);
      // A list's own closing parenthesis is in the next part.
      const variant: Variant = (members) => splice(parts, first, last, `${left} in (${members}${list ? "" : ")"}`);
      const key = this.#comparisons.length < SEPARATE_PROBES ? first : column;
      this.#comparisons.push({ first, last, form: list ? "list" : range ? "range" : "one", key, variant });
    }
  }

  /** Turns the numbers in `values` that meet a text column into text. Stops at a column of unknown type, and gives it. */
  convert(values: Scalar[]): Comparison | undefined {
    for (const comparison of this.#comparisons) {
      const kind = this.#kinds.get(comparison.key);
      for (let at = comparison.first; (kind === undefined || kind === "text") && at <= comparison.last; at++) {
        const value = values[at];
        const number = typeof value === "number" || typeof value === "bigint";
        if (kind === undefined && (number || (comparison.form !== "one" && decimalDigits(value)))) return comparison;
        if (number && comparison.form !== "range") values[at] = String(value);
      }
    }
    return undefined;
  }

  async learnAndConvert(values: Scalar[], probe: TypeProbe): Promise<void> {
    for (let unknown = this.convert(values); unknown !== undefined; unknown = this.convert(values)) {
      const kind = await probe.kind(unknown.variant);
      this.#kinds.set(unknown.key, kind);
      // One double in a list would have its bigints compared as doubles too.
      this.integers[unknown.first] = kind === "integer" && unknown.form === "one";
      for (const { key, first, last, form } of this.#comparisons) {
        if (key !== unknown.key || kind === "text" || (form === "one" && kind !== "decimal")) continue;
        for (let at = first; at <= last; at++) this.decimals[kind === "other" ? "alternatives" : "operands"].push(at);
      }
    }
  }
}
