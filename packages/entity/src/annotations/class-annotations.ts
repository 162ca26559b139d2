import { splitTableName } from "../model/table.ts";
import { type ClassAnnotation, classAnnotation } from "./annotation.ts";
import { checkArgument, checkOptions, type Expected } from "./check-options.ts";
import { checkThunk } from "./field-annotations.ts";
import type { JoinOptions, SubClassList, TableOptions } from "./options.ts";

const TABLE: Expected = {
  name: "string",
  schema: "string",
  catalog: "string",
  autoMapping: "boolean",
  useDelimited: "boolean",
  caseInsensitive: "boolean",
  mapUnderscoreToCamelCase: "boolean",
};
const JOIN: Expected = { type: ["left", "inner", "right"], table: "string", alias: "string", on: "string" };

/** Names a class's table. In a plain string, a dot separates the schema. Subclasses do not inherit it. */
export function Table(options: string | TableOptions = {}): ClassAnnotation {
  const table = checkOptions("Table", typeof options === "string" ? splitTableName(options) : options, TABLE);
  return classAnnotation("Table", { table });
}

/** Joins another table, for calculated columns and fragments to use. A class may have several. */
export function Join(options: JoinOptions): ClassAnnotation {
  return classAnnotation("Join", { joins: [checkJoin("Join", options)] });
}

/** Each group is one entity, so calculated columns may be aggregates. A term is a property or SQL. */
export function GroupBy(...terms: string[]): ClassAnnotation {
  return classAnnotation("GroupBy", { groupBy: checkTerms("GroupBy", terms) });
}

/** The class's order, in queries and as a collection. A term is a property, with `desc` if wanted, or SQL. */
export function OrderBy(...terms: string[]): ClassAnnotation {
  return classAnnotation("OrderBy", { orderBy: checkTerms("OrderBy", terms) });
}

/** The entity is read from this query and not from a table. It may use `${schema}`, `${variable}` and `:parameter`. */
export function With(query: string): ClassAnnotation {
  return classAnnotation("With", { with: checkArgument("With", "query", query, "string") });
}

/**
 * Each subclass has a table for its own columns or, with `discriminator`, all share this class's. That column holds
 * the class's name, or its key if the classes are given as an object.
 */
export function SubClasses(
  list: () => SubClassList,
  options: { readonly discriminator?: string } = {},
): ClassAnnotation {
  const { discriminator } = checkOptions("SubClasses", options, { discriminator: "string" });
  return classAnnotation("SubClasses", { subClasses: { list: checkThunk("SubClasses", list), discriminator } });
}

export function checkJoin(annotation: string, options: JoinOptions): JoinOptions {
  const join = checkOptions(annotation, options, JOIN);
  for (const name of ["table", "alias", "on"] as const) checkArgument(annotation, name, join[name], "string");
  return join;
}

function checkTerms(annotation: string, terms: string[]): string[] {
  return (terms.length === 0 ? [""] : terms).map((term) => checkArgument(annotation, "a term", term, "string"));
}
