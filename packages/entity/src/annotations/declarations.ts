import type { Class } from "@quern/core";
import type { ClassSpec, FieldSpec } from "./options.ts";

const DECLARATIONS: unique symbol = Symbol("quern.declarations");

export interface FieldDeclaration {
  readonly name: string;
  readonly spec: FieldSpec;
  /** A decorator proves that its field exists, whereas a name in `defineEntity` may be misspelt. */
  readonly origin: "decorator" | "table" | "adapter";
}

/** The annotations that were put on one class, and not on its ancestors. */
export class Declarations {
  readonly own: ClassSpec[] = [];
  /** What an adapter read elsewhere. Quern's own annotations win over it. */
  adapted: ClassSpec | undefined;
  readonly fields: FieldDeclaration[] = [];
  /** A model was made from them, so later ones would have no effect. */
  sealed = false;

  static of(type: Class): Declarations {
    if (!Object.hasOwn(type, DECLARATIONS)) Object.defineProperty(type, DECLARATIONS, { value: new Declarations() });
    return (type as unknown as { [DECLARATIONS]: Declarations })[DECLARATIONS];
  }
}

/** The class and its ancestors, the oldest first. */
export function lineage(type: Class): Class[] {
  const parent = Object.getPrototypeOf(type);
  return parent === Function.prototype || parent === Object ? [type] : [...lineage(parent), type];
}

export function classSpec(type: Class): ClassSpec {
  const { adapted = {}, own } = Declarations.of(type);
  const all = [adapted, ...own];
  const table = Object.assign({}, ...all.map((spec) => spec.table));
  return Object.assign({}, ...all, { table, joins: all.flatMap((spec) => spec.joins ?? []) });
}

/** Each annotated field, inherited ones too. Make an instance first: that is when standard decorators report. */
export function fieldSpecs(type: Class): Map<string, FieldDeclaration> {
  const all = lineage(type).flatMap((ancestor) => Declarations.of(ancestor).fields);
  const ours = all.filter(({ origin }) => origin !== "adapter");
  const fields = new Map<string, FieldDeclaration>();
  // A standard decorator reports the same declaration for its own class and for each subclass.
  for (const { name, spec, origin } of new Set([...all.filter((field) => !ours.includes(field)), ...ours])) {
    const earlier = fields.get(name);
    fields.set(name, { name, spec: { ...earlier?.spec, ...spec }, origin: earlier?.origin ?? origin });
  }
  return fields;
}
