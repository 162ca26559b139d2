import { ABSENT, givesNames, ParameterError, type Scope } from "@quern/core";
import { MethodScope, type Signature } from "../execution/method-scope.ts";

const LIST_NAMES = ["list", "collection", "array"];
const NUMBERED = /^param([1-9]\d*)$/;

/** Whether every statement of a mapper file can use the name. */
export function isBuiltInName(name: string): boolean {
  return name === "_parameter" || name === "_databaseId" || /^(?:param|arg)\d+$/.test(name);
}

/** A method's arguments, under all the names that MyBatis has for them. */
export class FileScope extends MethodScope {
  readonly #args: readonly unknown[];
  readonly #lone: boolean;
  readonly #databaseId: string | undefined;
  #bindings: Map<string, unknown> | undefined;

  constructor(args: readonly unknown[], signature: Signature, databaseId: string | undefined) {
    super(args, signature, true);
    this.absentIsNull = true;
    this.#args = args;
    this.#lone = signature.isLone(args);
    this.#databaseId = databaseId;
  }

  /** What `<bind>` does: the name lasts to the statement's end, unless it is that of an enclosing `<foreach>`. */
  static define(innermost: Scope, name: string, value: unknown): void {
    let scope = innermost;
    while (scope.parent !== undefined && !Object.hasOwn(scope.named ?? {}, name)) scope = scope.parent;
    if (scope instanceof FileScope) {
      scope.#bindings ??= new Map();
      scope.#bindings.set(name, value);
    } else Reflect.set(scope.named as object, name, value);
  }

  override lookup(name: string): unknown {
    return this.#bindings?.has(name) ? this.#bindings.get(name) : super.lookup(name);
  }

  protected override implied(name: string): unknown {
    const args = this.#args;
    const [first] = args;
    if (name === "_databaseId") return this.#databaseId;
    if (name === "_parameter") return this.#lone || args.length === 0 ? first : this.#byName();
    const number = NUMBERED.exec(name)?.[1];
    if (number !== undefined) return args[Number(number) - 1];
    const list = Array.isArray(first) || first instanceof Set;
    if (this.#lone && !list) return givesNames(first) ? ABSENT : first;
    if (this.#lone && LIST_NAMES.includes(name)) return first;
    if (this.params.length > 0 || args.length === 0) return super.implied(name);
    // Null would drop a filter for no better reason than that nobody named the arguments.
    const known = this.#lone ? "a lone list is named list" : "they are named param1, param2 and so on";
    throw new ParameterError(`no argument is named ${name}: ${known}, unless params or an object gives other names`);
  }

  #byName(): object {
    return Object.fromEntries(this.#args.map((value, index) => [this.params[index] ?? `arg${index}`, value]));
  }
}
