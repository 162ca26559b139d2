import { ParameterError, type Phrase } from "@quern/core";
import type { JoinOptions } from "../annotations/options.ts";
import type { EntityModel } from "../model/entity-model.ts";
import type { Link } from "../model/link.ts";
import type { ColumnProperty, ColumnRef } from "../model/property.ts";
import { type PropertyPath, resolvePath } from "../model/property-path.ts";
import { splitTableName, type TableName } from "../model/table.ts";
import type { Draft } from "./draft.ts";
import { Existence } from "./existence.ts";
import { FromClause } from "./from-clause.ts";
import { GroupedTable } from "./grouped-table.ts";
import { equal, joined } from "./phrase.ts";

type Template = "selectTemplate" | "whereColTemplate" | "orderByColTemplate";

export interface SourceOptions {
  /** The clause that its own tables go into, where that is not the one in which its links are joined. */
  readonly own?: FromClause;
  /** It is on the right of a left join. */
  readonly optional?: boolean;
  /** It is this one table, without an alias, as an update or a delete has it. */
  readonly bare?: TableName;
  /** Its rows before the class's `GroupBy`. */
  readonly ungrouped?: boolean;
}

/** An entity's place in a statement. It turns properties into SQL, and joins what they need. */
export class Source {
  readonly draft: Draft;
  readonly model: EntityModel;
  readonly from: FromClause;
  readonly optional: boolean;
  readonly #aliases = new Map<TableName, string>();
  /** The tables of `Join` and `addJoin`, by the user's alias. */
  #joins: Map<string, string> | undefined;
  #followed: Map<Link, Source> | undefined;
  readonly #grouped: GroupedTable | undefined;

