import type { TypedParameterValue } from "mysql2";

/**
 * The types that one prepared statement has run with. MySQL fixes a parameter's type at the first value that does not
 * fit it, and casts later values to that: after a number, "007" would be stored as "7". MariaDB does not.
 */
export class ParameterTypes {
  readonly #seen: (string | number | undefined)[] = [];

  /** Notes the types of `parameters`, and says whether each is the one that its place had before. NULL fits any. */
  admit(parameters: readonly unknown[]): boolean {
    const seen = this.#seen;
    for (let index = 0; index < parameters.length; index++) {
      const parameter = parameters[index];
      if (parameter === null) continue;
      const type = typeOf(parameter);
      seen[index] ??= type;
      if (seen[index] !== type) return false;
    }
    return true;
  }
}

function typeOf(parameter: unknown): string | number {
  if (typeof parameter !== "object") return typeof parameter;
  if (parameter instanceof Date) return "date";
  if (parameter instanceof Uint8Array) return "bytes";
  const { type, unsigned } = parameter as TypedParameterValue;
  return unsigned ? -type : type;
}
