import { type Arguments, argumentsAt, checkOptionNames, describe, ParameterError, type Statement } from "@quern/core";
import type { EntityModel } from "../model/entity-model.ts";
import type { Backend } from "../sql/backend.ts";
import { bindCondition, resolveFragment } from "../sql/fragment.ts";
import { allOf, Junction } from "./junction.ts";
import type { Operand, Part, Path, Pattern, Sample } from "./paths.ts";
import { type Condition, escapeLike, Predicates } from "./predicates.ts";

export interface ConditionState {
  readonly backend: Backend;
  readonly model: EntityModel;
  readonly where: Junction;
}

export interface MatchOptions {
  /** Without it, the database and the column's collation decide whether case counts. */
  readonly ignoreCase?: boolean;
}

/** Makes a group in parentheses. It must return what it built, since builders are immutable. */
export type Group<T> = (group: Conditions<T>) => Conditions<T>;

/**
 * The conditions of a query, an update or a delete. Each method gives a new builder. Conditions are joined by `and`,
 * and one on a collection's property holds if any member meets it. `undefined` is an error, never a dropped filter.
 */
export class Conditions<T> {
  /** @internal */
  readonly state: ConditionState;

  /** @internal */
  constructor(state: ConditionState) {
    this.state = state;
  }

  /** With `null`, `is null`. A to-one link is compared with an entity, by its key. */
  eq<P extends string>(path: Path<T, P>, value: Operand<T, P> | null): this {
    return this.matching(this.#make.equals(path, value, false));
  }

  /** With `null`, `is not null`. As in SQL, a NULL is not unequal to anything. */
  ne<P extends string>(path: Path<T, P>, value: Operand<T, P> | null): this {
    return this.matching(this.#make.equals(path, value, true));
  }

  gt<P extends string>(path: Path<T, P>, value: Operand<T, P>): this {
    return this.matching(this.#make.compare(path, ">", value));
  }

  ge<P extends string>(path: Path<T, P>, value: Operand<T, P>): this {
    return this.matching(this.#make.compare(path, ">=", value));
  }

  lt<P extends string>(path: Path<T, P>, value: Operand<T, P>): this {
    return this.matching(this.#make.compare(path, "<", value));
  }

  le<P extends string>(path: Path<T, P>, value: Operand<T, P>): this {
    return this.matching(this.#make.compare(path, "<=", value));
  }

  /** Both ends are included. */
  between<P extends string>(path: Path<T, P>, low: Operand<T, P>, high: Operand<T, P>): this {
    return this.matching(this.#make.between(path, low, high, false));
  }

  notBetween<P extends string>(path: Path<T, P>, low: Operand<T, P>, high: Operand<T, P>): this {
    return this.matching(this.#make.between(path, low, high, true));
  }

  /** An empty list matches nothing, and a `null` in it matches NULL. */
  in<P extends string>(path: Path<T, P>, values: Iterable<Operand<T, P> | null> & object): this {
    return this.matching(this.#make.among(path, values, false));
  }

  notIn<P extends string>(path: Path<T, P>, values: Iterable<Operand<T, P> | null> & object): this {
    return this.matching(this.#make.among(path, values, true));
  }

  /** Also holds for a link without a target, and for a collection without members. */
  isNull<P extends string>(path: Path<T, P>): this {
    return this.matching(this.#make.equals(path, null, false));
  }

  isNotNull<P extends string>(path: Path<T, P>): this {
    return this.matching(this.#make.equals(path, null, true));
  }

  /** The pattern is taken as written: `%` and `_` are wild, and a backslash escapes. */
  like<P extends string>(path: Path<T, P>, pattern: Pattern<T, P>, options?: MatchOptions): this {
    return this.matching(this.#make.like(path, pattern, String, false, ignoresCase(options)));
  }

  notLike<P extends string>(path: Path<T, P>, pattern: Pattern<T, P>, options?: MatchOptions): this {
    return this.matching(this.#make.like(path, pattern, String, true, ignoresCase(options)));
  }

  /** Text that has `part` in it, character for character, or an `ArrayColumn` that has it as a member. */
  contains<P extends string>(path: Path<T, P>, part: Part<T, P>, options?: MatchOptions): this {
    return this.matching(this.#make.contains(path, part, false, ignoresCase(options)));
  }

  notContains<P extends string>(path: Path<T, P>, part: Part<T, P>, options?: MatchOptions): this {
    return this.matching(this.#make.contains(path, part, true, ignoresCase(options)));
  }

  startsWith<P extends string>(path: Path<T, P>, start: Pattern<T, P>, options?: MatchOptions): this {
    return this.matching(this.#make.like(path, start, (text) => `${escapeLike(text)}%`, false, ignoresCase(options)));
  }

  endsWith<P extends string>(path: Path<T, P>, end: Pattern<T, P>, options?: MatchOptions): this {
    return this.matching(this.#make.like(path, end, (text) => `%${escapeLike(text)}`, false, ignoresCase(options)));
  }

  /** `eq` for each property of the sample that is not `undefined`. */
  eqBySample(sample: Sample<T>): this {
    return this.matching(allOf(this.#make.sample(sample)));
  }

  /** SQL with arguments, as a `JdbcTemplate` takes them. `{path}` in it is that property's column. */
  where(sql: Statement, ...args: [args?: Arguments]): this {
    const fragment = bindCondition(this.state.backend.executor.engine.compiler, sql, argumentsAt(args, 0));
    if (fragment.length === 0 && typeof sql === "string" && sql.includes("@{")) return this.matching(undefined);
    if (fragment.length === 0) throw new ParameterError("the condition is empty");
    return this.matching((source) =>
      source.predicate((existence) => [
        "(",
        resolveFragment(fragment, (name) => source.reference(name, existence)),
        ")",
      ]),
    );
  }

  /** `and (…)`. */
  and(group?: Group<T>): this {
    return this.#grouped(this.state.where, group);
  }

  /** `or (…)`, or without a group an `or` before the next condition. */
  or(group?: Group<T>): this {
    return this.#grouped(this.state.where.or(), group);
  }

  /** `and not (…)`, or without a group a `not` before the next condition. */
  not(group?: Group<T>): this {
    return this.#grouped(this.state.where.not(), group);
  }

  /** @internal Adds any condition. */
  matching(condition: Condition | undefined): this {
    return this.derive({ where: this.state.where.add(condition) });
  }

  /** @internal */
  derive<State extends ConditionState = ConditionState>(changes: NoInfer<Partial<State>>): this {
    return new (this.constructor as new (state: ConditionState) => this)({ ...this.state, ...changes });
  }

  /** @internal The condition that a group builds. */
  conditionOf(group: Group<T>): Condition | undefined {
    const { backend, model } = this.state;
    const built =
      typeof group === "function" ? group(new Conditions({ backend, model, where: Junction.EMPTY })) : group;
    if (typeof group === "function" && built instanceof Conditions) return built.state.where.condition;
    throw new ParameterError(
      `a group is a function that returns its conditions, as (q) => q.eq(…); got ${describe(built)}`,
    );
  }

  get #make(): Predicates {
    return new Predicates(this.state.model, this.state.backend.encoder);
  }

  #grouped(where: Junction, group: Group<T> | undefined): this {
    return this.derive({ where: group === undefined ? where : where.add(this.conditionOf(group)) });
  }
}

function ignoresCase(options: MatchOptions = {}): boolean {
  checkOptionNames(options, ["ignoreCase"], "match option");
  return options.ignoreCase === true;
}
