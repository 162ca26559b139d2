import type { BoundValue } from "../driver/bound-value.ts";
import type { CommandWriter, Dialect, InList, Lexicon, Plan, SqlRules } from "../driver/dialect.ts";
import { ParameterError } from "../errors/errors.ts";
import { isNameCode } from "./sql-lexicon.ts";

export interface SqlDialectOptions extends Partial<SqlRules> {
  lexicon: Lexicon;
  /** The placeholder of the value at `index`, which stands between `parts[index]` and the next part. Default: `?`. */
  placeholder?: (index: number, parts: readonly string[]) => string;
}

const PARTS_PER_JOIN = 1024;
const PASSWORD =
  /\b(password\s*(?:[=(]\s*)?|identified\s+(?:\w+\s+\w+\s+)?(?:by|as|using)\s+)e?(['"])(?:\2\2|\\.|(?!\2).){0,1000}\2?/gis;

/** A dialect with standard SQL for whatever `options` leaves out. */
export function sqlDialect(options: SqlDialectOptions): Dialect & { readonly sql: SqlRules } {
  const { lexicon, placeholder = () => "?", ...rules } = options;
  const sql: SqlRules = { maxParameters: 32_766, quoteName, writeInList, writeLimit, ...rules };

  function plan(parts: readonly string[]): Plan {
    if (parts.length - 1 > sql.maxParameters) {
      throw new ParameterError(
        `the statement binds ${parts.length - 1} values and the server takes ${sql.maxParameters}; use bulkInsert or executeBatch`,
      );
    }
    let text = parts[0] as string;
    // A slice at a time, or the garbage collector would copy all of a long statement's pieces again and again.
    for (let start = 1; start < parts.length; start += PARTS_PER_JOIN) {
      const slice = parts.slice(start, start + PARTS_PER_JOIN);
      text += slice.map((after, at) => spaced(start + at - 1, parts) + after).join("");
    }
    return (values) => ({ text, values, parts });
  }

  /** `limit?` must not become the name `limit$1`. */
  function spaced(index: number, parts: readonly string[]): string {
    const before = parts[index] as string;
    const lead = isNameCode(before.charCodeAt(before.length - 1)) ? " " : "";
    return lead + placeholder(index, parts) + (isNameCode((parts[index + 1] as string).charCodeAt(0)) ? " " : "");
  }

  return { lexicon, plan, sql, redact: (text) => text.replace(PASSWORD, "$1'***'") };
}

/** Writes `in (?, ?, ?)`, or for no members a subquery without rows. */
export function writeInList(out: CommandWriter, { members, negated, width }: InList): void {
  out.text(negated ? "not in (" : "in (");
  if (members.length === 0) out.text(`select ${Array(width).fill("null").join(", ")} where 1 = 0`);
  members.forEach((member, index) => {
    if (index > 0) out.text(", ");
    if (width === 1) out.bound(member);
    else writeTuple(out, member as readonly BoundValue[]);
  });
  out.text(")");
}

function writeTuple(out: CommandWriter, values: readonly BoundValue[]): void {
  values.forEach((value, index) => {
    out.text(index === 0 ? "(" : ", ");
    out.bound(value);
  });
  out.text(")");
}

function writeLimit(out: CommandWriter, limit: number, offset: number): void {
  out.text(" limit ");
  out.bound(limit);
  out.text(" offset ");
  out.bound(offset);
}

function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
