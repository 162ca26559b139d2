import {
  type Arguments,
  ConfigurationError,
  type Connection,
  checkOptionNames,
  type DataSource,
  JdbcTemplate,
  MapperError,
  Page,
  type PageResult,
  ParameterError,
  type Row,
  TARGET,
  type Target,
  type TemplateSettings,
  targetOf,
} from "@quern/core";
import { createMapper } from "./declaration/create-mapper.ts";
import type { MapperDefinition, MapperMixin } from "./declaration/mapper-definition.ts";
import { createMethod, named } from "./execution/create-method.ts";
import type { Kind, Method } from "./execution/mapped-statement.ts";
import { Signature } from "./execution/method-scope.ts";
import { Catalog } from "./files/catalog.ts";
import type { Element } from "./files/element.ts";
import { Library } from "./files/library.ts";
import { readMappers } from "./files/read-files.ts";
import { TypeNames, type Types } from "./files/type-names.ts";

export interface SessionOptions {
  /** What the type names in mapper files stand for. A class that is not here is read as plain objects. */
  readonly types?: Types;
  /** Chooses among the elements that have a `databaseId`, and is the value of `_databaseId`. */
  readonly databaseId?: string;
}

type MapperClass<Mapper> = abstract new () => Mapper;

/**
 * Creates mappers, and runs the statements of mapper files by id. It holds no connection and needs no closing, so one
 * serves a whole program. Every call joins the caller's transaction, if there is one.
 */
export class Session {
  /** The template that its statements run through. */
  readonly jdbc: JdbcTemplate;
  #catalog: Catalog;
  readonly #methods = new Map<Element, Partial<Record<Kind, Method>>>();

  /** Given a template, it keeps that template's settings. */
  constructor(source: DataSource | Connection | JdbcTemplate, options: SessionOptions = {}) {
    const { engine } = targetOf(source, "Session");
    checkOptionNames(options, ["types", "databaseId"], "Session option");
    if (typeof (options.databaseId ?? "") !== "string") throw new ConfigurationError("databaseId must be a string");
    this.jdbc = source instanceof JdbcTemplate ? source : new JdbcTemplate(source);
    this.#catalog = new Catalog(engine, new Library(options.databaseId), new TypeNames(options.types));
  }

  /** @internal */
  get [TARGET](): Target {
    return this.jdbc[TARGET];
  }

  /** A session with these settings on top of this one's. The two share their files and types. */
  with(settings: TemplateSettings): this {
    const session = new (this.constructor as new (source: JdbcTemplate) => this)(this.jdbc.with(settings));
    session.#catalog = this.#catalog;
    return session;
  }

  /** Compiles the mapper's statements. Whatever is wrong with one is a `MapperError` that names its method. */
  createMapper<Mapper, Mixed>(type: MapperClass<Mapper> & { readonly mixin: MapperMixin<Mixed> }): Mapper & Mixed;
  createMapper<Mapper>(definition: MapperDefinition<Mapper> | MapperClass<Mapper>): Mapper;
  createMapper(source: unknown): unknown {
    return createMapper(source, this.jdbc, this.#catalog);
  }

  /**
   * Registers mapper files, and those under folders, all or none. They may refer to files that are loaded later. A
   * fault within a statement is raised when that statement is used.
   */
  async loadMappers(...filesOrFolders: (string | URL)[]): Promise<void> {
    const mappers: Element[] = [];
    for (const location of filesOrFolders) mappers.push(...(await readMappers(location)));
    this.#catalog.library.add(mappers);
  }

  /** Compiles every statement of the loaded files, and gives the errors of those that cannot be used. */
  findProblems(): MapperError[] {
    return this.#catalog.problems();
  }

  /** Every row of the statement `namespace.id`, or those of one page. */
  async selectList<R = Row>(id: string, args?: Arguments, page?: Page): Promise<R[]> {
    return (await this.#method("Query", id)(...(page === undefined ? [args] : [args, checked(page)]))) as R[];
  }

  /** The one row, `null` if there is none, and `IncorrectResultSizeError` if there are more. */
  async selectOne<R = Row>(id: string, args?: Arguments): Promise<R | null> {
    return (await this.#method("QueryOne", id)(args)) as R | null;
  }

  /** One page and its totals. */
  async selectPage<R = Row>(id: string, args: Arguments, page: Page): Promise<PageResult<R>> {
    return (await this.#method("QueryPage", id)(args, page)) as PageResult<R>;
  }

  /** Runs anything but a `<select>`, and gives the number of rows that it matched. */
  async executeStatement(id: string, args?: Arguments): Promise<number> {
    return (await this.#method("Update", id)(args)) as number;
  }

  /** What would be sent, without sending it. A `<selectKey>` is not run. */
  render(id: string, args?: Arguments): { text: string; values: unknown[] } {
    const statement = this.#catalog.compiled(this.#catalog.library.statement(id));
    try {
      return this.jdbc.render(statement.sql, statement.argumentsFor([args], Signature.packed) as Arguments);
    } catch (error) {
      throw named(error, statement.name);
    }
  }

  #method(kind: Kind, id: string): Method {
    const element = this.#catalog.library.statement(id);
    const methods = this.#methods.get(element) ?? {};
    if (methods[kind] === undefined) {
      const statement = this.#catalog.compiled(element);
      if (kind === "Update" && element.name === "select" && !statement.callable)
        throw new MapperError(`${statement.name} is a <select>, whose rows would be lost; use selectList or selectOne`);
      methods[kind] = createMethod(kind, statement, Signature.packed, this.jdbc);
      this.#methods.set(element, methods);
    }
    return methods[kind];
  }
}

function checked(page: Page): Page {
  if (page instanceof Page) return page;
  throw new ParameterError("the third argument of selectList is Page.of(page, size); pass all values as one object");
}
