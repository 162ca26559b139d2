import { checkOptionNames, describe, MapperError } from "@quern/core";
import { declarationOf } from "./annotations.ts";
import { declaredMethod } from "./declared-method.ts";
import { MapperDefinition, type MapperMixin } from "./mapper-definition.ts";
import type { StatementFor } from "./method-types.ts";

type Table<Mapper> = { readonly [Name in keyof Mapper]: StatementFor<NonNullable<Mapper[Name]>> };

/** Gives each method of an interface its statement. A missing method, or a statement that does not fit, does not compile. */
export function defineMapper<Mapper extends object>(table: NoInfer<Table<Mapper>>): MapperDefinition<Mapper>;
/** The mixin's methods need no statements. One that has a statement all the same uses it. */
export function defineMapper<Mapper extends object, Mixed extends object>(
  table: NoInfer<Table<Omit<Mapper, keyof Mixed>> & Partial<Table<Mixed>>>,
  options: { readonly mixin: MapperMixin<Mixed> },
): MapperDefinition<Mapper & Mixed>;
export function defineMapper(table: object, options: { mixin?: MapperMixin<object> } = {}): MapperDefinition<object> {
  if (typeof table !== "object" || table === null)
    throw new MapperError(`defineMapper takes an object with a statement for each method, not ${describe(table)}`);
  checkOptionNames(options, ["mixin"], "defineMapper option");
  const declarations = Object.entries(table).map(([name, value]) => {
    const declaration = declarationOf(value);
    if (declaration !== undefined) return [name, declaration] as const;
    throw new MapperError(`${name}: expected a statement such as Query("…") or Update("…"), not ${describe(value)}`);
  });
  return new MapperDefinition(
    (jdbc) => new Map(declarations.map(([name, declaration]) => [name, declaredMethod(name, declaration, jdbc)])),
    options.mixin,
  );
}
