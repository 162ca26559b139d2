import { type Driver, type DriverFactory, readSharing } from "@quern/core";
import { Connector } from "./connecting/connector.ts";
import { parseMysqlUrl } from "./connecting/mysql-url.ts";
import { mysqlDialect } from "./language/mysql-dialect.ts";
import { isPlainRead } from "./language/statement-facts.ts";
import { MysqlConnection } from "./session/mysql-connection.ts";

/** MySQL and MariaDB, through `mysql2`. */
export const mysqlDriver: DriverFactory = (url, settings): Driver => {
  const connector = new Connector(parseMysqlUrl(url), settings);
  return {
    dialect: mysqlDialect,
    connect: async () => new MysqlConnection(await connector.open(), connector, settings),
    share: readSharing(settings, {
      isPlainRead: (text) => isPlainRead(text, mysqlDialect.lexicon),
      readOnlyCode: "ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION",
    }),
  };
};
