import { describe } from "../errors/describe.ts";
import { ParameterError } from "../errors/errors.ts";
import { equal } from "./operators.ts";

export interface Method {
  readonly arity: number;
  call(target: unknown, argument: unknown): unknown;
}

/** The only calls that an expression can make. They are ours: none looks a function up on the user's value. */
export const methods: ReadonlyMap<string, Method> = new Map<string, Method>([
  ["size", { arity: 0, call: sizeOf }],
  ["length", { arity: 0, call: sizeOf }],
  ["isEmpty", { arity: 0, call: (target) => sizeOf(target) === 0 }],
  ["trim", { arity: 0, call: (target) => textOf(target).trim() }],
  ["toString", { arity: 0, call: (target) => (typeof target === "object" ? textOf(target) : String(target)) }],
  ["toLowerCase", { arity: 0, call: (target) => textOf(target).toLowerCase() }],
  ["toUpperCase", { arity: 0, call: (target) => textOf(target).toUpperCase() }],
  ["equals", { arity: 1, call: equal }],
  ["contains", { arity: 1, call: contains }],
  ["containsKey", { arity: 1, call: containsKey }],
  ["startsWith", { arity: 1, call: (target, prefix) => textOf(target).startsWith(textOf(prefix)) }],
  ["endsWith", { arity: 1, call: (target, suffix) => textOf(target).endsWith(textOf(suffix)) }],
]);

function sizeOf(target: unknown): number {
  if (typeof target === "string" || Array.isArray(target) || target instanceof Uint8Array) return target.length;
  if (target instanceof Map || target instanceof Set) return target.size;
  if (typeof target === "object" && target !== null && !(target instanceof Date)) return Object.keys(target).length;
  throw new ParameterError(`${describe(target)} has no size`);
}

function textOf(target: unknown): string {
  if (typeof target === "string") return target;
  throw new ParameterError(`expected text, not ${describe(target)}`);
}

function contains(target: unknown, wanted: unknown): boolean {
  if (Array.isArray(target) || target instanceof Set) return [...target].some((item) => equal(item ?? null, wanted));
  return wanted !== null && textOf(target).includes(textOf(wanted));
}

function containsKey(target: unknown, key: unknown): boolean {
  if (target instanceof Map) return target.has(key);
  if (typeof target === "object" && target !== null)
    return typeof key !== "object" && Object.hasOwn(target, String(key));
  throw new ParameterError(`${describe(target)} has no keys`);
}
