import { type Column, type EntityRules, type Phrase, toBoolean, toDate, type ValueEncoder } from "@quern/core";
import { type ColumnProperty, decoderOf, type PropertyPath, type Source, sortable } from "@quern/entity";
import { quoted, refuse } from "../request/untrusted.ts";
import type { FieldKind, FieldType } from "./field-type.ts";

/** A null that every server takes for a number. */
export const NULL_NUMBER = "nullif(0, 0)";

/** A column that a request names. It is filtered, sorted and grouped by the value that the grid shows. */
export class Field {
  readonly path: PropertyPath<ColumnProperty>;
  readonly type: FieldType;

  constructor(path: PropertyPath<ColumnProperty>, type: FieldType) {
    this.path = path;
    this.type = type;
  }

  get kind(): FieldKind {
    return this.type.kind;
  }

  get ordered(): boolean {
    return this.kind !== "array" && this.kind !== "opaque" && !this.path.links.some(({ many }) => many);
  }

  /** Refuses a use that needs one comparable value in each row, and of one of `kinds` if they are given. */
  require(use: string, kinds?: readonly FieldKind[]): this {
    if (this.ordered && (kinds === undefined || this.kind === "empty" || kinds.includes(this.kind))) return this;
    return this.refuse(`cannot be ${use}`);
  }

  refuse(problem: string): never {
    return refuse(`the field ${quoted(this.path.text)} ${problem}`);
  }

  /** Its value, given the source at the end of its links. */
  valueIn(
    owner: Source,
    template: "selectTemplate" | "whereColTemplate" | "orderByColTemplate" = "selectTemplate",
  ): Phrase {
    const { property } = this.path;
    if (this.kind === "empty") return NULL_NUMBER;
    return sortable(owner, property, owner.value(property, property.spec[template] ? template : "selectTemplate"));
  }

  value(root: Source): Phrase {
    return this.valueIn(root.reach(this.path.links));
  }

  order(root: Source, descending: boolean): Phrase {
    const { links, property } = this.path;
    const value = this.valueIn(root.reach(links), "orderByColTemplate");
    // Placing nulls may keep an index from serving the order.
    const neverNull = links.length === 0 && (property.spec.primary || property.spec.nullable === false);
    return neverNull ? [value, descending ? " desc" : " asc"] : nullsLeast(root.draft.backend.rules, value, descending);
  }

  /** A group's key or an extreme, as a row would have it. */
  read(stored: unknown, column: Column | undefined, encoder: ValueEncoder): unknown {
    if (stored === null) return null;
    const decode = decoderOf(this.path.property, column, encoder);
    if (decode !== undefined) return decode(stored);
    if (this.kind === "boolean" && (stored === 0 || stored === 1)) return toBoolean(stored);
    return this.kind === "timestamp" ? toDate(stored) : stored;
  }
}

/** An order in which null is less than any value. */
export function nullsLeast(rules: EntityRules, term: Phrase, descending: boolean): Phrase {
  return descending ? rules.order(term, "desc", "last") : rules.order(term, "asc", "first");
}
