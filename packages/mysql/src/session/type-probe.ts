import { BadGrammarError, DataIntegrityError } from "@quern/core";
import { errorNumber } from "../client/translate-error.ts";

/** Makes a statement that has `x in (members)` where it had compared `x` with values. */
export type Variant = (members: string) => string;

export type ColumnKind = "text" | "integer" | "decimal" | "other";

const CLASH = "_utf8mb4'0' collate utf8mb4_bin, _utf8mb4'0' collate utf8mb4_general_ci";
/** The words around them depend on the server's language. */
const TYPE_NAME = /\b(?:(?:tiny|small|medium|big)?int|decimal|double|float|datetime|timestamp|uuid|inet[46])\b/;
const WRONG_WIDTH = 1241;
const THREE_COLLATIONS = 1270;
const WRONG_TYPES = 4078;

/**
 * Learns the type of a name inside a statement, which no request tells. It has the server prepare a variant with a
 * comparison that cannot be made, and reads the type from the refusal. Nothing is ever run.
 */
export class TypeProbe {
  readonly #prepareAndRelease: (sql: string) => Promise<void>;

  constructor(prepareAndRelease: (sql: string) => Promise<void>) {
    this.#prepareAndRelease = prepareAndRelease;
  }

  async kind(variant: Variant): Promise<ColumnKind> {
    const type = await this.typeName(variant);
    if (type === undefined) return "other";
    if (/^(?:tiny|small|medium|big)?int$/.test(type)) return "integer";
    if (type === "decimal") return "decimal";
    return (await this.collation(variant)) === undefined ? "other" : "text";
  }

  /** MariaDB names the type that it cannot compare with a row. MySQL only counts columns, which gives "". */
  async typeName(variant: Variant): Promise<string | undefined> {
    const refusal = await this.#refusal(variant("row(0, 0)"));
    const number = refusal && errorNumber(refusal);
    if (number === WRONG_TYPES) return TYPE_NAME.exec(`${refusal}`)?.[0] ?? "";
    return number === WRONG_WIDTH ? "" : undefined;
  }

  /** Gives `undefined` unless it is text. */
  async collation(variant: Variant): Promise<string | undefined> {
    const refusal = await this.#refusal(variant(CLASH));
    if (refusal === undefined || errorNumber(refusal) !== THREE_COLLATIONS) return undefined;
    const [, collation, derivation] = /\((\w+),([A-Z]+)\)/.exec(refusal.message) ?? [];
    return derivation === "NUMERIC" || derivation === "IGNORABLE" ? undefined : collation;
  }

  async #refusal(sql: string): Promise<Error | undefined> {
    try {
      await this.#prepareAndRelease(sql);
      return undefined;
    } catch (error) {
      // That includes the syntax error that comes of taking an assignment for a comparison.
      if (error instanceof BadGrammarError || error instanceof DataIntegrityError) return error;
      throw error;
    }
  }
}

/** The statement with `middle` in place of the values from `first` to `last` and the text before them. */
export function splice(parts: readonly string[], first: number, last: number, middle: string): string {
  return [...parts.slice(0, first), middle + parts[last + 1], ...parts.slice(last + 2)].join(" ? ");
}
