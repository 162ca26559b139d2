import type { DriverFactory, DriverSettings } from "../driver/driver.ts";
import { ConfigurationError } from "../errors/errors.ts";
import { checkOptionNames, checkWholeNumber } from "../errors/suggestion.ts";
import type { StatementEvent } from "../execution/statement-events.ts";
import type { PoolSettings } from "../pool/connection-pool.ts";
import type { Rule } from "../rules/user-rule.ts";
import type { TypeHandlers } from "../values/value-encoder.ts";

export interface DataSourceOptions {
  pool?: {
    /** The most connections to each server. Default 10. */
    max?: number;
    /** An unused connection closes after this long. Default 30,000. */
    idleTimeoutMs?: number;
    /** How long a caller waits for a connection. Default 30,000. */
    acquireTimeoutMs?: number;
  };
  /** Default 10,000. */
  connectTimeoutMs?: number;
  /** Every statement is cancelled after this long, except blocking reads and subscriptions. Default: never. */
  timeoutMs?: number;
  /** Servers for read-only transactions and `with({ readOnly: true })`. */
  replicas?: readonly string[];
  /** False keeps no prepared statements on the server, as a pooler such as PgBouncer needs. */
  prepare?: boolean;
  /** Plain rows get `userId` for the column `user_id`, and `bulkInsert` maps the other way. */
  mapUnderscoreToCamelCase?: boolean;
  typeHandlers?: TypeHandlers;
  /** Statement text for `@{macro, name}`. */
  macros?: Readonly<Record<string, string>>;
  /** Rules of your own, for `@{name, …}`. */
  rules?: Readonly<Record<string, Rule>>;
  /** Called after each statement. */
  onStatement?: (event: StatementEvent) => void;
  /** Puts the bound values into statement events. */
  traceValues?: boolean;
  /** False reads MySQL's `tinyint(1)` and `bit(1)` as numbers. */
  tinyIntAsBoolean?: boolean;
  /** The largest Redis key that a transaction copies to preview a command. Default 1 MiB. */
  previewLimitBytes?: number;
  /** Passed to the client library. */
  driverOptions?: Readonly<Record<string, unknown>>;
  /** For a database that Quern has no driver for: see `quern/driver`. */
  driver?: DriverFactory;
}

const KINDS: Record<keyof DataSourceOptions, "object" | "number" | "boolean" | "function"> = {
  pool: "object",
  connectTimeoutMs: "number",
  timeoutMs: "number",
  replicas: "object",
  prepare: "boolean",
  mapUnderscoreToCamelCase: "boolean",
  typeHandlers: "object",
  macros: "object",
  rules: "object",
  onStatement: "function",
  traceValues: "boolean",
  tinyIntAsBoolean: "boolean",
  previewLimitBytes: "number",
  driverOptions: "object",
  driver: "function",
};

export function checkDataSourceOptions(options: DataSourceOptions): void {
  checkOptionNames(options, Object.keys(KINDS), "option");
  for (const [name, value] of Object.entries(options)) {
    const kind = KINDS[name as keyof DataSourceOptions];
    if (kind === "number") checkWholeNumber(value, name, 1);
    else if (value !== undefined && (typeof value !== kind || value === null))
      refuse(`${name} must be of type ${kind}`);
  }
  const { pool = {}, replicas = [], macros = {}, rules = {} } = options;
  checkOptionNames(pool, ["max", "idleTimeoutMs", "acquireTimeoutMs"], "pool option");
  for (const [name, value] of Object.entries(pool)) checkWholeNumber(value, `pool.${name}`, 1);
  if (!Array.isArray(replicas) || replicas.some((url) => typeof url !== "string"))
    refuse("replicas must be an array of URLs");
  for (const [name, text] of Object.entries(macros))
    if (typeof text !== "string") refuse(`the macro "${name}" must be a string`);
  for (const [name, rule] of Object.entries(rules)) {
    if (!/^\w+$/.test(name)) refuse(`a rule's name is letters, digits and underscores, not "${name}"`);
    if (typeof rule?.render !== "function") refuse(`the rule "${name}" must be an object with render(values, text)`);
    checkWholeNumber(rule.values, `rules.${name}.values`, 0);
  }
}

export function poolSettings({ pool = {} }: DataSourceOptions): PoolSettings {
  return {
    max: pool.max ?? 10,
    idleTimeoutMs: pool.idleTimeoutMs ?? 30_000,
    acquireTimeoutMs: pool.acquireTimeoutMs ?? 30_000,
  };
}

export function driverSettings(options: DataSourceOptions): DriverSettings {
  const { max, acquireTimeoutMs } = poolSettings(options);
  return {
    connectTimeoutMs: options.connectTimeoutMs ?? 10_000,
    acquireTimeoutMs,
    maxConnections: max,
    prepare: options.prepare ?? true,
    tinyIntAsBoolean: options.tinyIntAsBoolean ?? true,
    previewLimitBytes: options.previewLimitBytes ?? 1024 * 1024,
    driverOptions: options.driverOptions ?? {},
  };
}

function refuse(problem: string): never {
  throw new ConfigurationError(problem);
}
