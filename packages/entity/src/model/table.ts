/** A table's name, unquoted. Each class has an object of its own, except the subclasses that share their base's. */
export interface TableName {
  readonly name: string;
  readonly schema?: string;
  readonly catalog?: string;
  /** With `false`, its names and its columns' are not quoted. */
  readonly useDelimited?: boolean;
}

/** Reads `table`, `schema.table` or `catalog.schema.table`. */
export function splitTableName(text: string): TableName {
  const [name = "", schema, ...catalog] = text.split(".").reverse();
  return { name, schema, catalog: catalog.length === 0 ? undefined : catalog.reverse().join(".") };
}
