import { ABSENT, describe, givesNames, MapperError, member, ParameterError, toBigInt, toText } from "@quern/core";
import type { PropertyPath } from "./mapped-statement.ts";
import type { Signature } from "./method-scope.ts";

export type Store = (value: unknown) => void;

const PATH = /^[\p{L}_$][\p{L}\p{N}_$]*(?:\.[\p{L}_$][\p{L}\p{N}_$]*)*$/u;
const INHERITED = ["__proto__", "constructor", "prototype"];
const LONE_NAMES = ["_parameter", "list", "collection", "array"];

export function propertyPath(text: string): PropertyPath {
  const path = text.split(".");
  if (PATH.test(text) && !path.some((name) => INHERITED.includes(name))) return path;
  throw new MapperError(`"${text}" is not a property that a value can be stored in`);
}

/** Where a path leads among a method's arguments: to one property, or through a list to one of each member. */
export function propertiesAt(path: PropertyPath, args: readonly unknown[], signature: Signature): Store[] {
  const [root, ...names] = startOf(path, args, signature);
  const property = names.pop() as string;
  let owners = spread(root);
  for (const name of names) owners = owners.flatMap((owner) => spread(member(owner, name)));
  return owners.map((owner) => {
    if (givesNames(owner) && !Object.isFrozen(owner)) return (value) => store(owner, property, value);
    const what = owner === ABSENT ? "nothing" : givesNames(owner) ? "a frozen object" : describe(owner);
    throw new ParameterError(`cannot store ${path.join(".")} in ${what}; pass an object`);
  });
}

function startOf(path: PropertyPath, args: readonly unknown[], signature: Signature): [unknown, ...string[]] {
  const [first = "", ...rest] = path;
  const index = args.findIndex((_, at) => [signature.params?.[at], `arg${at}`, `param${at + 1}`].includes(first));
  if (rest.length > 0 && index !== -1) return [args[index], ...rest];
  if (!signature.isLone(args)) {
    const example = `${signature.params?.[0] ?? "arg0"}.${path.at(-1)}`;
    throw new ParameterError(`cannot tell which argument takes ${path.join(".")}; name it, as in "${example}"`);
  }
  const [lone] = args;
  if (rest.length > 0 && LONE_NAMES.includes(first) && (!givesNames(lone) || member(lone, first) === ABSENT))
    return [lone, ...rest];
  return [rest.length === 0 ? (wrappedList(lone) ?? lone) : lone, ...path];
}

/** `{ list: [...] }` stands for its list, as the map that MyBatis makes of a named argument does. */
function wrappedList(value: unknown): unknown {
  if (!givesNames(value) || Object.keys(value).length !== 1) return undefined;
  const [list] = Object.values(value);
  return Array.isArray(list) && list.length > 0 && list.every(givesNames) ? list : undefined;
}

function spread(value: unknown): unknown[] {
  return Array.isArray(value) || value instanceof Set ? [...value] : [value];
}

function store(owner: object, property: string, value: unknown): void {
  if (owner instanceof Map) {
    owner.set(property, value);
    return;
  }
  const record = owner as Record<string, unknown>;
  const kind = typeof value === "number" ? typeof record[property] : undefined;
  record[property] = kind === "bigint" ? toBigInt(value) : kind === "string" ? toText(value) : value;
}
