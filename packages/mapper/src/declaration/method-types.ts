import type { Page, PageResult, ResultOf, ResultType } from "@quern/core";

// How the compiler tells whether a statement fits a method. Nothing here exists at run time.

declare const FITS: unique symbol;
declare const UNTYPED: unique symbol;

/** What a statement gives, and the names that it has for the arguments. */
export interface Declared<Gives, Params> {
  readonly [FITS]: { readonly gives: Gives; readonly params: Params };
}

/** A row that was read with no `resultType`. It stands for any object type, unchecked. */
export interface UntypedRow {
  readonly [UNTYPED]: true;
}

export type RowOf<Type> = ResultType extends Type ? UntypedRow : ResultOf<Type>;

type Scalar = string | number | bigint | boolean;
type NotARow = Scalar | null | undefined | Date | Uint8Array | readonly unknown[] | ReadonlyMap<unknown, unknown>;
type RowFor<T> = T | (T extends NotARow | PageResult<unknown> ? never : UntypedRow);

/** A method may leave `null` out of a scalar's type, since a count or an `INCR` always has a value. */
type OneFor<R> = null extends R ? { QueryOne: RowFor<R> } : [R] extends [Scalar] ? { QueryOne: R } : never;

type GivesFor<A extends unknown[], R> =
  | { value: R }
  | (R extends readonly (infer Item)[] ? { Query: RowFor<Item> } : never)
  | (R extends PageResult<infer Item> ? (A extends [...unknown[], Page] ? { QueryPage: RowFor<Item> } : never) : never)
  | OneFor<R>
  | (undefined extends R ? { value: unknown } : never);

type Names<A> = { readonly [N in keyof A]: string };

/** One name for each argument but a last `Page`. */
export type ParamsFor<A extends unknown[]> =
  Required<A> extends [...infer Rest, infer Last]
    ? NonNullable<Last> extends Page
      ? Names<Rest>
      : Names<Required<A>>
    : Names<Required<A>>;

/** The statements that can implement a method. */
export type StatementFor<Method> = Method extends (...args: infer A) => Promise<infer R>
  ? Declared<GivesFor<A, R>, ParamsFor<A>>
  : "a mapper's method must return a promise";

type Fits<Gives, Params, Method> =
  Declared<Gives, Params> extends StatementFor<NonNullable<Method>>
    ? unknown
    : { error: "the statement's kind, resultType or params do not fit this field's type" };

/** A statement for a mapper's method: a value in the table of `defineMapper`, or a decorator on a class's field. */
export interface Annotation<Gives, Params> extends Declared<Gives, Params> {
  <This, Method>(
    value: undefined,
    context: ClassFieldDecoratorContext<This, Method> & Fits<Gives, Params, Method>,
  ): void;
  <This extends object, Name extends keyof This>(prototype: This, name: Name & Fits<Gives, Params, This[Name]>): void;
}
