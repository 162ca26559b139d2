import type { DriverConnection } from "../driver/driver.ts";
import { PoolTimeoutError } from "../errors/errors.ts";

/** How long every connection may sit under a paused stream before those who wait for one are told. */
const STALL_MS = 500;

type Refuse = (reason: unknown) => void;

/** Notices when no connection can ever come back, so that a caller fails at once and not at the pool's timeout. */
export class Starvation {
  readonly #borrowed: ReadonlySet<DriverConnection>;
  readonly #max: number;
  /** Connections whose owners are waiting for another, with how many such waits there are. */
  readonly #blocked = new Map<DriverConnection, number>();
  /** Connections under a stream whose loop is running its body. */
  readonly #paused = new Set<DriverConnection>();
  readonly #waiters = new Set<Refuse>();
  #timer: NodeJS.Timeout | undefined;

  constructor(borrowed: ReadonlySet<DriverConnection>, max: number) {
    this.#borrowed = borrowed;
    this.#max = max;
  }

  /** Notes a caller that waits while it keeps `holding`, until the returned function is called. Throws if it is hopeless. */
  watch(holding: readonly DriverConnection[], refuse: Refuse): () => void {
    const own = holding.filter((connection) => this.#borrowed.has(connection));
    const stop = (): void => {
      if (!this.#waiters.delete(refuse)) return;
      for (const connection of own) {
        const waits = (this.#blocked.get(connection) as number) - 1;
        if (waits === 0) this.#blocked.delete(connection);
        else this.#blocked.set(connection, waits);
      }
    };
    this.#waiters.add(refuse);
    for (const connection of own) this.#blocked.set(connection, (this.#blocked.get(connection) ?? 0) + 1);
    if (
      own.length > 0 &&
      this.#blocked.size >= this.#max &&
      [...this.#blocked.keys()].every((c) => this.#borrowed.has(c))
    ) {
      stop();
      throw new PoolTimeoutError(
        `all ${this.#max} connections belong to transactions that are waiting for a second one (REQUIRES_NEW or NOT_SUPPORTED), so none can come free; raise pool.max above the number of such transactions that run at once`,
      );
    }
    this.#watchStreams();
    return stop;
  }

  pause(connection: DriverConnection): void {
    this.#paused.add(connection);
    this.#watchStreams();
  }

  resume(connection: DriverConnection): void {
    this.#paused.delete(connection);
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  // Nothing tells a loop's own statement from another caller's, so a slow loop gets a moment to move on.
  #watchStreams(): void {
    if (this.#paused.size < this.#max || this.#waiters.size === 0) return;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      const problem = `all ${this.#max} connections are held by open streams, so a statement in a stream's loop cannot get one; raise pool.max, or run the loop in a transaction`;
      for (const refuse of this.#waiters) refuse(new PoolTimeoutError(problem));
    }, STALL_MS).unref();
  }
}
