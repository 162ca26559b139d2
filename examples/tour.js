// A tour of Quern on embedded SQLite and a real Redis: npm start
import { createDataSource } from "quern";
import { createPrivateDatabase } from "../test/fixture/private-database.js";
import { startServer } from "../test/fixture/servers.js";
import { entities } from "./tour/entities.js";
import { mappers } from "./tour/mappers.js";
import { printStatement } from "./tour/print.js";
import { statements } from "./tour/statements.js";
import { transactions } from "./tour/transactions.js";

const server = await startServer("redis");
const database = await createPrivateDatabase("redis", server.url);
const options = { onStatement: printStatement, traceValues: true };
const sources = { sql: createDataSource("sqlite::memory:", options), redis: createDataSource(database.url, options) };

try {
  for (const part of [statements, transactions, mappers, entities]) await part(sources);
} finally {
  await Promise.all([sources.sql.close(), sources.redis.close()]);
  await database.drop();
  await server.stop();
}
