import { describe, Encoded, MapperError, ParameterError, type Phrase, Scope } from "@quern/core";
import type { TableName } from "../model/table.ts";
import type { Backend } from "./backend.ts";
import { bindFragment, resolveFragment } from "./fragment.ts";

/** What `schema` and `withParameter` supplied. */
export interface Supplied {
  readonly schema?: string;
  readonly parameters?: ReadonlyMap<string, unknown>;
}

const PLAIN_NAME = /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u;
/** Bound for each `?` of a column's template, and then replaced. */
const HOLE = new Encoded("", false);
const MOST_NESTING = 50;

export function checkName(name: string, what: string): string {
  if (typeof name === "string" && PLAIN_NAME.test(name)) return name;
  throw new ParameterError(`${what} is made of letters, digits and underscores`);
}

export function withSchema(supplied: Supplied, name: string): Supplied {
  return { ...supplied, schema: checkName(name, "a schema's name") };
}

/** One statement while it is being written: its aliases, its names, and the SQL that annotations add to it. */
export class Draft {
  readonly backend: Backend;
  readonly supplied: Supplied;
  #aliases = 0;
  #nesting = 0;

  constructor(backend: Backend, supplied: Supplied = {}) {
    this.backend = backend;
    this.supplied = supplied;
  }

  /** Short, because servers cut long names off. */
  alias(): string {
    return `q${this.#aliases++}`;
  }

  /** A name in `table`, or its own. */
  quote(name: string, table?: TableName): string {
    if (typeof name !== "string" || name === "" || name.includes("\0")) {
      throw new ParameterError(`a table or column is named by a string that is not empty, not ${describe(name)}`);
    }
    if (table?.useDelimited !== false) return this.backend.sql.quoteName(name);
    if (PLAIN_NAME.test(name)) return name;
    throw new MapperError(`${table.name} has useDelimited: false, but "${name}" needs quotes`);
  }

  schemaOf({ schema, name }: TableName): string | undefined {
    if (schema !== "${schema}") return schema ?? this.supplied.schema;
    if (this.supplied.schema !== undefined) return this.supplied.schema;
    throw new ParameterError(`the table ${name} is in \${schema}; name that with schema(name)`);
  }

  table(table: TableName): string {
    let text = this.quote(table.name, table);
    for (const outer of [this.schemaOf(table), table.catalog]) {
      if (outer !== undefined) text = `${this.quote(outer, table)}.${text}`;
    }
    return text;
  }

  /** An annotation's SQL, with the supplied parameters bound. In a template, each `?` becomes `hole`. */
  declared(sql: string, label: string, resolve: (reference: string) => Phrase, hole?: Phrase): Phrase {
    const { compiler } = this.backend.executor.engine;
    const { schema, parameters = [] } = this.supplied;
    const scope =
      hole === undefined
        ? new Scope([], new Map<string, unknown>([...parameters, ...(schema ? [["schema", schema] as const] : [])]))
        : new Scope(Array(compiler.compile(sql).usage.positionalCount).fill(HOLE));
    if (++this.#nesting > MOST_NESTING) throw new MapperError(`${label} is defined in terms of itself`);
    try {
      const parts = resolveFragment(bindFragment(compiler, sql, scope), resolve);
      return parts.map((part) => ((part as { value?: unknown }).value === HOLE ? (hole as Phrase) : part));
    } catch (error) {
      if (error instanceof ParameterError && this.#nesting === 1) error.message = `${label}: ${error.message}`;
      throw error;
    } finally {
      this.#nesting--;
    }
  }
}
