import { type Class, describe, MapperError } from "@quern/core";
import { type ClassAnnotation, declarationsFor, type FieldAnnotation, specOf } from "./annotation.ts";

export type FieldAnnotations<T> = { readonly [K in keyof T]?: FieldAnnotation | readonly FieldAnnotation[] };

/** Annotates a class without decorators, and returns it. Call it before the class is first used. */
export function defineEntity<C extends abstract new (...args: never[]) => object>(
  type: C,
  ...parts: (ClassAnnotation | readonly ClassAnnotation[] | FieldAnnotations<InstanceType<C>>)[]
): C {
  if (typeof type !== "function") throw new MapperError(`defineEntity takes a class first, not ${describe(type)}`);
  const declarations = declarationsFor(type as unknown as Class);
  for (const part of parts.flat()) {
    const own = specOf(part, "class");
    if (own !== undefined) declarations.own.push(own);
    else if (typeof part !== "object" || part === null) {
      throw new MapperError(`${type.name}: expected a class's annotation, such as Table(…), or an object of fields`);
    } else {
      for (const [name, annotations] of Object.entries(part)) {
        for (const annotation of [annotations].flat()) {
          const spec = specOf(annotation, "field");
          if (spec === undefined) {
            throw new MapperError(
              `${type.name}.${name}: expected a field's annotation with its parentheses, such as Id()`,
            );
          }
          declarations.fields.push({ name, spec, origin: "table" });
        }
      }
    }
  }
  return type;
}
