import type { TypedParameterValue } from "mysql2";
import type { InsertForm } from "../language/insert-form.ts";

/**
 * The types that one prepared statement has run with. MySQL fixes a parameter's type at the first value that does not
 * fit it, and casts later values to that: after a number, "007" would be stored as "7". MariaDB does not.
 */
export class ParameterTypes {
  readonly #seen: (string | number | undefined)[] = [];

  /** Where a NULL's type cannot matter. Elsewhere it can: as a double, it makes `coalesce(?, balance)` one too. */
  readonly #takesAnyNull: boolean[];

  constructor(parts: readonly string[], insert: InsertForm | undefined) {
    this.#takesAnyNull = parts.map((before) => /[=<>]\s*$/.test(before.slice(-20)));
    for (const cell of insert?.rows.flat() ?? []) if (typeof cell === "number") this.#takesAnyNull[cell] = true;
  }

  /** Notes the types of `parameters`, and says whether each is the one that its place had before. */
  admit(parameters: readonly unknown[]): boolean {
    const seen = this.#seen;
    for (let index = 0; index < parameters.length; index++) {
      const parameter = parameters[index];
      if (parameter === null && this.#takesAnyNull[index]) continue;
      const type = typeOf(parameter);
      seen[index] ??= type;
      if (seen[index] !== type) return false;
    }
    return true;
  }
}

function typeOf(parameter: unknown): string | number {
  if (parameter === null) return "null";
  if (typeof parameter !== "object") return typeof parameter;
  if (parameter instanceof Date) return "date";
  if (parameter instanceof Uint8Array) return "bytes";
  const { type, unsigned } = parameter as TypedParameterValue;
  return unsigned ? -type : type;
}
