import { type CallResult, MapperError, type ResultType } from "@quern/core";
import type { Kind } from "../execution/mapped-statement.ts";
import type { Annotation, RowOf } from "./method-types.ts";
import type { PageOptions, QueryOptions, StatementOptions, StatementText, WriteOptions } from "./statement-options.ts";

/** What an annotation was given. It is checked when a mapper is created, where errors can name the method. */
export interface Declaration {
  readonly kind: Kind;
  readonly text: StatementText;
  readonly options: QueryOptions & WriteOptions;
}

const DECLARATION: unique symbol = Symbol("quern.declaration");
const DECORATED: unique symbol = Symbol("quern.decoratedFields");

type Names = readonly string[];

type QueryKind<K extends Kind> = <
  const Params extends Names = never,
  Type extends ResultType = ResultType,
  Value = never,
>(
  statement: StatementText,
  options?: QueryOptions<Params, Type, Value>,
) => NoInfer<Annotation<[Value] extends [never] ? Record<K, RowOf<Type>> : { value: Value }, Params>>;

type PageKind = <const Params extends Names = never, Type extends ResultType = ResultType>(
  statement: StatementText,
  options?: PageOptions<Params, Type>,
) => NoInfer<Annotation<{ QueryPage: RowOf<Type> }, Params>>;

type WriteKind<Value> = <const Params extends Names = never>(
  statement: StatementText,
  options?: WriteOptions<Params>,
) => NoInfer<Annotation<{ value: Value }, Params>>;

type CallKind = <const Params extends Names = never>(
  statement: StatementText,
  options?: StatementOptions<Params>,
) => NoInfer<Annotation<{ value: CallResult }, Params>>;

/** Gives every row, or with a last argument `Page.of(…)`, that page's rows. */
export const Query: QueryKind<"Query"> = annotation("Query");
/** Gives the one row, `null` if there is none, and `IncorrectResultSizeError` if there are more. */
export const QueryOne: QueryKind<"QueryOne"> = annotation("QueryOne");
/** Gives the page that the last argument asks for, with its totals. */
export const QueryPage: PageKind = annotation("QueryPage");
/** Gives the number of rows inserted. */
export const Insert: WriteKind<number> = annotation("Insert");
/** Gives the number of rows matched. */
export const Update: WriteKind<number> = annotation("Update");
/** Gives the number of rows deleted. */
export const Delete: WriteKind<number> = annotation("Delete");
/** Asks for no result, so in a Redis transaction it only buffers. */
export const Execute: WriteKind<undefined> = annotation("Execute");
/** Calls a stored procedure, and gives `{ out, results }`. */
export const Call: CallKind = annotation("Call");

export function declarationOf(value: unknown): Declaration | undefined {
  return typeof value === "function" ? (value as { [DECLARATION]?: Declaration })[DECLARATION] : undefined;
}

/** The annotations that `experimentalDecorators` put on the fields of an object's class and its ancestors. */
export function decoratedFields(owner: object): Readonly<Record<string, unknown>> {
  return (owner as { [DECORATED]?: Record<string, unknown> })[DECORATED] ?? {};
}

function annotation(kind: Kind): (text: StatementText, options?: object) => never {
  return (text, options = {}) => {
    const decorate = (target: unknown, field: unknown, descriptor?: unknown): unknown => {
      // A standard decorator has no way to reach its class without Symbol.metadata, so it becomes the field's value.
      if (isInstanceField(field)) return () => decorate;
      if (typeof field !== "string" || !isPrototype(target) || descriptor !== undefined) {
        throw new MapperError(
          `@${kind}(…) goes on a field, as in "find!: (id: number) => Promise<…>", of a class that session.createMapper creates`,
        );
      }
      const value = { ...decoratedFields(target), [field]: decorate };
      Object.defineProperty(target, DECORATED, { value, configurable: true });
      return undefined;
    };
    return Object.assign(decorate, { [DECLARATION]: { kind, text, options } }) as never;
  };
}

function isInstanceField(context: unknown): boolean {
  const field = context as Partial<ClassFieldDecoratorContext> | undefined;
  return field?.kind === "field" && !field.static && !field.private;
}

function isPrototype(value: unknown): value is object {
  return typeof value === "object" && value !== null && Object.hasOwn(value, "constructor");
}
