import { BoundedCache } from "@quern/core";
import { RowShape } from "../values/row-shape.ts";
import { builtInTypes, type SqlType } from "../values/sql-type.ts";
import type { Field } from "../wire/exchange.ts";
import type { Session } from "./session.ts";

const TYPE_QUERY = `select typbasetype, typinput = 'pg_catalog.array_in'::pg_catalog.regproc, typelem, typdelim, typarray
from pg_catalog.pg_type where oid = $1`;

/** Finds out, once per connection, what enums, domains, extensions' types and their arrays are made of. */
export class TypeCatalog {
  readonly #session: Session;
  readonly #known = new BoundedCache<SqlType>({ entries: 1000 });

  constructor(session: Session) {
    this.#session = session;
  }

  async typesOf(oids: readonly number[]): Promise<SqlType[]> {
    const types: SqlType[] = [];
    for (const oid of oids) types.push(builtInTypes.get(oid) ?? (await this.typeOf(oid)));
    return types;
  }

  async typeOf(oid: number): Promise<SqlType> {
    const key = String(oid);
    return builtInTypes.get(oid) ?? this.#known.get(key) ?? this.#known.set(key, await this.#lookUp(key));
  }

  async shapeOf(fields: readonly Field[]): Promise<RowShape> {
    return new RowShape(fields, await this.typesOf(fields.map((field) => field.dataTypeID)));
  }

  async #lookUp(oid: string): Promise<SqlType> {
    const [[base = "0", isArray, element, delimiter, array = "0"] = []] = await this.#session.lookUp(TYPE_QUERY, oid);
    const arrayOid = Number(array);
    if (base !== "0") return { ...(await this.typeOf(Number(base))), arrayOid };
    if (isArray !== "t") return { kind: "text", arrayOid };
    const inner = await this.typeOf(Number(element));
    // An element that is an array itself, through a domain, stays text.
    return { kind: inner.delimiter === undefined ? inner.kind : "text", delimiter: delimiter ?? ",", arrayOid };
  }
}
