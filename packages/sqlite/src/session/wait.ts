import { ConcurrencyError } from "@quern/core";
import { isBusy } from "../binding/translate-error.ts";

const LONGEST_PAUSE_MS = 16;

/** All the waiting of one call, off the event loop. Its time starts at the first pause, and it can be aborted. */
export class Wait {
  readonly #limitMs: number;
  readonly #option: string;
  #deadline: number | undefined;
  #reason: Error | undefined;
  #wake: (() => void) | undefined;

  constructor(limitMs: number, option: string) {
    this.#limitMs = limitMs;
    this.#option = option;
  }

  /** Pauses until `wake`, or for `ms`. Rejects if it is aborted, or if the time was already up. */
  async pause(ms = Number.POSITIVE_INFINITY): Promise<void> {
    this.throwIfAborted();
    this.#deadline ??= performance.now() + this.#limitMs;
    const left = this.#deadline - performance.now();
    if (left <= 0) {
      throw new ConcurrencyError(
        `the database stayed locked for ${this.#limitMs} ms (${this.#option}): SQLite has one writer at a time, ` +
          "so keep transactions short, and mark those that only read as readOnly",
        { code: "SQLITE_BUSY" },
      );
    }
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      timer = setTimeout(resolve, Math.min(ms, left)).unref();
    });
    clearTimeout(timer);
    this.throwIfAborted();
  }

  /** Repeats `work` while a lock is in its way. Only polling can tell when another process lets go of one. */
  async retry<T>(work: () => T, onBusy?: () => void): Promise<T> {
    for (let ms = 1; ; ms = Math.min(ms * 2, LONGEST_PAUSE_MS)) {
      try {
        return work();
      } catch (error) {
        if (!isBusy(error)) throw error;
      }
      onBusy?.();
      await this.pause(Math.ceil(Math.random() * ms));
    }
  }

  wake(): void {
    this.#wake?.();
  }

  abort(reason: Error): void {
    this.#reason ??= reason;
    this.wake();
  }

  throwIfAborted(): void {
    if (this.#reason !== undefined) throw this.#reason;
  }
}
