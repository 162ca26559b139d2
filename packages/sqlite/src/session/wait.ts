import { ConcurrencyError } from "@quern/core";

const LONGEST_PAUSE_MS = 16;

/** All the waiting of one call, off the event loop. Its time starts at the first pause, and it can be aborted. */
export class Wait {
  readonly #limitMs: number;
  readonly #option: string;
  #deadline: number | undefined;
  #pauseMs = 0.5;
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

  /** Pauses a little longer each time. Only polling can tell when another process lets go of a lock. */
  backOff(): Promise<void> {
    this.#pauseMs = Math.min(this.#pauseMs * 2, LONGEST_PAUSE_MS);
    return this.pause(Math.ceil(Math.random() * this.#pauseMs));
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
