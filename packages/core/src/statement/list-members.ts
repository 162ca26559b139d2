import { ParameterError } from "../errors/errors.ts";
import { plainValue } from "../values/sql-arg.ts";
import { ParameterNode } from "./nodes.ts";

const AFTER_IN = /(?<![\w$.])in\s*$/i;
const QUERY = /\s*(?:select|with|values)\b/iy;
const LOOK_BEHIND = 100;

/** Follows a statement's parentheses, to tell when a parameter is one of several members of `in (…)`. */
export class ListMembers {
  readonly #open: boolean[] = [];

  /** Takes each character that is outside strings, comments and parameters. */
  pass(text: string, at: number): void {
    if (text[at] === ")") this.#open.pop();
    if (text[at] !== "(") return;
    QUERY.lastIndex = at + 1;
    this.#open.push(AFTER_IN.test(text.slice(Math.max(0, at - LOOK_BEHIND), at)) && !QUERY.test(text));
  }

  /** Notes that the innermost `)` was consumed with a list. */
  close(): void {
    this.#open.pop();
  }

  /** There an array would be bound as its JSON, and `not in` would silently exclude none of its members. */
  guard(node: ParameterNode, next: string | undefined): ParameterNode {
    if (!this.#open.at(-1) || (next !== "," && next !== ")") || node.hints !== undefined) return node;
    const read = node.source;
    const source: typeof read = (scope, optional) => {
      const value = read(scope, optional);
      if (!Array.isArray(plainValue(value))) return value;
      throw new ParameterError("an array expands only alone in in (…); put the other members into it");
    };
    return new ParameterNode(source, { splices: node.splices });
  }
}