  constructor(draft: Draft, model: EntityModel, from: FromClause, options: SourceOptions = {}) {
    this.draft = draft;
    this.model = model;
    this.from = from;
    this.optional = options.optional ?? false;
    const { own = from } = options;
    if (model.spec.groupBy !== undefined && !options.ungrouped) {
      this.#grouped = new GroupedTable(draft, model);
      own.add(this.#grouped.phrase);
      return;
    }
    const first = from.empty;
    if (options.bare === undefined) this.#addTables(own);
    else {
      this.#aliases.set(options.bare, draft.quote(options.bare.name, options.bare));
      own.add(draft.table(options.bare));
    }
    this.#discriminate(own);
    for (const join of options.bare ? [] : model.joins) {
      const table = this.nameJoin(join, first);
      own.join(join.type ?? "left", table, this.declared(join.on, `the Join of ${model.name}`));
    }
  }

  /** The aliases of the tables that every one of its instances has a row in. */
  get aliases(): string[] {
    return this.model.tables.map((table) => this.alias(table));
  }

  get keys(): Phrase[] {
    const table = this.#aliases.keys().next().value ?? this.model.table;
    return this.model.keys.map(({ column }) => this.column({ table, column }));
  }

  alias(table = this.model.table): string {
    const alias = this.#grouped?.alias ?? this.#aliases.get(table);
    if (alias !== undefined) return alias;
    throw new ParameterError(
      `the columns of ${table.name} are out of reach in a write of another of ${this.model.name}'s tables`,
    );
  }

  column(ref: ColumnRef): string {
    return this.#grouped?.column(ref) ?? `${this.alias(ref.table)}.${this.draft.quote(ref.column, ref.table)}`;
  }

  /** The property's column or expression, through one of its templates if it has that one. */
  value(property: ColumnProperty, template?: Template): Phrase {
    const { spec, label, table } = property;
    let value: Phrase;
    if (spec.calculated === undefined) value = this.column(property);
    else value = this.#grouped?.calculated(property) ?? ["(", this.declared(spec.calculated, label, table), ")"];
    const text = template && spec[template];
    return text === undefined ? value : this.declared(text, label, table, value);
  }

  /** The source at the end of some links. To-one links are joined; a collection opens a subquery of `existence`. */
  reach(links: readonly Link[], existence?: Existence): Source {
    let source: Source = this;
    for (const link of links) {
      if (!link.many) source = source.follow(link);
      else if (existence !== undefined) source = existence.enter(source, link);
      else throw new ParameterError(`${link.label} is a collection, so only a condition can use its properties`);
    }
    return source;
  }

  /** `value` at the end of a path. */
  at(path: PropertyPath<ColumnProperty>, template?: Template, existence?: Existence): Phrase {
    return this.reach(path.links, existence).value(path.property, template);
  }

  /** Joins a to-one link, once. */
  follow(link: Link, inner = false): Source {
    this.#followed ??= new Map();
    let target = this.#followed.get(link);
    if (target !== undefined) return target;
    const own = new FromClause();
    const optional = this.optional || !inner;
    target = new Source(this.draft, link.target, this.from, { own, optional });
    this.#followed.set(link, target);
    const on = joined([this.meets(link, target), ...own.filters], " and ");
    this.from.join(optional ? "left" : "inner", own.tables.length > 1 ? ["(", own.tables, ")"] : own.tables, on);
    return target;
  }

  /** The condition on which this owner meets a link's target, unless a link table is between them. */
  meets(link: Link, target: Source): Phrase {
    const { joinCondition } = link.spec;
    const { ownerColumns, targetColumns } = link.join;
    if (joinCondition === undefined) {
      return equal(
        targetColumns.map((ref) => target.column(ref)),
        ownerColumns.map((ref) => this.column(ref)),
      );
    }
    const resolve = (reference: string): Phrase => {
      const [first, ...rest] = reference.split(".");
      if (first === link.name) return target.reference(["this", ...rest].join("."));
      return this.reference(reference, undefined, link.table);
    };
    return ["(", this.draft.declared(joinCondition, link.label, resolve), ")"];
  }

  /** A condition. If it uses a collection, it asks whether any member meets it. */
  predicate(write: (existence: Existence) => Phrase): Phrase {
    const existence = new Existence();
    return existence.wrap(write(existence));
  }

  hasMembers(link: Link): Phrase {
    return this.predicate((existence) => {
      existence.enter(this, link);
      return "1 = 1";
    });
  }

  /** What `{reference}` stands for: a column, or the alias of this entity, of a link or of a joined table. */
  reference(reference: string, existence?: Existence, table?: TableName): Phrase {
    const [first = "", ...rest] = reference.split(".");
    const join = this.#joins?.get(first);
    if (join !== undefined) return [join, rest.map((name) => `.${this.draft.quote(name)}`)];
    const self = first === "this" || (first === this.model.table.name && !this.model.properties.has(first));
    if (self && rest.length === 0) return this.alias(table);
    const { links, property } = resolvePath(this.model, self ? rest.join(".") : reference, true);
    if (property.kind === "link") return this.reach([...links, property], existence).alias();
    if (property.kind === "column") return this.reach(links, existence).value(property);
    throw new ParameterError(`{${reference}} is several columns; name one of them`);
  }

  declared(sql: string, label: string, table?: TableName, hole?: Phrase): Phrase {
    return this.draft.declared(sql, label, (reference) => this.reference(reference, undefined, table), hole);
  }

  /** The terms of the class's `OrderBy` or `GroupBy`, in which a property needs no braces. */
  terms(terms: readonly string[], label: string): Phrase[] {
    const braced = (term: string): string =>
      term.replace(/(?<=^\s*|^[\w\s.,]*,\s*)(\w+)(?:\.\w+)*(?=(?:\s+(?:asc|desc))?\s*(?:,|$))/gi, (path, first) =>
        this.model.properties.has(first) ? `{${path}}` : path,
      );
    return terms.map((term) => this.declared(braced(term), `the ${label} of ${this.model.name}`));
  }

  /** A joined table with its alias. That is the user's own where it cannot clash, so it works without braces too. */
  nameJoin({ table, alias }: JoinOptions, keepAlias: boolean): Phrase {
    const used = keepAlias ? this.draft.quote(alias) : this.draft.alias();
    this.#joins ??= new Map();
    this.#joins.set(alias, used);
    return `${this.draft.table(splitTableName(table))} ${used}`;
  }

  #addTables(own: FromClause): void {
    const { draft, model } = this;
    const { hierarchy, spec, tables } = model;
    for (const table of hierarchy ? new Set([...tables, ...model.family.map((member) => member.table)]) : tables) {
      const alias = draft.alias();
      const query = table === model.table ? spec.with : table === tables[0] ? model.root.spec.with : undefined;
      const relation =
        query === undefined ? draft.table(table) : ["(", this.declared(query, `the With of ${model.name}`), ")"];
      const named = [relation, ` ${alias}`];
      this.#aliases.set(table, alias);
      if (table === tables[0]) own.add(named);
      else {
        const on = equal(
          model.keys.map(({ column }) => this.column({ table, column })),
          this.keys,
        );
        own.join(tables.includes(table) ? "inner" : "left", named, on);
      }
    }
  }

  /** Leaves out the rows of the classes that share its table. */
  #discriminate(own: FromClause): void {
    const { draft, model } = this;
    const { hierarchy } = model;
    if (hierarchy?.discriminator !== undefined && model.base !== undefined) {
      const values = model.family.map((member) => [member.discriminatorValue as string]);
      own.filters.push(
        draft.backend.among([this.column({ table: model.table, column: hierarchy.discriminator })], values),
      );
    }
  }
}
