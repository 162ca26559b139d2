import { type Arguments, argumentsAt, checkPage, type PageRequest, ParameterError, type Statement } from "@quern/core";
import { checkJoin } from "../annotations/class-annotations.ts";
import type { JoinOptions } from "../annotations/options.ts";
import { resolveColumn, resolvePath } from "../model/property-path.ts";
import { checkName, withSchema } from "../sql/draft.ts";
import { bindFragment, resolveFragment } from "../sql/fragment.ts";
import type { Source } from "../sql/source.ts";
import { Conditions, type Group } from "./conditions.ts";
import type { Path, SinglePath } from "./paths.ts";
import { type Condition, sortable } from "./predicates.ts";
import type { QueryState, Term } from "./select.ts";

type Args = [args?: Arguments];

/** The clauses of a query besides its conditions. SQL fragments take arguments and `{path}` as `where` does. */
export class QueryBuilder<T> extends Conditions<T> {
  /** @internal */
  declare readonly state: QueryState & { readonly page?: PageRequest };

  /** Reads only these properties, and leaves the others `undefined`. A path through a link loads that link. */
  select<P extends string>(...paths: Path<T, P>[]): this {
    const { model, selected = [] } = this.state;
    for (const path of paths) resolvePath(model, path, true);
    return this.#with({ selected: [...selected, ...paths] });
  }

  /** Loads exactly these links, and with no arguments none. Without it, all load, up to where a class would recur. */
  include<P extends string>(...paths: Path<T, P>[]): this {
    const { model, included = [] } = this.state;
    for (const path of paths) {
      const { property } = resolvePath(model, path, true);
      if (property.kind !== "link") throw new ParameterError(`${property.label} is no link, so it cannot be included`);
    }
    return this.#with({ included: [...included, ...paths] });
  }

  /** Also reads an expression, as the property `alias`. */
  addField(sql: Statement, alias: string, ...args: Args): this {
    const field = { alias: checkName(alias, "addField's alias"), term: this.#term(sql, args) };
    if (alias in Object.prototype) throw new ParameterError(`"${alias}" cannot be a field's alias`);
    return this.#with({ fields: [...(this.state.fields ?? []), field] });
  }

  /** Joins a table for fragments to use: as `Join` does, or by SQL that starts with `join` or `left join`. */
  addJoin(join: Statement | JoinOptions, ...args: Args): this {
    const options =
      typeof join === "object" && join !== null && !("write" in join) ? checkJoin("addJoin", join) : undefined;
    const term = this.#term(options?.on ?? (join as Statement), args);
    const add = (root: Source): void => {
      if (options === undefined) root.from.tables.push([" ", term(root)]);
      else root.from.join(options.type ?? "left", root.nameJoin(options, true), term(root));
    };
    return this.#with({ joins: [...(this.state.joins ?? []), add] });
  }

  /** Unless others are selected, these properties are what is read, with the added fields. */
  groupBy<P extends string>(...paths: SinglePath<T, P>[]): this {
    const { model, groups = [], groupedPaths = [] } = this.state;
    const terms = paths
      .map((text) => resolveColumn(model, text))
      .map(
        (path): Term =>
          (root) =>
            root.at(path),
      );
    return this.#with({ groups: [...groups, ...terms], groupedPaths: [...groupedPaths, ...paths] });
  }

  addGroupBy(sql: Statement, ...args: Args): this {
    return this.#with({ groups: [...(this.state.groups ?? []), this.#term(sql, args)] });
  }

  /** A condition on groups. Several are joined by `and`. */
  having(condition: Statement | Group<T>, ...args: Args): this {
    const added = this.conditionOf(
      typeof condition === "function" ? condition : (group) => group.where(condition, ...args),
    );
    return added === undefined ? this : this.#with({ having: [...(this.state.having ?? []), added] });
  }

  /** Without `nulls`, they go where the database puts them: last when ascending on PostgreSQL, first elsewhere. */
  orderBy<P extends string>(path: SinglePath<T, P>, direction: "asc" | "desc" = "asc", nulls?: "first" | "last"): this {
    const { links, property } = resolveColumn(this.state.model, path);
    const collection = links.find((link) => link.many);
    if (collection !== undefined) {
      throw new ParameterError(
        `${collection.label} is a collection, so it cannot order its owners; OrderBy on ${collection.target.name} orders its members`,
      );
    }
    if (
      (direction !== "asc" && direction !== "desc") ||
      (nulls !== undefined && nulls !== "first" && nulls !== "last")
    ) {
      throw new ParameterError('orderBy takes a property, then "asc" or "desc", then for nulls "first" or "last"');
    }
    const term: Term = (root) => {
      const value = sortable(root, property, root.reach(links).value(property, "orderByColTemplate"));
      return nulls === undefined ? [value, ` ${direction}`] : root.draft.backend.rules.order(value, direction, nulls);
    };
    return this.#with({ orders: [...(this.state.orders ?? []), term], descending: direction === "desc" });
  }

  addOrderBy(sql: Statement, ...args: Args): this {
    return this.#with({ orders: [...(this.state.orders ?? []), this.#term(sql, args)] });
  }

  /** Counts roots, never joined rows. The key is added to the order, so that pages do not overlap. */
  limit(count: number): this {
    return this.#with({ limit: checkCount(count, "limit"), page: undefined });
  }

  offset(count: number): this {
    return this.#with({ offset: checkCount(count, "offset"), page: undefined });
  }

  usePage(page: PageRequest): this {
    return this.#with({ offset: checkPage(page), limit: page.size, page });
  }

  /** `usePage`, with the size first and pages counted from 0. */
  initPage(size: number, page: number): this {
    return this.usePage({ page, size });
  }

  /** Locks the roots, and the members of their collections, until the transaction ends. It needs one. */
  forUpdate(): this {
    return this.#with({ lock: true });
  }

  /** The schema of every table that names none, and the value of `${schema}` in annotations. */
  schema(name: string): this {
    return this.#with({ supplied: withSchema(this.state.supplied, name) });
  }

  /** The value of `:name` or `${name}` in annotations. */
  withParameter(name: string, value: NonNullable<unknown> | null): this {
    const { supplied } = this.state;
    if (value === undefined) throw new ParameterError(`the parameter ${name} is undefined; pass null if that is meant`);
    const parameters = new Map(supplied.parameters).set(checkName(name, "a parameter's name"), value);
    return this.#with({ supplied: { ...supplied, parameters } });
  }

  /** @internal Adds a condition that no `or` can escape. */
  guardedBy(condition: Condition): this {
    return this.#with({ guards: [...(this.state.guards ?? []), condition] });
  }

  #with(changes: Partial<QueryBuilder<T>["state"]>): this {
    return this.derive<QueryBuilder<T>["state"]>(changes);
  }

  #term(sql: Statement, args: Args): Term {
    const fragment = bindFragment(this.state.backend.executor.engine.compiler, sql, argumentsAt(args, 0));
    if (fragment.length === 0) throw new ParameterError("the SQL fragment is empty");
    return (root) => resolveFragment(fragment, (name) => root.reference(name));
  }
}

function checkCount(count: number, name: string): number {
  if (Number.isSafeInteger(count) && count >= 0) return count;
  throw new ParameterError(`${name} takes a whole number from 0`);
}
