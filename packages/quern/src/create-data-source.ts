import {
  ConfigurationError,
  checkDataSourceOptions,
  DataSource,
  type DataSourceOptions,
  type DriverFactory,
  suggestion,
} from "@quern/core";
import { mysqlDriver } from "@quern/mysql";
import { postgresDriver } from "@quern/postgres";
import { redisDriver } from "@quern/redis";
import { sqliteDriver } from "@quern/sqlite";

const DRIVERS = new Map<string, DriverFactory>([
  ["postgres", postgresDriver],
  ["postgresql", postgresDriver],
  ["mysql", mysqlDriver],
  ["mariadb", mysqlDriver],
  ["sqlite", sqliteDriver],
  ["redis", redisDriver],
  ["rediss", redisDriver],
  ["redis+cluster", redisDriver],
  ["rediss+cluster", redisDriver],
  ["redis+sentinel", redisDriver],
  ["rediss+sentinel", redisDriver],
]);

/** Returns at once, and connects on first use. A wrong URL or option is a `ConfigurationError`. */
export function createDataSource(url: string, options: DataSourceOptions = {}): DataSource {
  checkDataSourceOptions(options);
  const primary = withoutJdbcPrefix(url);
  const replicas = options.replicas?.map(withoutJdbcPrefix);
  const driver = options.driver ?? driverFor(primary);
  if (options.driver === undefined && replicas?.some((replica) => driverFor(replica) !== driver)) {
    throw new ConfigurationError("a replica must be the same kind of database as the primary");
  }
  return new DataSource(primary, driver, { ...options, replicas });
}

function withoutJdbcPrefix(url: string): string {
  if (typeof url !== "string" || url.trim() === "") {
    throw new ConfigurationError(
      `createDataSource needs a URL as a string, but got ${typeof url === "string" ? "an empty one" : typeof url}`,
    );
  }
  return url.trim().replace(/^jdbc:/i, "");
}

function driverFor(url: string): DriverFactory {
  // Only a scheme is ever quoted back: the rest may hold a password.
  const scheme = /^([a-z][a-z\d+.-]{0,30}):/i.exec(url)?.[1]?.toLowerCase() ?? "";
  const driver = DRIVERS.get(scheme);
  if (driver !== undefined) return driver;
  const hint = (scheme && suggestion(scheme, DRIVERS.keys())) || "; use postgres://, mysql://, sqlite: or redis://";
  throw new ConfigurationError(
    `${url.startsWith("://", scheme.length) ? `no driver for "${scheme}://"` : "the URL has no known scheme"}${hint}`,
  );
}
