import { createDataSource, type DataSource, type DataSourceOptions, JdbcTemplate } from "quern";
import { expect, onTestFinished } from "vitest";
import { createDatabase } from "../fixture/databases.ts";
import { waitUntil } from "../fixture/system/wait-until.js";

export interface Opened {
  readonly url: string;
  readonly ds: DataSource;
  readonly jdbc: JdbcTemplate;
}

/** A data source that is closed after the test, which must leave no connection borrowed. */
export function open(url: string, options?: DataSourceOptions): Opened {
  const ds = createDataSource(url, options);
  onTestFinished(async () => {
    const { borrowed } = ds.stats();
    await ds.close();
    expect(borrowed).toBe(0);
  });
  return { url, ds, jdbc: new JdbcTemplate(ds) };
}

/** A database of the test's own, after `statements` have run in it. */
export async function fresh(statements: readonly string[] = [], options?: DataSourceOptions): Promise<Opened> {
  const database = await createDatabase("mysql");
  onTestFinished(database.drop);
  const opened = open(database.url, options);
  for (const statement of statements) await opened.jdbc.execute(statement);
  return opened;
}

/** A template on one connection of `ds`, for as long as `work` runs. */
export async function onOneConnection<T>(ds: DataSource, work: (jdbc: JdbcTemplate) => Promise<T>): Promise<T> {
  await using connection = await ds.getConnection();
  return await work(new JdbcTemplate(connection));
}

/** The id of the session in this database that runs a statement with `text` in it, once there is one. */
export async function sessionRunning(jdbc: JdbcTemplate, text: string): Promise<number> {
  const database = await jdbc.queryForString("select database()");
  return waitUntil(`a session to run ${text}`, async () => {
    const sessions = await jdbc.queryForList("show full processlist");
    return sessions.find(({ db, Info }) => db === database && Info?.includes(text))?.Id;
  });
}

export async function sessionCounter(jdbc: JdbcTemplate, name: string): Promise<number> {
  return Number((await jdbc.queryForMap(`show session status like '${name}'`))?.Value);
}
