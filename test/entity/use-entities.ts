import { LambdaTemplate, SchemaGenerator } from "quern";
import { beforeAll } from "vitest";
import type { SqlBackend } from "../fixture/databases.ts";
import { type TestDatabase, useDatabase } from "../fixture/use-database.ts";

export interface EntityDatabase extends TestDatabase {
  lambda: LambdaTemplate;
  /** Creates the tables of more classes. */
  create(...classes: (abstract new () => object)[]): Promise<unknown>;
  /** The texts of the statements that `work` sends. */
  sent(work: () => Promise<unknown>): Promise<string[]>;
}

/** A private database with the tables of these classes. */
export function useEntities(backend: SqlBackend, ...classes: (abstract new () => object)[]): EntityDatabase {
  let texts: string[] = [];
  const db = useDatabase(backend, { onStatement: ({ statement }) => void texts.push(statement) }) as EntityDatabase;
  db.create = (...more) => new SchemaGenerator(db.ds).createTables(...more);
  db.sent = async (work) => {
    texts = [];
    await work();
    return texts;
  };
  beforeAll(async () => {
    db.lambda = new LambdaTemplate(db.ds);
    await db.create(...classes);
  });
  return db;
}

export function make<T extends object>(type: new () => T, values: Partial<T>): T {
  return Object.assign(new type(), values);
}

export async function collect<T>(stream: AsyncIterable<T>): Promise<T[]> {
  const items: T[] = [];
  for await (const item of stream) items.push(item);
  return items;
}
