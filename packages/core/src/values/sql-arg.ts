import { checkOptionNames } from "../errors/suggestion.ts";
import type { TypeHandler } from "./type-handler.ts";

export interface ValueHints {
  /** A JDBC type's name, such as `"DATE"` or `"VARCHAR"`, or `"JSON"`. The value is converted to it. */
  readonly jdbcType?: string;
  readonly typeHandler?: TypeHandler<unknown>;
}

/** One argument, whatever it is: an array inside it is not taken for a list of arguments, nor an object for names. */
export class SqlArg<T = unknown> {
  readonly value: T;
  readonly hints: ValueHints;

  private constructor(value: T, hints: ValueHints) {
    this.value = value;
    this.hints = hints;
  }

  static valueOf<T>(value: T): SqlArg<T> {
    return new SqlArg(value, {});
  }

  /** One argument, and how to store it. */
  static of<T>(value: T, hints: ValueHints = {}): SqlArg<T> {
    checkOptionNames(hints, ["jdbcType", "typeHandler"], "SqlArg option");
    return new SqlArg(value, hints);
  }
}

export function plainValue(value: unknown): unknown {
  return value instanceof SqlArg ? plainValue(value.value) : value;
}
