import { IllegalTransactionStateError, type Phrase } from "@quern/core";
import { ReadPlan } from "../graph/read-plan.ts";
import { resolveColumn } from "../model/property-path.ts";
import { Draft, type Supplied } from "../sql/draft.ts";
import { FromClause } from "../sql/from-clause.ts";
import { clause, joined, written } from "../sql/phrase.ts";
import { Source } from "../sql/source.ts";
import type { ConditionState } from "./conditions.ts";
import type { Condition } from "./predicates.ts";

/** Writes an expression, given the root's place in the statement. */
export type Term = (root: Source) => Phrase;

/** All that a query's builder has gathered. */
export interface QueryState extends ConditionState {
  readonly supplied: Supplied;
  /** Conditions that no `or` of `where` can escape. */
  readonly guards?: readonly Condition[];
  readonly selected?: readonly string[];
  readonly included?: readonly string[];
  readonly fields?: readonly { readonly alias: string; readonly term: Term }[];
  readonly joins?: readonly ((root: Source) => void)[];
  readonly groups?: readonly Term[];
  /** The properties among `groups`, which are read if nothing is selected. */
  readonly groupedPaths?: readonly string[];
  readonly having?: readonly Condition[];
  readonly orders?: readonly Term[];
  /** The direction of the last order, which the key then follows so that one index serves both. */
  readonly descending?: boolean;
  readonly limit?: number;
  readonly offset?: number;
  readonly lock?: boolean;
}

/** The select of a query's roots. */
export class Select {
  readonly state: QueryState;
  /** Absent for a table without a class. */
  readonly plan: ReadPlan | undefined;

  constructor(state: QueryState, plain = false) {
    const { model, included, groups } = state;
    this.state = state;
    this.plan =
      model.type && ReadPlan.of(model, { selected: this.#selected, included, plain, grouped: groups !== undefined });
  }

  /** Starts a statement with the query's joins and conditions. Other terms may follow more links from `root`. */
  open(): { root: Source; fromWhere: Phrase } {
    const { backend, supplied, model, joins = [], guards = [], where } = this.state;
    const root = new Source(new Draft(backend, supplied), model, new FromClause());
    this.plan?.require(root);
    for (const join of joins) join(root);
    const conditions = guards.map((guard) => guard(root));
    const { condition } = where;
    if (condition !== undefined) conditions.push(condition(root));
    return { root, fromWhere: root.from.where(conditions) };
  }

  /** The rows, in order and within the limit. `list` replaces what they have. */
  rows(list?: Term): Phrase {
    const { backend, limit, offset, lock } = this.state;
    const { root, phrase } = this.#unordered(list);
    const paged = limit !== undefined || offset !== undefined;
    return [
      [phrase, clause("order by", this.#order(root, paged))],
      paged ? written((out) => backend.sql.writeLimit(out, limit ?? Number.MAX_SAFE_INTEGER, offset ?? 0)) : "",
      lock ? backend.rules.lock(root.aliases) : "",
    ];
  }

  /** How many roots or groups there are, whatever the limit. */
  count(): Phrase {
    const { groups, having } = this.state;
    if ((groups ?? having) === undefined) return ["select count(*)", this.open().fromWhere];
    return ["select count(*) from (", this.#unordered().phrase, ") quern_count"];
  }

  checkLock(): void {
    if (!this.state.lock || this.state.backend.inTransaction) return;
    throw new IllegalTransactionStateError("forUpdate() outside a transaction would let go of its locks at once");
  }

  get #selected(): readonly string[] | undefined {
    const { selected, groups, groupedPaths = [] } = this.state;
    return selected ?? (groups && groupedPaths);
  }

  #unordered(list?: Term): { root: Source; phrase: Phrase } {
    const { groups = [], having = [] } = this.state;
    const { root, fromWhere } = this.open();
    const phrase = [
      ["select ", list?.(root) ?? this.#list(root), fromWhere],
      clause(
        "group by",
        groups.map((term) => term(root)),
      ),
      clause(
        "having",
        having.map((condition) => condition(root)),
        " and ",
      ),
    ];
    return { root, phrase };
  }

  #list(root: Source): Phrase {
    const { fields = [] } = this.state;
    const added = fields.map(({ alias, term }) => [term(root), " as ", root.draft.quote(alias)]);
    if (this.plan !== undefined) return this.plan.list(root, added);
    const named = this.#selected?.map((name) => root.at(resolveColumn(root.model, name))) ?? [`${root.alias()}.*`];
    return joined([...named, ...added]);
  }

  #order(root: Source, paged: boolean): Phrase[] {
    const { model, orders = [], groups, having, descending, selected, fields } = this.state;
    const terms = orders.map((term) => term(root));
    if (groups !== undefined) return paged ? [...terms, ...groups.map((term) => term(root))] : terms;
    // Added fields with no column beside them may be aggregates, which leave nothing to order by.
    if (having !== undefined || (fields !== undefined && selected?.length === 0)) return terms;
    if (model.spec.orderBy !== undefined) terms.push(...root.terms(model.spec.orderBy, "OrderBy"));
    // Without the key, rows that tie could be on two pages or on none.
    if (paged && model.type !== undefined) terms.push(...root.keys.map((key) => [key, descending ? " desc" : ""]));
    return terms;
  }
}
