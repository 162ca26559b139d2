import type { Result } from "../driver/result.ts";
import type { Statement } from "../statement/sql.ts";
import { BatchStream } from "./batch-stream.ts";
import type { Executor } from "./executor.ts";
import { onAbort } from "./on-abort.ts";

type ReadBatch<T> = (batch: Result, firstIndex: number) => T[] | Promise<T[]>;

const LEFT = Symbol("the loop was left");

/**
 * What `queryForStream` returns. It is no async generator: that would run in its reader's transaction and not its
 * creator's, could not be left while it waits for a message, and costs several promises a row.
 */
export class RowStream<T> implements AsyncIterableIterator<T> {
  readonly #executor: Executor;
  readonly #statement: Statement;
  readonly #read: ReadBatch<T>;
  readonly #batches: BatchStream | undefined;
  #items: T[] = [];
  #at = 0;
  #rowCount = 0;
  #filling: Promise<void> | undefined;
  #ending: Promise<void> | undefined;
  /** What the next `next` will throw. */
  #failure: { error: unknown } | undefined;
  #stopListening: (() => void) | undefined;
  #publish: ((failure?: { error: unknown }) => void) | undefined;
  #started = false;

  constructor(executor: Executor, statement: Statement, args: unknown, read: ReadBatch<T>) {
    this.#executor = executor;
    this.#statement = statement;
    this.#read = read;
    try {
      this.#batches = new BatchStream(executor, statement, args);
    } catch (error) {
      this.#failure = { error };
      this.#ending = Promise.resolve();
    }
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T>> {
    if (this.#at < this.#items.length && this.#filling === undefined) {
      return Promise.resolve({ done: false, value: this.#items[this.#at++] as T });
    }
    return this.#advance();
  }

  async return(): Promise<IteratorResult<T>> {
    await this.#stop(LEFT);
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure !== undefined && this.#started && !this.#executor.settings.signal?.aborted)
      throw this.#annotated(failure.error);
    return { done: true, value: undefined };
  }

  async #advance(): Promise<IteratorResult<T>> {
    while (this.#at >= this.#items.length && this.#ending === undefined) {
      this.#filling ??= this.#fill().finally(() => {
        this.#filling = undefined;
      });
      await this.#filling;
    }
    if (this.#at < this.#items.length) return { done: false, value: this.#items[this.#at++] as T };
    await this.#ending;
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure !== undefined) throw this.#annotated(failure.error);
    return { done: true, value: undefined };
  }

  async #fill(): Promise<void> {
    if (!this.#started) this.#start();
    try {
      const batch = await this.#batches?.next();
      if (batch !== undefined) {
        const items = await this.#read(batch, this.#rowCount);
        this.#rowCount += batch.rows.length;
        if (this.#ending === undefined) [this.#items, this.#at] = [items, 0];
        return;
      }
    } catch (error) {
      if (error !== LEFT) this.#failure ??= { error };
    }
    this.#ending ??= this.#close();
  }

  #start(): void {
    const { engine, settings } = this.#executor;
    const { signal } = settings;
    this.#started = true;
    // The connection is freed when the signal aborts, even if nobody is reading.
    this.#stopListening = signal && onAbort(signal, () => void this.#stop(signal.reason));
    if (!engine.events.wanted) return;
    const command = this.#batches?.command ?? { text: String(this.#statement), values: [] };
    const whole = new Promise<void>((resolve, reject) => {
      this.#publish = (failure) => (failure === undefined ? resolve() : reject(failure.error));
    });
    // The reader is given the error; here it has only to be published.
    engine.events
      .observe(
        command,
        () => whole,
        () => this.#rowCount,
      )
      .catch(() => {});
  }

  #stop(reason: unknown): Promise<void> {
    if (reason !== LEFT) this.#failure ??= { error: reason };
    this.#items = [];
    if (this.#filling !== undefined) this.#batches?.interrupt(reason);
    this.#ending ??= this.#filling?.then(() => this.#close()) ?? this.#close();
    return this.#ending;
  }

  async #close(): Promise<void> {
    this.#stopListening?.();
    try {
      await this.#batches?.close();
    } catch (error) {
      this.#failure ??= { error };
    }
    this.#publish?.(this.#failure);
  }

  #annotated(error: unknown): unknown {
    return this.#executor.annotate(error, this.#batches?.command ?? this.#statement);
  }
}
