import { argumentIndex, looseName, MapperError, suggestion, type Template } from "@quern/core";

/** Refuses a statement that asks for more than `params` can give. */
export function checkNames(template: Template, params: readonly string[]): void {
  const listed = `params (${params.join(", ")})`;
  if (template.arity > params.length)
    throw new MapperError(`the statement takes ${template.arity} positional arguments, more than ${listed}`);
  const { names } = template.usage;
  for (const name of names) {
    if (params.includes(name) || argumentIndex(name) !== -1) continue;
    const problem = `"${name}" is not among ${listed}${suggestion(name, params)}`;
    if (params.length !== 1) throw new MapperError(problem);
    // Any name may be a property of a lone argument, so only a slip in that argument's own name can be told.
    const param = params[0] as string;
    if (!names.has(param) && (looseName(name) === looseName(param) || (names.size === 1 && isSlip(name, param))))
      throw new MapperError(`${problem} If it is a property of that argument, write ${param}.${name}`);
  }
}

function isSlip(name: string, param: string): boolean {
  const similar = param.length > 1 && name[0] === param[0] && Math.abs(name.length - param.length) <= 1;
  return similar && suggestion(name, [param]) !== "";
}
