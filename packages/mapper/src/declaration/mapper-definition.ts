import { type JdbcTemplate, MapperError } from "@quern/core";
import type { Method } from "../execution/mapped-statement.ts";
import type { Catalog } from "../files/catalog.ts";

/** Methods that a mapper has without statements. `create` is called once for each mapper, with its session's template. */
export interface MapperMixin<Methods> {
  create(jdbc: JdbcTemplate): Methods;
}

type Implement = (jdbc: JdbcTemplate, catalog: Catalog) => Map<string, Method>;

/** What `defineMapper` and `refMapper` give, for `session.createMapper`. It belongs to no data source. */
export class MapperDefinition<Mapper> {
  declare protected readonly mapper: Mapper;
  /** @internal */
  readonly implement: Implement;
  /** @internal */
  readonly mixin: MapperMixin<object> | undefined;

  /** @internal */
  constructor(implement: Implement, mixin: MapperMixin<object> | undefined) {
    this.implement = implement;
    this.mixin = mixin;
  }
}

/** The methods of what a mixin creates, inherited ones too, bound to it. */
export function mixedInMethods(mixin: MapperMixin<object> | undefined, jdbc: JdbcTemplate): Map<string, unknown> {
  const methods = new Map<string, unknown>();
  if (mixin === undefined) return methods;
  if (typeof mixin?.create !== "function") throw new MapperError("a mixin is an object with a create(jdbc) method");
  const source = mixin.create(jdbc);
  for (let owner = source; owner && owner !== Object.prototype; owner = Object.getPrototypeOf(owner)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (typeof value === "function" && name !== "constructor" && !methods.has(name))
        methods.set(name, value.bind(source));
    }
  }
  return methods;
}
