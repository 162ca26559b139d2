import { ConfigurationError, type DriverFactory, readSharing } from "@quern/core";
import { connectionSettings } from "./connect/connection-settings.ts";
import { openWire } from "./connect/open-wire.ts";
import { type ConnectionContext, PostgresConnection } from "./session/postgres-connection.ts";
import { postgresDialect } from "./sql/postgres-dialect.ts";
import { isPlainRead } from "./sql/statement-traits.ts";

/** pg's options that would not do what they promise here, with what to use. */
const REFUSED_OPTIONS = new Map([
  ["connectionString", "the data source's URL"],
  ["query_timeout", "timeoutMs, which also stops the statement on the server"],
  ["types", "typeHandlers"],
  ["binary", "typeHandlers"],
]);

/** PostgreSQL through `pg`, which is imported on first connect. */
export const postgresDriver: DriverFactory = (url, settings) => {
  const target = connectionSettings(url, process.env);
  for (const [name, instead] of REFUSED_OPTIONS) {
    if (settings.driverOptions[name])
      throw new ConfigurationError(`driverOptions.${name} is not taken; use ${instead}`);
  }
  const context: ConnectionContext = {
    settings,
    schema: { current: 0 },
    open: (database = target.database) => openWire({ ...target, database }, settings),
  };
  return {
    dialect: postgresDialect,
    connect: async () => new PostgresConnection(await context.open(), context),
    share: readSharing(settings, { isPlainRead, readOnlyCode: "25006" }),
  };
};
