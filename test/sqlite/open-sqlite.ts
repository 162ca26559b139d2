import { createDataSource, type DataSource, type DataSourceOptions, JdbcTemplate } from "quern";
import { expect, onTestFinished } from "vitest";
import { createDatabase } from "../fixture/databases.ts";

/** The URL of a file that does not exist yet, and is removed after the test. */
export async function fileUrl(): Promise<string> {
  const database = await createDatabase("sqlite");
  onTestFinished(database.drop);
  return database.url;
}

/** A data source that is closed after the test, which must leave no connection borrowed. */
export function open(url = "sqlite::memory:", options?: DataSourceOptions): { ds: DataSource; jdbc: JdbcTemplate } {
  const ds = createDataSource(url, options);
  onTestFinished(async () => {
    const { borrowed } = ds.stats();
    await ds.close();
    expect(borrowed).toBe(0);
  });
  return { ds, jdbc: new JdbcTemplate(ds) };
}

/** Runs `statement` in a transaction, which stays open until the function that this resolves to is called. */
export function holdOpen(jdbc: JdbcTemplate, statement: string): Promise<() => Promise<unknown>> {
  return new Promise((ready, failed) => {
    const ended: Promise<unknown> = jdbc.transaction(async () => {
      await jdbc.execute(statement);
      await new Promise<void>((finish) => {
        ready(() => {
          finish();
          return ended;
        });
      });
    });
    ended.catch(failed);
  });
}
