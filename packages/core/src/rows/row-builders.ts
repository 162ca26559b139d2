import type { Conversion } from "../values/conversions.ts";
import type { Class } from "../values/type-handler.ts";
import { generate } from "./generate.ts";
import type { Row } from "./result-type.ts";

// Each shape gets a function of its own, in which every property store sees one name and so stays fast. The source
// is made of indexes alone: names reach it as data.

export interface Assignment {
  /** The place of the value in the row. */
  readonly index: number;
  readonly property: string;
  /** Not called for null. */
  readonly convert?: Conversion | undefined;
}

/** Makes plain objects. A name such as `__proto__` becomes an own property. */
export function objectBuilder(names: readonly string[]): (values: readonly unknown[]) => Row {
  const plain = (values: readonly unknown[]): Row =>
    Object.fromEntries(names.map((name, index) => [name, values[index]]));
  const keys = names.map((_, index) => `const k${index} = names[${index}];`).join("");
  // Plain stores are faster, but would find a setter or a frozen property on Object.prototype.
  const body = names.some((name) => name in Object.prototype)
    ? `return { ${names.map((_, index) => `[k${index}]: r[${index}]`).join(",")} };`
    : `const o = new Row(); ${names.map((_, index) => `o[k${index}] = r[${index}];`).join("")} return o;`;
  const source = `${keys} function Row() {} Row.prototype = Object.prototype; return (r) => { ${body} };`;
  return generate<typeof plain>(source, { names: names.map(asKey) }) ?? plain;
}

/** Makes instances of a class. */
export function instanceBuilder<T extends object>(
  type: Class<T>,
  assignments: readonly Assignment[],
): (values: readonly unknown[]) => T {
  const plain = (values: readonly unknown[]): T => {
    const instance = new type();
    for (const { index, property, convert } of assignments) {
      const value = values[index];
      (instance as Row)[property] = convert === undefined || value === null ? value : convert(value);
    }
    return instance;
  };
  const constants = assignments.map((_, n) => `const k${n} = all[${n}].property, c${n} = all[${n}].convert;`);
  const stores = assignments.map(({ index, convert }, n) => {
    const value = `r[${Number(index)}]`;
    return `o[k${n}] = ${convert === undefined ? value : `${value} === null ? null : c${n}(${value})`};`;
  });
  const all = assignments.map(({ property, convert }) => ({ property: asKey(property), convert }));
  const source = `${constants.join("")} return (r) => { const o = new Type(); ${stores.join("")} return o; };`;
  return generate<typeof plain>(source, { Type: type, all }) ?? plain;
}

/** V8's one copy of the name. A store through any other copy, such as one read from a socket, is never optimised. */
function asKey(name: string): string {
  return Object.keys({ [name]: null })[0] as string;
}
