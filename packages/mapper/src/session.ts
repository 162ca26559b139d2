import { type Connection, type DataSource, JdbcTemplate, TARGET, type Target, targetOf } from "@quern/core";
import { createMapper } from "./declaration/create-mapper.ts";
import type { MapperDefinition, MapperMixin } from "./declaration/mapper-definition.ts";
import { Catalog } from "./files/catalog.ts";

type MapperClass<Mapper> = abstract new () => Mapper;

/** Creates mappers. It holds no connection and needs no closing. */
export class Session {
  /** The template that its statements run through. */
  readonly jdbc: JdbcTemplate;
  #catalog = new Catalog();

  constructor(source: DataSource | Connection | JdbcTemplate) {
    targetOf(source, "Session");
    this.jdbc = source instanceof JdbcTemplate ? source : new JdbcTemplate(source);
  }

  /** @internal */
  get [TARGET](): Target {
    return this.jdbc[TARGET];
  }

  createMapper<Mapper, Mixed>(type: MapperClass<Mapper> & { readonly mixin: MapperMixin<Mixed> }): Mapper & Mixed;
  createMapper<Mapper>(definition: MapperDefinition<Mapper> | MapperClass<Mapper>): Mapper;
  createMapper(source: unknown): unknown {
    return createMapper(source, this.jdbc, this.#catalog);
  }
}
