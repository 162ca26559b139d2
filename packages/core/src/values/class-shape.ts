import { describe } from "../errors/describe.ts";
import { TypeConversionError } from "../errors/errors.ts";
import { type Conversion, scalarConversion } from "./conversions.ts";
import { camelCase, looseName } from "./name-cases.ts";
import { boundHandler, type Class } from "./type-handler.ts";

export interface Property {
  readonly name: string;
  /** The class of the field's initial value, if it has one. */
  readonly type?: unknown;
  /** To that class. */
  readonly convert: Conversion | undefined;
}

const shapes = new WeakMap<Class, ClassShape>();

/** The properties of a class, found on a new instance and among its setters. */
export class ClassShape {
  readonly #type: Class;
  readonly #exact = new Map<string, Property>();
  readonly #loose = new Map<string, Property>();

  static of(type: Class): ClassShape {
    let shape = shapes.get(type);
    if (shape === undefined) {
      shape = new ClassShape(type);
      shapes.set(type, shape);
    }
    return shape;
  }

  private constructor(type: Class) {
    this.#type = type;
    for (const [name, initial] of Object.entries(instantiate(type))) {
      if (typeof initial === "function") continue;
      const kind: unknown = initial?.constructor;
      this.#add({ name, type: kind, convert: conversionTo(kind) });
    }
    for (let owner = type.prototype; owner && owner !== Object.prototype; owner = Object.getPrototypeOf(owner)) {
      for (const [name, { set }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
        if (set !== undefined && !this.#exact.has(name)) this.#add({ name, convert: undefined });
      }
    }
  }

  get names(): string[] {
    return [...this.#exact.keys()];
  }

  /** The property that a column fills, whatever its case or underscores. A class with no visible fields takes any. */
  find(column: string): Property | undefined {
    if (this.#exact.size > 0) return this.#exact.get(column) ?? this.#loose.get(looseName(column));
    const name = camelCase(column);
    return name in this.#type.prototype ? undefined : { name, convert: undefined };
  }

  /** An instance with a stored document's members. Those that the class lacks are kept, so saving it loses none. */
  revive(document: unknown): object {
    if (typeof document !== "object" || document === null || Array.isArray(document)) {
      throw new TypeConversionError(`cannot read ${describe(document)} as ${this.#type.name}: expected a JSON object`);
    }
    const instance = new this.#type() as Record<string, unknown>;
    for (const [key, value] of Object.entries(document)) {
      const property = this.#exact.size > 0 ? this.find(key) : undefined;
      if (property === undefined || (property.name !== key && Object.hasOwn(document, property.name))) {
        if (!(key in instance)) instance[key] = value;
      } else instance[property.name] = value === null || !property.convert ? value : property.convert(value);
    }
    return instance;
  }

  #add(property: Property): void {
    this.#exact.set(property.name, property);
    // A setter wins over its backing field: `name` over `_name`.
    const loose = looseName(property.name);
    if (this.#loose.get(loose)?.name.startsWith("_") ?? true) this.#loose.set(loose, property);
  }
}

/** Tells a class from a row mapper. */
export function isClass(type: unknown): type is Class {
  if (typeof type !== "function" || type.prototype === undefined) return false;
  if (Object.getOwnPropertyDescriptor(type, "prototype")?.writable === false) return true;
  return Object.getOwnPropertyNames(type.prototype).length > 1 || boundHandler(type) !== undefined;
}

function conversionTo(type: unknown): Conversion | undefined {
  const scalar = scalarConversion(type);
  if (scalar !== undefined || !isClass(type) || type === Object || Symbol.iterator in type.prototype) return scalar;
  return (value) => (Object.getPrototypeOf(value) === Object.prototype ? ClassShape.of(type).revive(value) : value);
}

function instantiate(type: Class): object {
  try {
    return new type();
  } catch (cause) {
    throw new TypeConversionError(`${type.name} cannot be made without arguments; pass a row mapper instead`, {
      cause,
    });
  }
}
