import { createPool, type Pool } from "generic-pool";
import type { Driver, DriverConnection, Lender } from "../driver/driver.ts";
import { ConnectionError, PoolTimeoutError } from "../errors/errors.ts";
import { onAbort } from "../execution/on-abort.ts";
import { limits } from "../limits.ts";
import { Starvation } from "./starvation.ts";

export interface PoolSettings {
  readonly max: number;
  readonly idleTimeoutMs: number;
  readonly acquireTimeoutMs: number;
}

export interface PoolStats {
  /** Connections that are open or opening. */
  size: number;
  idle: number;
  borrowed: number;
  /** Callers that are waiting for a connection. */
  waiting: number;
}

/** A failed attempt to connect. generic-pool retries a rejection in a hot loop, so it gets this instead. */
class Failure {
  readonly error: unknown;
  /** How many callers had asked when it failed. It is old news to any later one. */
  readonly asked: number;

  constructor(error: unknown, asked: number) {
    this.error = error;
    this.asked = asked;
  }
}

/** How long a returned connection stays at hand before generic-pool gets it, and starts to count it idle. */
const AT_HAND_MS = 20;

export const NO_CONNECTIONS: readonly DriverConnection[] = Object.freeze([]);

/** The connections to one server. */
export class ConnectionPool implements Lender {
  readonly driver: Driver;
  readonly starvation: Starvation;
  readonly #settings: PoolSettings;
  readonly #pool: Pool<DriverConnection | Failure>;
  readonly #borrowed = new Set<DriverConnection>();
  readonly #waiters = new Set<(reason: unknown) => void>();
  /** The last one returned, still on loan from generic-pool: a round through that is a tenth of a quick query. */
  #atHand: DriverConnection | undefined;
  #putAwayTimer: NodeJS.Timeout | undefined;
  #asked = 0;
  #closed = false;

  constructor(driver: Driver, settings: PoolSettings) {
    this.driver = driver;
    this.#settings = settings;
    this.starvation = new Starvation(this.#borrowed, settings.max);
    this.#pool = createPool<DriverConnection | Failure>(
      { create: () => this.#connect(), destroy: async (item) => (item instanceof Failure ? undefined : item.close()) },
      {
        max: settings.max,
        // The most recently used first, so that the others can grow idle and close.
        fifo: false,
        priorityRange: 2,
        idleTimeoutMillis: settings.idleTimeoutMs,
        evictionRunIntervalMillis: Math.ceil(settings.idleTimeoutMs / 2),
        numTestsPerEvictionRun: settings.max,
      },
    );
  }

  get spare(): number {
    const lent = this.#pool.borrowed - (this.#atHand ? 1 : 0);
    return Math.max(0, this.#settings.max - lent - this.#pool.pending);
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  stats(): PoolStats {
    const { size, available } = this.#pool;
    const idle = available + (this.#atHand ? 1 : 0);
    return { size, idle, borrowed: this.#borrowed.size, waiting: this.#waiters.size };
  }

  /** Lends a connection without a promise, if one is at hand. Otherwise `acquire` one. */
  take(): DriverConnection | undefined {
    const connection = this.#atHand;
    if (connection === undefined || connection.broken) return undefined;
    this.#atHand = undefined;
    this.#borrowed.add(connection);
    return connection;
  }

  /** `holding` are the connections that the caller keeps while it waits: those of its suspended transactions. */
  async acquire(signal?: AbortSignal, holding = NO_CONNECTIONS): Promise<DriverConnection> {
    const number = ++this.#asked;
    for (let again = false; ; again = true) {
      signal?.throwIfAborted();
      if (this.#closed) throw sourceClosed();
      this.#putAway();
      const ready = this.#pool.available > this.#pool.pending;
      const item = await (ready ? this.#pool.acquire() : this.#wait(signal, holding, again || holding.length > 0));
      if (!(item instanceof Failure) && !item.broken && !this.#closed) {
        this.#borrowed.add(item);
        return item;
      }
      void this.#pool.destroy(item);
      if (item instanceof Failure && item.asked >= number) throw item.error;
    }
  }

  /** A connection is lent again only when it is known to be as good as new. */
  release(connection: DriverConnection): void {
    if (!this.#borrowed.delete(connection)) return;
    const reusable = !connection.broken && !connection.dirty && connection.transaction === "none" && !this.#closed;
    if (!reusable) void this.#pool.destroy(connection);
    else if (this.#pool.pending > 0) void this.#pool.release(connection);
    else this.#keepAtHand(connection);
  }

  /** Resolves once the server has let go of the session, and so of its locks. */
  async destroy(connection: DriverConnection): Promise<void> {
    await connection.close();
    if (this.#borrowed.delete(connection)) await this.#pool.destroy(connection);
  }

  /** Closes every connection, lent or not. */
  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#putAwayTimer);
    this.#putAway();
    for (const refuse of this.#waiters) refuse(sourceClosed());
    await Promise.all([...this.#borrowed].map((connection) => this.destroy(connection)));
    await this.#pool.drain();
    await this.#pool.clear();
    await this.driver.close?.();
  }

  #keepAtHand(connection: DriverConnection): void {
    this.#putAway();
    this.#atHand = connection;
    this.#putAwayTimer ??= setTimeout(() => {
      this.#putAwayTimer = undefined;
      this.#putAway();
    }, AT_HAND_MS).unref();
  }

  #putAway(): void {
    if (this.#atHand !== undefined) void this.#pool.release(this.#atHand);
    this.#atHand = undefined;
  }

  async #connect(): Promise<DriverConnection | Failure> {
    try {
      if (this.#closed) throw sourceClosed();
      const connection = await this.driver.connect();
      if (!connection.broken) return connection;
      await connection.close();
      throw new ConnectionError("the server closed the connection as soon as it was made");
    } catch (error) {
      return new Failure(error, this.#asked);
    }
  }

  #wait(
    signal: AbortSignal | undefined,
    holding: readonly DriverConnection[],
    urgent: boolean,
  ): Promise<DriverConnection | Failure> {
    const { max, acquireTimeoutMs } = this.#settings;
    if (this.#pool.pending >= limits.waitingCallers) {
      throw new PoolTimeoutError(
        `${limits.waitingCallers} callers are waiting for a connection already; start less work at once`,
      );
    }
    return new Promise((resolve, reject) => {
      const leave = (): boolean => {
        clearTimeout(timer);
        stopListening?.();
        stopWatching();
        return this.#waiters.delete(refuse);
      };
      const refuse = (reason: unknown): void => {
        if (leave()) reject(reason);
      };
      const stopWatching = this.starvation.watch(holding, refuse);
      const stopListening = signal && onAbort(signal, () => refuse(signal.reason));
      const timer = setTimeout(() => {
        const { size } = this.#borrowed;
        const advice = "raise pool.max, or look for a connection, stream or transaction that was left open";
        refuse(
          size === 0
            ? new ConnectionError(`no connection could be made within ${acquireTimeoutMs} ms`)
            : new PoolTimeoutError(
                `no connection became free within ${acquireTimeoutMs} ms (${size} of ${max} in use); ${advice}`,
              ),
        );
      }, acquireTimeoutMs);
      this.#waiters.add(refuse);
      // generic-pool cannot withdraw a request, so what arrives for one that was given up goes straight back.
      this.#pool.acquire(urgent ? 0 : 1).then((item) => {
        if (leave()) resolve(item);
        else void (item instanceof Failure ? this.#pool.destroy(item) : this.#pool.release(item));
      }, refuse);
    });
  }
}

export function sourceClosed(): ConnectionError {
  return new ConnectionError("the data source is closed");
}
