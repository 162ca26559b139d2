import { ABSENT, argumentIndex, givesNames, MapperError, ParameterError, Scope, type Template } from "@quern/core";

/** The names that a method has for its arguments, if any. */
export class Signature {
  static readonly packed = new Signature(undefined, true);

  readonly params: readonly string[] | undefined;
  /** The arguments are those of a template's method: one value, which as an array is also the positional ones. */
  readonly packed: boolean;

  constructor(params?: readonly string[], packed = false) {
    if (params !== undefined && !(Array.isArray(params) && params.every((name) => typeof name === "string")))
      throw new MapperError('params must be an array of names, such as ["id", "name"]');
    if (params !== undefined && new Set(params).size < params.length) throw new MapperError("params has a name twice");
    this.params = params && [...params];
    this.packed = packed;
  }

  /** Whether the method has exactly one argument. */
  isLone(args: readonly unknown[]): boolean {
    return this.params === undefined ? givenCount(args, 1) === 1 : this.params.length === 1;
  }
}

/** A method's arguments: by position, by the names in `params`, and by the properties of a lone object. */
export class MethodScope extends Scope {
  protected readonly params: readonly string[];

  constructor(args: readonly unknown[], signature: Signature, usesNames: boolean) {
    const { params } = signature;
    const [first] = args;
    if (params !== undefined && givenCount(args, params.length) > params.length)
      throw new ParameterError(`${args.length} arguments were given, but params names ${params.length}`);
    super(
      signature.packed && Array.isArray(first) ? first : args,
      usesNames && signature.isLone(args) && givesNames(first) ? first : undefined,
    );
    this.params = params ?? NO_PARAMS;
  }

  override lookup(name: string): unknown {
    const index = this.params.indexOf(name);
    if (index !== -1) return this.positional[index];
    const value = super.lookup(name);
    return value === ABSENT ? this.implied(name) : value;
  }

  /** A lone scalar or list has no properties, so another name is a slip, and must not drop a filter as absent ones do. */
  protected implied(name: string): unknown {
    const [first] = this.positional;
    const hasProperties = first === null || first === undefined || this.named !== undefined;
    if (this.params.length !== 1 || hasProperties || argumentIndex(name) !== -1) return ABSENT;
    throw new ParameterError(`"${name}" is not among params (${this.params[0]}), and that argument has no properties`);
  }

  override names(): string[] {
    return this.named === undefined && this.params.length > 0 ? [...this.params] : [...this.params, ...super.names()];
  }
}

const NO_PARAMS: readonly string[] = [];

/** The arguments of a method without `params`, as they would be passed to a template. */
export function asTemplateArguments(args: readonly unknown[], template: Template): unknown {
  const count = givenCount(args, template.arity);
  if (count === 1 && givesNames(args[0])) return args[0];
  return count === args.length ? args : args.slice(0, count);
}

/** An optional argument that is passed on as `undefined`, such as a page, is not one too many. */
function givenCount(args: readonly unknown[], least: number): number {
  let count = args.length;
  while (count > least && args[count - 1] === undefined) count--;
  return count;
}
