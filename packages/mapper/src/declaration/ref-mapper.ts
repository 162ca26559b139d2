import { checkOptionNames, type JdbcTemplate, MapperError, type PageResult, suggestion } from "@quern/core";
import { createMethod } from "../execution/create-method.ts";
import type { Kind, Method } from "../execution/mapped-statement.ts";
import { Signature } from "../execution/method-scope.ts";
import type { Catalog } from "../files/catalog.ts";
import { type Element, refuse } from "../files/element.ts";
import { isBuiltInName } from "../files/file-scope.ts";
import { idOf, UnloadedReference } from "../files/library.ts";
import { readMapper } from "../files/read-files.ts";
import type { Types } from "../files/type-names.ts";
import { naming } from "./declared-method.ts";
import { MapperDefinition, type MapperMixin } from "./mapper-definition.ts";
import type { ParamsFor } from "./method-types.ts";

/** What a file cannot say about a method. */
interface MethodOptions<Params = readonly string[]> {
  /** The names of the arguments, in order, as Java's `@Param` gives them. */
  readonly params?: Params;
  /** The method gives one row or `null`, and not a list. */
  readonly one?: boolean;
  /** The method's last argument is a `Page`, and it gives that page with its totals. */
  readonly page?: boolean;
}

type ResultOfMethod<Method> = Method extends (...args: never[]) => Promise<infer R> ? R : never;

/** The flag that a method of this result cannot do without. A number may be a count of rows, which needs none. */
type FlagFor<R> = [R] extends [PageResult<unknown>]
  ? { readonly page: true }
  : Promise<R> extends Promise<readonly unknown[] | number> | Promise<void>
    ? unknown
    : { readonly one: true };

type OptionsFor<Method> = Method extends (...args: infer A) => Promise<infer R>
  ? MethodOptions<ParamsFor<A>> & FlagFor<R> & ([R] extends [PageResult<unknown>] ? unknown : { readonly page?: false })
  : never;

type Flagged<Mapper> = {
  [Name in keyof Mapper]-?: unknown extends FlagFor<ResultOfMethod<Mapper[Name]>>
    ? never
    : undefined extends Mapper[Name]
      ? never
      : Name;
}[keyof Mapper];

type MethodsOption<Mapper> = [Flagged<Mapper>] extends [never]
  ? { readonly methods?: Methods<Mapper> }
  : { readonly methods: Methods<Mapper> & { readonly [Name in Flagged<Mapper>]: unknown } };

type Methods<Mapper> = { readonly [Name in keyof Mapper]?: OptionsFor<NonNullable<Mapper[Name]>> };

type Options<Mapper> = MethodsOption<Mapper> & {
  /** For this mapper, on top of the session's. */
  readonly types?: Types;
};

interface AnyOptions {
  readonly types?: Types;
  readonly methods?: object;
  readonly mixin?: MapperMixin<object>;
}

/**
 * Binds an interface to a mapper file, which `session.createMapper` reads. Each statement of its namespace becomes a
 * method. Those named in `methods` are compiled then, and the others when they are first called.
 */
export function refMapper<Mapper extends object>(
  file: string | URL,
  ...options: NoInfer<[Flagged<Mapper>] extends [never] ? [options?: Options<Mapper>] : [options: Options<Mapper>]>
): MapperDefinition<Mapper>;
/** The mixin's methods need no statements. One that has a statement all the same uses it. */
export function refMapper<Mapper extends object, Mixed extends object>(
  file: string | URL,
  options: NoInfer<Options<Omit<Mapper, keyof Mixed> & Partial<Mixed>>> & { readonly mixin: MapperMixin<Mixed> },
): MapperDefinition<Mapper & Mixed>;
export function refMapper(file: string | URL, options: AnyOptions = {}): MapperDefinition<object> {
  checkOptionNames(options, ["types", "methods", "mixin"], "refMapper option");
  const declared = new Map<string, MethodOptions>(Object.entries(options.methods ?? {}));
  return new MapperDefinition((jdbc, base) => {
    const mapper = readMapper(file);
    const catalog = base.withTypes(options.types);
    const { namespace } = mapper.file;
    catalog.library.add([mapper]);
    const elements = new Map(
      catalog.library.statements
        .filter((element) => element.file.namespace === namespace)
        .map((element) => [idOf(element).slice(namespace.length + 1), element]),
    );
    for (const name of declared.keys()) {
      if (!elements.has(name))
        throw new MapperError(`${name}: ${mapper.file.name} has no such statement${suggestion(name, elements.keys())}`);
    }
    const methods = [...elements].map(
      ([name, element]) => [name, method(name, element, declared.get(name), catalog, jdbc)] as const,
    );
    return new Map(methods);
  }, options.mixin);
}

function method(
  name: string,
  element: Element,
  options: MethodOptions | undefined,
  catalog: Catalog,
  jdbc: JdbcTemplate,
): Method {
  const [kind, signature] = naming(
    name,
    () => [kindOf(element, options ?? {}), new Signature(options?.params)] as const,
  );
  const compile = (): Method =>
    naming(name, () => {
      const statement = catalog.compiled(element);
      const { params } = signature;
      // With several arguments there is no object whose properties could be names.
      for (const [used, at] of params !== undefined && params.length > 1 ? statement.names : []) {
        if (!params?.includes(used) && !isBuiltInName(used))
          refuse(at, `"${used}" is not among params (${params?.join(", ")})${suggestion(used, params ?? [])}`);
      }
      return createMethod(kind, statement, signature, jdbc);
    });

  try {
    if (options !== undefined) return compile();
  } catch (error) {
    if (!((error as Error).cause instanceof UnloadedReference)) throw error;
  }
  let compiled: Method | undefined;
  return (...args) => {
    try {
      compiled ??= compile();
    } catch (error) {
      return Promise.reject(error);
    }
    return compiled(...args);
  };
}

function kindOf(element: Element, options: MethodOptions): Kind {
  checkOptionNames(options, ["params", "one", "page"], "method option");
  if (options.one && options.page) throw new MapperError("give one or page, not both");
  if (options.one) return "QueryOne";
  if (options.page) return "QueryPage";
  return element.name === "select" ? "Query" : "Update";
}
