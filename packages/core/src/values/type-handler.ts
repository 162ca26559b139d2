import { ConfigurationError } from "../errors/errors.ts";

/** A class that can be made with no arguments, as every class that rows are read into must be. */
export type Class<T = object> = new (...args: never[]) => T;

/** Converts between a value and what is stored for it. Neither method is called for NULL. */
export interface TypeHandler<T> {
  write(value: T): unknown;
  /** `stored` is what the column gives when no type is named, so a json column's value is parsed already. */
  read(stored: unknown, column?: { readonly json?: boolean }): T;
}

/** A handler that needs to know which class it is bound to. */
export const FOR_CLASS: unique symbol = Symbol("quern.forClass");
/** Marks a handler whose `write` gives JSON text. */
export const WRITES_JSON: unique symbol = Symbol("quern.writesJson");
/** On an enum's handler: everything that it can store. */
export const STORED_VALUES: unique symbol = Symbol("quern.storedValues");
const BOUND_HANDLER: unique symbol = Symbol("quern.typeHandler");

export function defineTypeHandler<T, Stored = unknown>(handler: {
  write(value: T): unknown;
  read(stored: Stored): T;
}): TypeHandler<T> {
  return checkTypeHandler(handler, "defineTypeHandler's argument") as TypeHandler<T>;
}

export function isTypeHandler(value: unknown): value is TypeHandler<unknown> {
  const handler = value as Partial<TypeHandler<unknown>> | null | undefined;
  return typeof handler?.read === "function" && typeof handler.write === "function";
}

export function checkTypeHandler(value: unknown, what: string): TypeHandler<unknown> {
  if (isTypeHandler(value)) return value;
  throw new ConfigurationError(`${what} must be a type handler: an object with write(value) and read(stored)`);
}

/**
 * Stores instances of a class, and of its subclasses, through `handler`, and reads them back through it. Use it as a
 * class decorator, or call it: `BindTypeHandler(JsonTypeHandler)(UserInfo)`.
 */
export function BindTypeHandler(handler: TypeHandler<unknown>): <C extends Class>(type: C, context?: unknown) => C {
  checkTypeHandler(handler, "BindTypeHandler's argument");
  return (type) => Object.defineProperty(type, BOUND_HANDLER, { value: handler, configurable: true });
}

export function boundHandler(type: object): TypeHandler<unknown> | undefined {
  return (type as { [BOUND_HANDLER]?: TypeHandler<unknown> })[BOUND_HANDLER];
}

/** The handler as it reads values for `type`. */
export function handlerForClass(handler: TypeHandler<unknown>, type: Class): TypeHandler<unknown> {
  return (handler as { [FOR_CLASS]?: (type: Class) => TypeHandler<unknown> })[FOR_CLASS]?.(type) ?? handler;
}
