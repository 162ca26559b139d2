import type { Dialect } from "../driver/dialect.ts";
import type { Driver, DriverFactory } from "../driver/driver.ts";
import { StatementEvents } from "../execution/statement-events.ts";
import { ConnectionPool, sourceClosed } from "../pool/connection-pool.ts";
import { ReplicaSet } from "../pool/replica-set.ts";
import { ResultReader } from "../rows/result-reader.ts";
import { StatementCompiler } from "../statement/statement-compiler.ts";
import { ValueEncoder } from "../values/value-encoder.ts";
import { Activity } from "./activity.ts";
import { type DataSourceOptions, driverSettings, poolSettings } from "./data-source-options.ts";

/** The working parts of one data source, shared by everything that uses it. */
export class Engine {
  readonly driver: Driver;
  readonly dialect: Dialect;
  readonly pool: ConnectionPool;
  readonly replicas: ReplicaSet;
  readonly compiler: StatementCompiler;
  readonly reader: ResultReader;
  readonly events: StatementEvents;
  readonly activity = new Activity();
  readonly timeoutMs: number | undefined;
  readonly mapUnderscoreToCamelCase: boolean;
  /** New work is refused from the moment that closing starts. */
  closed = false;
  readonly #closing = new AbortController();
  #closure: Promise<void> | undefined;

  constructor(url: string, factory: DriverFactory, options: DataSourceOptions) {
    const poolFor = (address: string): ConnectionPool =>
      new ConnectionPool(factory(address, driverSettings(options)), poolSettings(options));
    const encoder = new ValueEncoder(options.typeHandlers);
    this.pool = poolFor(url);
    this.driver = this.pool.driver;
    this.dialect = this.driver.dialect;
    this.replicas = new ReplicaSet(this.pool, (options.replicas ?? []).map(poolFor));
    this.compiler = new StatementCompiler({
      dialect: this.dialect,
      encoder,
      macros: new Map(Object.entries(options.macros ?? {})),
      rules: new Map(Object.entries(options.rules ?? {}).map(([name, rule]) => [name.toLowerCase(), rule])),
    });
    this.mapUnderscoreToCamelCase = options.mapUnderscoreToCamelCase ?? false;
    this.reader = new ResultReader(encoder, this.mapUnderscoreToCamelCase);
    this.events = new StatementEvents(this.dialect, options.onStatement, options.traceValues ?? false);
    this.timeoutMs = options.timeoutMs;
  }

  /** Aborts when closing starts, for work that would never end by itself. */
  get closing(): AbortSignal {
    return this.#closing.signal;
  }

  get pools(): ConnectionPool[] {
    return [this.pool, ...this.replicas.pools];
  }

  close(): Promise<void> {
    this.#closure ??= this.#close();
    return this.#closure;
  }

  async #close(): Promise<void> {
    this.closed = true;
    this.#closing.abort(sourceClosed());
    await this.activity.settled();
    this.activity.enter();
    await Promise.all(this.pools.map((pool) => pool.close()));
    this.activity.leave();
    this.activity.dispose();
  }
}
