import { tracingChannel } from "node:diagnostics_channel";
import { type BoundValue, Encoded, OutParameter } from "../driver/bound-value.ts";
import type { Command, Dialect } from "../driver/dialect.ts";
import { warnOf } from "../errors/annotate.ts";
import { DataAccessError } from "../errors/errors.ts";

/** What `onStatement` and the tracing channel `quern:statement` are given. */
export interface StatementEvent {
  /** As sent, with placeholders. */
  readonly statement: string;
  /** Only with the option `traceValues`. */
  readonly values?: unknown[];
  /** From the call to its result, waiting for a connection included. It is 0 while the statement runs. */
  durationMs: number;
  /** The rows returned or, if there are none, the update count. */
  rowCount: number;
  error?: unknown;
}

const channel = tracingChannel<unknown, StatementEvent>("quern:statement");
const { start, end, asyncStart, asyncEnd, error: failed } = channel;

export class StatementEvents {
  readonly #dialect: Dialect;
  readonly #listener: ((event: StatementEvent) => unknown) | undefined;
  readonly #withValues: boolean;

  constructor(dialect: Dialect, listener: ((event: StatementEvent) => void) | undefined, withValues: boolean) {
    this.#dialect = dialect;
    this.#listener = listener;
    this.#withValues = withValues;
  }

  get wanted(): boolean {
    if (this.#listener !== undefined) return true;
    return (
      start.hasSubscribers ||
      asyncEnd.hasSubscribers ||
      failed.hasSubscribers ||
      end.hasSubscribers ||
      asyncStart.hasSubscribers
    );
  }

  /** Runs `work` as one published statement. Subscribers never see its result. */
  async observe<T>(
    command: Pick<Command, "text" | "values">,
    work: () => Promise<T>,
    rowCount: (result: T) => number,
  ): Promise<T> {
    if (!this.wanted) return work();
    const statement = this.#dialect.redact(command.text);
    // A statement that sets a password has it among its values, if not in its text.
    const values = this.#withValues && !/\bauth\b|pass|\bidentified\b|\bacl\s+setuser\b/i.test(statement);
    const event: StatementEvent = {
      statement,
      ...(values && { values: command.values.map(shownValue) }),
      durationMs: 0,
      rowCount: 0,
    };
    const started = performance.now();
    let result: T | undefined;
    const traced = async (): Promise<void> => {
      try {
        result = await work();
        event.rowCount = rowCount(result);
      } catch (error) {
        if (error instanceof DataAccessError) error.statement ??= statement;
        event.error = error;
        throw error;
      } finally {
        event.durationMs = performance.now() - started;
        void this.#notify(event);
      }
    };
    await channel.tracePromise(traced, event);
    return result as T;
  }

  async #notify(event: StatementEvent): Promise<void> {
    try {
      await this.#listener?.(event);
    } catch (error) {
      warnOf("onStatement", error);
    }
  }
}

/** A bound value as `render` and events show it. */
export function shownValue(value: BoundValue): unknown {
  if (value instanceof Encoded) return value.text;
  if (value instanceof OutParameter) return shownValue(value.value);
  return Array.isArray(value) ? value.map(shownValue) : value;
}
