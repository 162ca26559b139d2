import { describe, type JdbcTemplate, MapperError, TARGET } from "@quern/core";
import type { Catalog } from "../files/catalog.ts";
import { declarationOf, decoratedFields } from "./annotations.ts";
import { declaredMethod } from "./declared-method.ts";
import { MapperDefinition, type MapperMixin, mixedInMethods } from "./mapper-definition.ts";

type MapperClass = (new () => Record<string, unknown>) & { readonly mixin?: MapperMixin<object> };

export function createMapper(source: unknown, jdbc: JdbcTemplate, catalog: Catalog): object {
  let mapper: object;
  if (source instanceof MapperDefinition)
    mapper = Object.fromEntries([...mixedInMethods(source.mixin, jdbc), ...source.implement(jdbc, catalog)]);
  else if (typeof source === "function" && source.prototype) mapper = instanceOf(source as MapperClass, jdbc);
  else {
    throw new MapperError(
      `createMapper takes a class, or what defineMapper or refMapper gives, not ${describe(source)}`,
    );
  }
  return Object.defineProperty(mapper, TARGET, { value: jdbc[TARGET] });
}

function instanceOf(type: MapperClass, jdbc: JdbcTemplate): object {
  const mapper = new type();
  const inherited = decoratedFields(mapper);
  let declared = 0;
  for (const name of new Set([...Object.keys(mapper), ...Object.keys(inherited)])) {
    const declaration = declarationOf(mapper[name] ?? inherited[name]);
    if (declaration === undefined) continue;
    mapper[name] = declaredMethod(`${type.name}.${name}`, declaration, jdbc);
    declared++;
  }
  for (const [name, method] of mixedInMethods(type.mixin, jdbc)) mapper[name] ??= method;

  const bare = Object.keys(mapper).find((name) => mapper[name] === undefined);
  if (bare !== undefined)
    throw new MapperError(`${type.name}.${bare}: the field has no statement; decorate it, or give it a value`);
  if (declared === 0 && type.mixin === undefined)
    throw new MapperError(`${type.name} has no field with a statement, such as @Query("…") list!: () => Promise<…>`);
  return mapper;
}
