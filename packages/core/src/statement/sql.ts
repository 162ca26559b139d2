import { describe } from "../errors/describe.ts";
import { ParameterError, UnsupportedOperationError } from "../errors/errors.ts";
import type { Scope } from "../expression/scope.ts";
import type { Output } from "./output.ts";

/** A statement, or a piece of one, that carries its own values. Make one with `sql` or `raw`. */
export abstract class Sql {
  declare private readonly isSql: true;
  /** @internal */
  abstract write(out: Output, scope: Scope): void;
}

export type Statement = string | Sql;

/** What the `sql` tag gives. */
export class TaggedSql extends Sql {
  readonly strings: TemplateStringsArray;
  readonly values: readonly unknown[];

  constructor(strings: TemplateStringsArray, values: readonly unknown[]) {
    super();
    this.strings = strings;
    this.values = values;
  }

  write(out: Output, scope: Scope): void {
    out.compiler.tagged(this.strings).write(out, scope.child(undefined, this.values));
  }
}

/** A fragment that a function writes. */
export class WrittenSql extends Sql {
  readonly write: (out: Output, scope: Scope) => void;

  constructor(write: (out: Output, scope: Scope) => void) {
    super();
    this.write = write;
  }
}

/** Text that goes into a statement unchecked. Never pass it anything that a user typed. */
export function raw(text: string): Sql {
  if (typeof text !== "string") throw new ParameterError(`raw() takes a string, not ${describe(text)}`);
  return new WrittenSql((out) => out.text(text));
}

/** A statement whose `${…}` values are bound. A value that is itself `sql` or `raw` is spliced in. */
export function sql(strings: TemplateStringsArray, ...values: unknown[]): Sql {
  if (!Array.isArray(strings?.raw)) throw new ParameterError("sql is a template tag: write sql`select …`, not sql(…)");
  return new TaggedSql(strings, values);
}

/** Values and fragments, one after another. `separator` is statement text. */
sql.join = (items: Iterable<unknown>, separator = ", "): Sql => {
  const list = [...items];
  return new WrittenSql((out, scope) => {
    list.forEach((item, index) => {
      if (index > 0) out.text(separator);
      if (item instanceof Sql) out.fragment(item, scope);
      else out.value(item);
    });
  });
};

/** A quoted name, safe whatever it contains. Several are joined with dots: `sql.id("tenant", "order")`. */
sql.id = (...names: string[]): Sql => {
  if (names.length === 0 || names.some((name) => typeof name !== "string" || name === "" || name.includes("\0"))) {
    throw new ParameterError("a name must be a string that is not empty and has no NUL character");
  }
  return new WrittenSql((out) => {
    const rules = out.compiler.dialect.sql;
    if (rules === undefined) throw new UnsupportedOperationError("only SQL has quoted names; bind the key as a value");
    out.text(names.map((name) => rules.quoteName(name)).join("."));
  });
};
