import { ABSENT, argumentIndex, member } from "./member.ts";

const NONE: readonly unknown[] = [];

/** The values that a statement can see. A subclass may answer for more names by overriding `lookup`. */
export class Scope {
  /** For `?`, and for `:arg0`, `:arg1` and so on. */
  readonly positional: readonly unknown[];
  /** An object or a Map. */
  readonly named: object | undefined;
  /** Asked for the names that this scope lacks. */
  parent: Scope | undefined = undefined;
  /** The values of the `sql` tag that is being written. */
  slots: readonly unknown[] = NONE;
  /** As in MyBatis, a name or property that does not exist is null, and no error. */
  absentIsNull = false;

  constructor(positional: readonly unknown[] = NONE, named?: object) {
    this.positional = positional;
    this.named = named;
  }

  /** The value, or `ABSENT`. */
  lookup(name: string): unknown {
    const value = this.named === undefined ? ABSENT : member(this.named, name);
    if (value !== ABSENT) return value;
    if (this.parent !== undefined) return this.parent.lookup(name);
    const index = argumentIndex(name);
    return index >= 0 && index < this.positional.length ? this.positional[index] : ABSENT;
  }

  /** For error messages. */
  names(): string[] {
    const { named } = this;
    const own = named instanceof Map ? [...named.keys()].map(String) : Object.keys(named ?? {});
    if (this.parent !== undefined) return [...own, ...this.parent.names()];
    return named === undefined ? this.positional.map((_, index) => `arg${index}`) : own;
  }

  /** A scope in which `named` hides this one's names. */
  child(named: object | undefined, slots = this.slots): Scope {
    const child = new Scope(this.positional, named);
    child.parent = this;
    child.slots = slots;
    child.absentIsNull = this.absentIsNull;
    return child;
  }
}
