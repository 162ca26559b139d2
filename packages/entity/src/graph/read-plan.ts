import { BoundedCache, type Column, type Phrase, type Result, type SqlRules, type ValueEncoder } from "@quern/core";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import type { ColumnProperty } from "../model/property.ts";
import { joined } from "../sql/phrase.ts";
import type { Source } from "../sql/source.ts";
import { EntityNode } from "./entity-node.ts";
import { Selection } from "./selection.ts";

/** What a query asks to have read. */
export interface Wanted {
  readonly selected?: readonly string[];
  readonly included?: readonly string[];
  /** Plain objects, and not instances. */
  readonly plain?: boolean;
  /** The rows are groups, so nothing can be read besides what was selected. */
  readonly grouped?: boolean;
}

/** Finds one of the statement's sources from its root. */
export type Locator = (root: Source) => Source;

/** One item of the select list. */
export interface Cell {
  readonly write: (root: Source) => Phrase;
  /** What to call it in SQL. */
  readonly label: string;
  /** It has that name without an alias. */
  readonly natural?: boolean;
  /** Absent for a cell that only serves to put the graph together. */
  readonly shown?: { readonly property: ColumnProperty; readonly path: readonly string[] };
}

export interface Collection {
  readonly link: Link;
  readonly plan: ReadPlan;
  /** The cells that its members point to. */
  readonly keyCells: readonly number[];
}

/** The objects that wait for one collection, and the rows that they came from. */
export interface Owners {
  readonly holders: object[];
  readonly rows: unknown[][];
}

export type Reader = (row: unknown[], owners: readonly Owners[]) => unknown;
/** Makes a reader once the result's columns are known. */
export type ReaderMaker = (columns: readonly Column[], encoder: ValueEncoder) => Reader;

/** Stands before the `*` of a table that has `Other`. */
export const OTHERS_MARK = "quern_others";
/** PostgreSQL cuts names off after 63 bytes. */
const LONGEST_LABEL = 60;

const plans = new WeakMap<EntityModel, BoundedCache<ReadPlan>>();

/** What one statement of a graph selects, and how its rows become objects. Rows are read by position. */
export class ReadPlan {
  readonly cells: Cell[] = [];
  readonly collections: Collection[] = [];
  /** The links of type `"inner"`. */
  readonly required: { readonly locate: Locator; readonly link: Link }[] = [];
  /** The aliases whose every column is selected, after all else. */
  readonly others: ((root: Source) => string)[] = [];
  readonly wanted: Wanted;
  readonly #makeReader: ReaderMaker;
  /** The select list is bare columns of one table, so its text can be kept. */
  readonly #fixed: boolean;
  #written: { readonly sql: SqlRules; readonly alias: string; readonly text: string } | undefined;
  readonly #readers = new WeakMap<ValueEncoder, { columns: readonly Column[]; read: Reader }>();

  static of(model: EntityModel, wanted: Wanted): ReadPlan {
    const { selected, included, plain, grouped } = wanted;
    const key = (selected ?? included) || plain ? JSON.stringify([selected, included, plain, grouped]) : "";
    let cache = plans.get(model);
    if (cache === undefined) {
      cache = new BoundedCache({ entries: 200 });
      plans.set(model, cache);
    }
    const selection = (): Selection => Selection.of(selected, included);
    return cache.get(key) ?? cache.set(key, new ReadPlan(model, selection(), { plain, grouped }));
  }

  constructor(model: EntityModel, selection: Selection, wanted: Wanted) {
    this.wanted = wanted;
    this.#makeReader = new EntityNode(this, model, (root) => root, []).maker(selection);
    const oneTable = model.hierarchy === undefined && model.spec.groupBy === undefined && this.others.length === 0;
    this.#fixed = oneTable && this.cells.length > 0 && this.cells.every(({ natural }) => natural);
  }

  /** Gives the cell's place. */
  add(cell: Cell): number {
    const taken = this.cells.some(({ label }) => label.toLowerCase() === cell.label.toLowerCase());
    const usable = !taken && cell.label !== "" && (cell.natural || Buffer.byteLength(cell.label) <= LONGEST_LABEL);
    return this.cells.push(usable ? cell : { ...cell, label: `quern_${this.cells.length}`, natural: false }) - 1;
  }

  /** Leaves out the roots that lack a link of type `"inner"`. Call it before anything else follows links. */
  require(root: Source): void {
    for (const { locate, link } of this.required) {
      const owner = locate(root);
      if (!link.many) owner.follow(link, true);
      else if (!owner.optional) root.from.filters.push(owner.hasMembers(link));
    }
  }

  /** The select list. `extras` come right after the cells. */
  list(root: Source, extras: readonly Phrase[]): Phrase {
    if (!this.#fixed || extras.length > 0) return this.#write(root, extras);
    const [sql, alias] = [root.draft.backend.sql, root.alias()];
    if (this.#written?.sql !== sql || this.#written.alias !== alias) {
      this.#written = { sql, alias, text: this.cells.map(({ write }) => write(root)).join(", ") };
    }
    return this.#written.text;
  }

  #write(root: Source, extras: readonly Phrase[]): Phrase {
    const items = this.cells.map(({ write, label, natural }) =>
      natural ? write(root) : [write(root), " as ", root.draft.quote(label)],
    );
    items.push(...extras);
    for (const alias of this.others) items.push(`null as ${OTHERS_MARK}, ${alias(root)}.*`);
    return items.length === 0 ? "1" : joined(items);
  }

  /** An object for each row, and for each collection the objects that still lack it. */
  read({ columns, rows }: Result, encoder: ValueEncoder): { entities: object[]; owners: Owners[] } {
    const owners = this.collections.map((): Owners => ({ holders: [], rows: [] }));
    if (rows.length === 0) return { entities: [], owners };
    let known = this.#readers.get(encoder);
    if (known === undefined || !sameShape(known.columns, columns)) {
      known = { columns, read: this.#makeReader(columns, encoder) };
      this.#readers.set(encoder, known);
    }
    const { read } = known;
    const entities = new Array<object>(rows.length);
    for (let at = 0; at < rows.length; at++) entities[at] = read(rows[at] as unknown[], owners) as object;
    return { entities, owners };
  }
}

function sameShape(a: readonly Column[], b: readonly Column[]): boolean {
  return (
    a === b || (a.length === b.length && a.every(({ name, json }, at) => name === b[at]?.name && json === b[at].json))
  );
}
