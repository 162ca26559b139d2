import jsep from "jsep";
import { describe } from "../errors/describe.ts";
import { ParameterError, StatementSyntaxError } from "../errors/errors.ts";
import type { Position } from "../errors/position.ts";
import { suggestion } from "../errors/suggestion.ts";
import { limits } from "../limits.ts";
import { exactInteger } from "../values/exact-integer.ts";
import { plainValue } from "../values/sql-arg.ts";
import { ABSENT, isForbiddenName, member } from "./member.ts";
import { methods } from "./methods.ts";
import { binaryOperators } from "./operators.ts";
import type { Scope } from "./scope.ts";

export interface Expression {
  /** The names that it looks up in the scope. */
  readonly names: ReadonlySet<string>;
  /** With `optional`, what is absent is null and null joined to text is null; without, each is a `ParameterError`. */
  evaluate(scope: Scope, optional: boolean): unknown;
  /** Evaluates it as a condition: absent names are null, and null, false, 0 and empty text are false. */
  test(scope: Scope): boolean;
}

type Evaluate = (scope: Scope, optional: boolean) => unknown;

// Rewritten before parsing, because adding operators to jsep would change it for the whole process.
const WORD_OPERATORS = new Map(
  Object.entries({ and: "&&", or: "||", not: "!", eq: "==", neq: "!=", gt: ">", gte: ">=", lt: "<", lte: "<=" }),
);
const STRING_OR_WORD = /'(?:[^'\\]|\\.)*'?|"(?:[^"\\]|\\.)*"?|\.?[\w$\u0080-\uffff]+/gs;
const JAVA_LONG = /^\d+L$/;
const PATH = /^[\w$.[\]\u0080-\uffff]+$/;

/**
 * Turns an expression into closures; nothing is ever evaluated as JavaScript. `where` is asked for its position only
 * when there is an error to report, and `shown` is how messages spell it.
 */
export function compileExpression(source: string, where: () => Position, shown = source): Expression {
  const names = new Set<string>();
  const refuse = (problem: string): never => {
    throw new StatementSyntaxError(`${problem} in the expression ${shown.slice(0, 200)}`, where());
  };
  const located = (): string => `${shown} (line ${where().line}, column ${where().column})`;
  const root = compile(parse(source, refuse), 0, { names, refuse });

  function evaluate(scope: Scope, optional: boolean): unknown {
    let value: unknown;
    try {
      value = root(scope, optional);
    } catch (error) {
      if (error instanceof ParameterError) error.message += ` in ${located()}`;
      throw error;
    }
    if (value !== ABSENT) return value;
    if (optional || scope.absentIsNull) return null;
    throw new ParameterError(`no value for ${located()}; ${available(scope)}`);
  }

  return { names, evaluate, test: (scope) => Boolean(plainValue(evaluate(scope, true))) };
}

function available(scope: Scope): string {
  const names = scope.names();
  if (names.length === 0) return "no arguments were given";
  return `the arguments have: ${names.slice(0, 30).join(", ")}${names.length > 30 ? ", …" : ""}`;
}

function parse(source: string, refuse: (problem: string) => never): jsep.CoreExpression {
  if (source.length > limits.expressionCharacters) refuse(`more than ${limits.expressionCharacters} characters`);
  const text = source.trim();
  // A lone path has no operators, so `:lt` and `#{not}` are names.
  const rewritten = text.replace(STRING_OR_WORD, (word) => {
    if (JAVA_LONG.test(word)) return word.slice(0, -1);
    return WORD_OPERATORS.has(word) && !PATH.test(text) ? (WORD_OPERATORS.get(word) as string) : word;
  });
  try {
    return jsep(rewritten) as jsep.CoreExpression;
  } catch (error) {
    if (error instanceof RangeError) return refuse(`nesting past ${limits.expressionDepth} levels`);
    return refuse((error as { description?: string }).description ?? "a syntax error");
  }
}

interface Context {
  readonly names: Set<string>;
  refuse(problem: string): never;
}

