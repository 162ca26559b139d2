import { setImmediate } from "node:timers/promises";
import type { Command, Driver, DriverFactory, Result, RunOptions } from "@quern/core";
import { isBusy } from "./binding/translate-error.ts";
import { sqliteDialect } from "./language/sqlite-dialect.ts";
import { SqliteConnection } from "./session/sqlite-connection.ts";
import { Database } from "./storage/database.ts";
import { parseSqliteUrl } from "./storage/sqlite-url.ts";

/** SQLite, through `node:sqlite` or `@photostructure/sqlite`. */
export const sqliteDriver: DriverFactory = (url, settings): Driver => {
  const database = new Database(parseSqliteUrl(url), settings);

  // A statement runs from start to end without a pause, so one handle serves every caller who need not wait.
  function share(command: Command, options: RunOptions): Promise<Result> | undefined {
    const handle = database.sharedHandle;
    if (handle === undefined) return undefined;
    const statement = handle.statement(command);
    if (!statement.facts.shareable) return undefined;
    if (statement.facts.access === "write" && database.writers.taken) {
      database.writers.refuseSelfWait(options.suspended);
      return undefined;
    }
    try {
      const result = handle.run(statement, command, options);
      return database.owesTurn() ? setImmediate(result) : Promise.resolve(result);
    } catch (error) {
      return isBusy(error) ? undefined : Promise.reject(error);
    }
  }

  return {
    dialect: sqliteDialect,
    connect: async () => new SqliteConnection(await database.open(), database),
    share,
    close: async () => database.close(),
  };
};
