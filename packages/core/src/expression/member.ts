import { ParameterError } from "../errors/errors.ts";
import { plainValue } from "../values/sql-arg.ts";

/** What a name or a property that does not exist evaluates to. `undefined` cannot say so: it is NULL. */
export const ABSENT: unique symbol = Symbol("absent");

const TUPLE_MEMBER = /^arg(\d+)$/;

export function isForbiddenName(name: unknown): boolean {
  return name === "constructor" || name === "__proto__" || name === "prototype";
}

/** The number in `arg0`, `arg1` and so on, or -1. */
export function argumentIndex(name: string): number {
  return Number(TUPLE_MEMBER.exec(name)?.[1] ?? -1);
}

/** Reads data from a user's value. It never gives a function, or anything that all objects inherit. */
export function member(owner: unknown, key: string | number): unknown {
  const value = rawMember(plainValue(owner), key);
  if (typeof value === "function") throw new ParameterError(`"${key}" is a function, and a function is never a value`);
  return value;
}

function rawMember(owner: unknown, key: string | number): unknown {
  if (owner === null || owner === undefined) return null;
  if (typeof owner === "string") return key === "length" ? owner.length : ABSENT;
  if (typeof owner !== "object") return ABSENT;
  if (owner instanceof Map) return owner.has(key) ? owner.get(key) : key === "size" ? owner.size : ABSENT;
  if (isForbiddenName(key)) throw new ParameterError(`an expression cannot read "${key}"`);
  if (Object.hasOwn(owner, key)) return (owner as Record<string, unknown>)[key];
  if (Array.isArray(owner)) {
    if (key === "size") return owner.length;
    const index = argumentIndex(String(key));
    return index >= 0 && index < owner.length ? owner[index] : ABSENT;
  }
  return key in owner && !(key in Object.prototype) ? (owner as Record<string, unknown>)[key] : ABSENT;
}
