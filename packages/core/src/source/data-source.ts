import type { DriverFactory } from "../driver/driver.ts";
import { annotate } from "../errors/annotate.ts";
import { type PoolStats, sourceClosed } from "../pool/connection-pool.ts";
import { suspendedConnections } from "../transaction/line-of-work.ts";
import { Connection } from "./connection.ts";
import type { DataSourceOptions } from "./data-source-options.ts";
import { Engine } from "./engine.ts";
import { TARGET, type Target } from "./target.ts";

/** A database and the pool of connections to it. It connects on first use; whoever creates it closes it. */
export class DataSource implements AsyncDisposable {
  readonly #target: Target;

  /** @internal */
  constructor(url: string, driver: DriverFactory, options: DataSourceOptions) {
    this.#target = { engine: new Engine(url, driver, options), held: undefined };
  }

  /** @internal */
  get [TARGET](): Target {
    return this.#target;
  }

  /** Holds one connection until its `close()`. It can stand wherever a data source can. */
  async getConnection(): Promise<Connection> {
    const { engine } = this.#target;
    if (engine.closed) throw sourceClosed();
    engine.activity.enter();
    try {
      return new Connection(engine, await engine.pool.acquire(engine.closing, suspendedConnections(this.#target)));
    } catch (error) {
      throw annotate(error);
    } finally {
      engine.activity.leave();
    }
  }

  /** The pooled connections, replicas' included. */
  stats(): PoolStats {
    const total: PoolStats = { size: 0, idle: 0, borrowed: 0, waiting: 0 };
    for (const stats of this.#target.engine.pools.map((pool) => pool.stats())) {
      for (const name of Object.keys(total) as (keyof PoolStats)[]) total[name] += stats[name];
    }
    return total;
  }

  /**
   * Refuses new work, aborts blocking reads and subscriptions, waits for running statements and up to five seconds
   * for running transactions, then closes every connection. Safe to repeat.
   */
  close(): Promise<void> {
    return this.#target.engine.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
