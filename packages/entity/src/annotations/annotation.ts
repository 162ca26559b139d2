import { type Class, type Column, MapperError, READS_ROWS, type ValueEncoder } from "@quern/core";
import { readerByName } from "../graph/reader-by-name.ts";
import { Declarations, type FieldDeclaration } from "./declarations.ts";
import type { ClassSpec, FieldSpec } from "./options.ts";

/** A value for `defineEntity`, and a class decorator of either kind. */
export interface ClassAnnotation {
  (type: abstract new (...args: never[]) => object, context?: { readonly kind: "class" }): void;
  readonly annotates: "class";
}

/** A value for `defineEntity`, and a field decorator of either kind. */
export interface FieldAnnotation {
  (value: undefined, context: { readonly kind: "field" }): void;
  (prototype: object, name: string): void;
  readonly annotates: "field";
}

const SPEC: unique symbol = Symbol("quern.spec");

export function classAnnotation(name: string, spec: ClassSpec): ClassAnnotation {
  const decorate = (type: unknown, context?: { kind: string }): void => {
    if (typeof type !== "function" || (context !== undefined && context.kind !== "class")) {
      throw new MapperError(`${name}() goes on a class`);
    }
    // Decorators run from the bottom up.
    declarationsFor(type as Class).own.unshift(spec);
  };
  return Object.assign(decorate, { annotates: "class", [SPEC]: spec } as const);
}

export function fieldAnnotation(name: string, spec: FieldSpec): FieldAnnotation {
  const decorate = (holder: unknown, field: string | ClassFieldDecoratorContext): void => {
    if (typeof field === "string" && typeof holder === "object" && holder !== null) {
      declarationsFor(holder.constructor as Class).fields.push({ name: field, spec, origin: "decorator" });
    } else if (typeof field === "object" && field.kind === "field" && !field.static && !field.private) {
      field.addInitializer(reportOnce({ name: String(field.name), spec, origin: "decorator" }));
    } else throw new MapperError(`${name}() goes on a public field that is not static`);
  };
  return Object.assign(decorate, { annotates: "field", [SPEC]: spec } as const) as unknown as FieldAnnotation;
}

/** The spec of an annotation of that kind, or `undefined` for anything else. */
export function specOf(value: unknown, kind: "class" | "field"): (ClassSpec & FieldSpec) | undefined {
  const annotation = value as { annotates?: string; [SPEC]?: ClassSpec & FieldSpec } | null | undefined;
  return annotation?.annotates === kind ? annotation[SPEC] : undefined;
}

/** Opens a class for annotations, and has `jdbc.queryForList(sql, Class)` honour them. */
export function declarationsFor(type: Class): Declarations {
  const declarations = Declarations.of(type);
  if (declarations.sealed) {
    throw new MapperError(`${type.name} is in use already, so it takes no more annotations; declare them first`);
  }
  addReader(type);
  return declarations;
}

function addReader(type: Class): void {
  if (!(READS_ROWS in type)) Object.defineProperty(type, READS_ROWS, { value: readsRows });
}

function readsRows(this: Class, columns: readonly Column[], encoder: ValueEncoder): unknown {
  return readerByName(this, columns, encoder);
}

// A standard decorator is not told its class, and Node 20 has no Symbol.metadata: the first instance tells.
function reportOnce(declaration: FieldDeclaration): (this: unknown) => void {
  let last: unknown;
  return function () {
    const type = (this as object).constructor as Class;
    if (type === last) return;
    last = type;
    const { fields } = Declarations.of(type);
    if (!fields.includes(declaration)) fields.push(declaration);
    addReader(type);
  };
}
