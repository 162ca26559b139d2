import { ParameterError } from "../errors/errors.ts";
import { Scope } from "../expression/scope.ts";
import { SqlArg } from "../values/sql-arg.ts";
import type { Template } from "./template.ts";

/** Any object but a function. */
type DataObject =
  | { readonly [name: string]: unknown }
  | (object & { readonly call?: undefined })
  | (object & { readonly apply?: undefined });

/**
 * An array is positional, and an object or a Map gives names. Any other lone value is the single positional argument,
 * as is a lone object where the statement has one `?`, and a flat array where its only parameter is `in (?)`.
 */
export type Arguments = DataObject | string | number | bigint | boolean | null | undefined;

/** Stands for arguments that were left out, as `undefined` cannot: that is NULL. */
export const NO_ARGUMENTS: readonly unknown[] = Object.freeze([]);

/** Stands for a call with surplus arguments, so that it fails as other calls do: by rejecting. */
export const TOO_MANY_ARGUMENTS: unique symbol = Symbol("too many arguments");

/** Works out what the arguments mean for this template, or for a fragment if there is none. */
export function scopeFor(args: unknown, template: Template | undefined): Scope {
  if (Array.isArray(args)) {
    if (template === undefined) return new Scope(args);
    const { positionalCount, listCount } = template.usage;
    const onlyList = listCount === 1 && positionalCount === 1 && template.usage.names.size === 0;
    return positional(onlyList && args !== NO_ARGUMENTS && isFlat(args) ? [args] : args, template);
  }
  if (args instanceof Scope) return args;
  if (args === TOO_MANY_ARGUMENTS) {
    throw new ParameterError(
      "too many arguments: after the statement come a type, then one array or object with all the values",
    );
  }
  if (typeof args === "function") throw new ParameterError("a function cannot be an argument");
  if (givesNames(args)) return named(args, template);
  const values = args === undefined && template?.usage.positionalCount !== 1 ? NO_ARGUMENTS : [args];
  return template === undefined ? new Scope(values) : positional(values, template);
}

function positional(values: readonly unknown[], template: Template): Scope {
  const { positionalCount } = template.usage;
  if (values.length >= positionalCount && values.length <= template.arity) return new Scope(values);
  throw wrongCount(template, `${values.length} ${values.length === 1 ? "was" : "were"} given`);
}

function named(args: object, template: Template | undefined): Scope {
  const count = template?.usage.positionalCount ?? 0;
  if (template === undefined || count === 0) return new Scope([args], args);
  const operators = template.compiler.lexicon.questionOperators === true;
  const lone = count === 1 && !template.usesNames && !(operators && template.usage.operatorCount === 1);
  if (lone) return new Scope([args]);
  if (operators && (template.usesNames || template.usage.operatorCount > 0)) return new Scope([args], args);
  throw wrongCount(template, "the arguments are named");
}

function wrongCount(template: Template, given: string): ParameterError {
  const { arity, usage } = template;
  let hint = "";
  if (template.usesNames && usage.positionalCount === 0) hint = `; pass an object with ${[...usage.names].join(", ")}`;
  else if (usage.operatorCount > 0) hint = "; write ?? for a question mark that is no parameter";
  else if (arity === 0 && /\$\d/.test(template.text)) hint = "; write ? in place of $1";
  else if (arity === 1) hint = "; to pass an array as one value, use SqlArg.valueOf";
  return new ParameterError(
    `the statement takes ${arity} positional argument${arity === 1 ? "" : "s"}, but ${given}${hint}`,
  );
}

function isFlat(args: readonly unknown[]): boolean {
  const [first] = args;
  return args.length !== 1 || !(Array.isArray(first) || first instanceof Set || first instanceof SqlArg);
}

/** Whether a lone argument is an object or a Map, and not a value such as a Date. */
export function givesNames(args: unknown): args is object {
  if (typeof args !== "object" || args === null || args instanceof SqlArg) return false;
  if (Object.getPrototypeOf(args) === Object.prototype || args instanceof Map) return true;
  return Object.prototype.toString.call(args) === "[object Object]";
}
