import type { Phrase } from "@quern/core";
import { clause } from "./phrase.ts";

/** The tables of one select, and the conditions that tie them together. It grows as paths are followed. */
export class FromClause {
  readonly tables: Phrase[] = [];
  readonly filters: Phrase[] = [];

  get empty(): boolean {
    return this.tables.length === 0;
  }

  /** Adds a table that `filters` will tie to the others. */
  add(table: Phrase): void {
    if (this.empty) this.tables.push(table);
    else this.join("inner", table, "1 = 1");
  }

  join(type: string, table: Phrase, on: Phrase): void {
    this.tables.push([` ${type} join `, table, " on ", on]);
  }

  /** From `from` to the end of `where`. Tables that are joined later still get into it. */
  where(conditions: readonly Phrase[]): Phrase {
    return [" from ", this.tables, clause("where", [...this.filters, ...conditions], " and ")];
  }
}
