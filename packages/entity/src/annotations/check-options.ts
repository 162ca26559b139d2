import { describe, MapperError, suggestion } from "@quern/core";

/** For each option, the `typeof`s that it may have, joined by `|`, or the list of its values. */
export type Expected = Readonly<Record<string, string | readonly string[]>>;

/** The options that are set, once each has been found known and of the right type. */
export function checkOptions<T extends object>(annotation: string, options: T, expected: Expected): T {
  if (typeof options !== "object" || options === null || Object.hasOwn(options, "constructor")) {
    throw new MapperError(`${annotation}() takes an object of options, not ${describe(options)}`);
  }
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    const names = Object.keys(expected);
    if (!names.includes(name)) {
      const hint = suggestion(name, names) || `; its options are: ${names.join(", ")}`;
      throw new MapperError(`${annotation}() has no option "${name}"${hint}`);
    }
    checkArgument(annotation, name, value, expected[name] as string);
  }
  return Object.fromEntries(given) as T;
}

export function checkArgument<T>(annotation: string, name: string, value: T, expected: Expected[string]): T {
  const listed = typeof expected !== "string";
  const allowed = listed ? expected : expected.split("|");
  const blank = value === null || (value === "" && name !== "prefix");
  if (!blank && allowed.includes(listed ? (value as string) : typeof value)) return value;
  const wanted = allowed.map((choice) => (listed ? `"${choice}"` : `of type ${choice}`)).join(" or ");
  const shown = typeof value === "string" ? `"${value}"` : describe(value);
  throw new MapperError(`${annotation}(): ${name} must be ${wanted}, not ${shown}`);
}

/** Used as a decorator without its parentheses, an annotation would be called and then silently dropped. */
export function checkCalled(annotation: string, surplus: readonly unknown[]): void {
  if (surplus.length > 0) throw new MapperError(`write ${annotation}() with its parentheses`);
}
