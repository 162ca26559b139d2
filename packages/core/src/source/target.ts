import type { DriverConnection } from "../driver/driver.ts";
import { describe } from "../errors/describe.ts";
import { ConfigurationError } from "../errors/errors.ts";
import type { Turns } from "../execution/turns.ts";
import type { Frame } from "../transaction/frame.ts";
import type { LineOfWork } from "../transaction/line-of-work.ts";
import type { Engine } from "./engine.ts";

/** What statements and transactions are aimed at: a data source's pool, or one held connection. */
export interface Target {
  readonly engine: Engine;
  readonly held: Held | undefined;
}

export interface Held {
  readonly connection: DriverConnection;
  /** A statement has a turn while it runs, and a transaction for as long as it is open. */
  readonly turns: Turns;
  /** A held connection is one line of work, so `begin` needs no scope on it. */
  readonly line: LineOfWork;
  readonly closing: AbortSignal;
  /** The transaction that has the turn. */
  frame: Frame | undefined;
  /** Settles when the latest transaction to ask for the turn has it, or has failed to begin. */
  beginning?: Promise<unknown>;
}

/** Everything that works on a data source has this property, so that it can stand for it. */
export const TARGET: unique symbol = Symbol("quern.target");

export function targetIn(value: unknown): Target | undefined {
  return (value as { [TARGET]?: Target } | null | undefined)?.[TARGET];
}

export function targetOf(value: unknown, who: string): Target {
  const target = targetIn(value);
  if (target !== undefined) return target;
  const hint =
    value instanceof Promise
      ? "; await it first"
      : typeof value === "string"
        ? "; call createDataSource(url) first"
        : "";
  throw new ConfigurationError(`${who} needs a data source or a held connection, not ${describe(value)}${hint}`);
}
