import type { DriverConnection } from "../driver/driver.ts";
import { ConnectionError } from "../errors/errors.ts";
import type { ConnectionPool } from "./connection-pool.ts";

/** How long a replica that could not be reached is passed over. */
const REST_MS = 5000;

export interface Loan {
  readonly pool: ConnectionPool;
  readonly connection: DriverConnection;
}

/** Spreads read-only work over the replicas in turn, and gives it to the primary when none answers. */
export class ReplicaSet {
  readonly pools: readonly ConnectionPool[];
  readonly #primary: ConnectionPool;
  readonly #restsUntil = new Map<ConnectionPool, number>();
  #turn = 0;

  constructor(primary: ConnectionPool, pools: readonly ConnectionPool[]) {
    this.#primary = primary;
    this.pools = pools;
  }

  async acquire(signal: AbortSignal | undefined, holding: readonly DriverConnection[]): Promise<Loan> {
    const first = this.#turn++;
    for (let offset = 0; offset < this.pools.length; offset++) {
      const pool = this.pools[(first + offset) % this.pools.length] as ConnectionPool;
      if ((this.#restsUntil.get(pool) ?? 0) > performance.now()) continue;
      try {
        return { pool, connection: await pool.acquire(signal, holding) };
      } catch (error) {
        if (!(error instanceof ConnectionError)) throw error;
        this.#restsUntil.set(pool, performance.now() + REST_MS);
      }
    }
    return { pool: this.#primary, connection: await this.#primary.acquire(signal, holding) };
  }
}