function compile(node: jsep.CoreExpression, depth: number, context: Context): Evaluate {
  if (depth > limits.expressionDepth) context.refuse(`nesting past ${limits.expressionDepth} levels`);
  const child = (inner: jsep.Expression): Evaluate => compile(inner as jsep.CoreExpression, depth + 1, context);
  const operand = (inner: jsep.Expression): Evaluate => asOperand(child(inner), inner);
  const lenient = (inner: jsep.Expression): Evaluate => {
    const evaluate = operand(inner);
    return (scope) => evaluate(scope, true);
  };

  switch (node.type) {
    case "Literal": {
      const value = /^\d+$/.test(node.raw) ? exactInteger(node.raw) : node.value;
      return () => value;
    }
    case "Identifier": {
      const { name } = node;
      if (isForbiddenName(name)) context.refuse(`"${name}" cannot be read`);
      context.names.add(name);
      return (scope) => scope.lookup(name);
    }
    case "MemberExpression": {
      const owner = child(node.object);
      const name = node.computed ? node.property.value : node.property.name;
      if (isForbiddenName(name)) context.refuse(`"${String(name)}" cannot be read`);
      const key = node.computed ? operand(node.property) : () => name;
      return (scope, optional) => {
        const value = owner(scope, optional);
        return value === ABSENT ? ABSENT : member(value, asKey(key(scope, optional)));
      };
    }
    case "UnaryExpression": {
      if (node.operator === "!") {
        const condition = lenient(node.argument);
        return (scope) => !condition(scope, true);
      }
      if (node.operator !== "-" && node.operator !== "+")
        return context.refuse(`the operator ${node.operator} is not supported`);
      const sign = node.operator === "-" ? -1 : 1;
      return binary("*", () => sign, operand(node.argument), context);
    }
    case "BinaryExpression": {
      // Asking whether something is null or true is the way to handle its absence, so that is no error.
      const asks = ["==", "!=", "===", "!==", "&&", "||"].includes(node.operator) ? lenient : operand;
      return binary(node.operator, asks(node.left), asks(node.right), context);
    }
    case "ConditionalExpression": {
      const [condition, yes, no] = [lenient(node.test), child(node.consequent), child(node.alternate)];
      return (scope, optional) => (condition(scope, true) ? yes : no)(scope, optional);
    }
    case "ArrayExpression": {
      const items = node.elements.map((item) => (item === null ? () => null : operand(item)));
      return (scope, optional) => items.map((item) => item(scope, optional));
    }
    case "CallExpression":
      return call(node, operand, context);
    default:
      return context.refuse("expected one value");
  }
}

function binary(symbol: string, left: Evaluate, right: Evaluate, context: Context): Evaluate {
  if (symbol === "&&") return (scope, optional) => left(scope, optional) && right(scope, optional);
  if (symbol === "||") return (scope, optional) => left(scope, optional) || right(scope, optional);
  const apply = binaryOperators.get(symbol) ?? context.refuse(`the operator ${symbol} is not supported`);
  const joins = symbol === "+";
  return (scope, optional) => {
    const a = left(scope, optional);
    const b = right(scope, optional);
    return joins && optional && (a === null || b === null) ? null : apply(a, b);
  };
}

function call(node: jsep.CallExpression, operand: (node: jsep.Expression) => Evaluate, context: Context): Evaluate {
  const callee = node.callee as jsep.CoreExpression;
  if (callee.type !== "MemberExpression" || callee.computed) return context.refuse("functions cannot be called");
  const name = String(callee.property.name);
  const method = methods.get(name) ?? context.refuse(`${name}() is not supported${suggestion(name, methods.keys())}`);
  if (node.arguments.length !== method.arity) context.refuse(`${name}() takes ${method.arity} arguments`);
  const target = operand(callee.object);
  const argument = node.arguments[0] === undefined ? () => null : operand(node.arguments[0]);
  return (scope, optional) => {
    const value = target(scope, optional);
    if (value === null) return name === "isEmpty" ? true : null;
    return method.call(value, argument(scope, optional));
  };
}

function asOperand(evaluate: Evaluate, node: jsep.Expression): Evaluate {
  const name = String(node.name ?? (node.property as jsep.Expression | undefined)?.name ?? "a member");
  return (scope, optional) => {
    const value = evaluate(scope, optional);
    if (value !== ABSENT) return plainValue(value) ?? null;
    if (optional || scope.absentIsNull) return null;
    throw new ParameterError(`no value for ${name} (${available(scope)})`);
  };
}

function asKey(key: unknown): string | number {
  if (typeof key === "string" || typeof key === "number") return key;
  throw new ParameterError(`${describe(key)} cannot name a member`);
}
