import { execFileSync } from "node:child_process";
import { Column, defineEntity, defineTypeHandler, Link, Table } from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { type SqlBackend, sqlBackends } from "../fixture/databases.ts";
import { series } from "../fixture/portable-sql.ts";
import { useEntities } from "./use-entities.ts";

class Line {
  id!: number;
  amount!: number;
}
class Invoice {
  id!: number;
  total!: number;
  lines!: Line[];
}
defineEntity(Invoice, { lines: Link(() => [Line]) });

describe.each(sqlBackends)("graphs on %s", (backend) => {
  const db = useEntities(backend);
  beforeAll(() =>
    db.jdbc.executeScript(`
      create table invoice (id integer primary key, total integer);
      create table line (id integer primary key, invoice_id integer, amount integer);
      insert into invoice select n, 5 from (${series(backend, 100_000)}) numbers;
      insert into line select id, id, 5 from invoice where id % 100 = 1;
      create index line_invoice on line (invoice_id);`),
  );

  test("100,000 roots take as many statements as 10", async () => {
    let all: Invoice[] = [];
    const few = await db.sent(() => db.lambda.query(Invoice).limit(10).queryForList());
    const many = await db.sent(async () => (all = await db.lambda.query(Invoice).queryForList()));
    expect([few.length, many.length]).toEqual([2, 2]);
    expect([all.length, all.filter(({ id, lines }) => lines[0]?.id === id).length]).toEqual([100_000, 1000]);
  });

  test("a stream loads its graphs only as they are asked for", async () => {
    const sent = await db.sent(async () => {
      let next = 3000;
      for await (const { id, lines } of db.lambda
        .query(Invoice)
        .le("id", 3000)
        .orderBy("id", "desc")
        .queryForStream()) {
        expect([id, lines.length]).toEqual([next--, id % 100 === 1 ? 1 : 0]);
        if (next === 2400) break;
      }
    });
    // All 3,000 would take six.
    expect(sent.filter((text) => text.includes("line")).length).toBeOneOf([2, 3]);
  });

  test("a write between two statements cannot give a graph that never existed", async () => {
    const change = (amount: number) => [
      `update invoice set total = ${amount} where id = 1`,
      `update line set amount = ${amount} where id = 1`,
    ];
    // The root's row is read after its statement and before the collection's.
    let pending = change(9);
    const pause = defineTypeHandler({
      write: (value) => value,
      read(value) {
        if (pending.length > 0) writeAndWait(backend, db.url, pending);
        pending = [];
        return value;
      },
    });
    class Paused extends Invoice {}
    defineEntity(Paused, Table("invoice"), { total: Column({ typeHandler: pause }) });
    expect(await db.lambda.query(Paused).findById(1)).toMatchObject({ total: 5, lines: [{ amount: 5 }] });
    expect(await db.lambda.query(Paused).findById(1)).toMatchObject({ total: 9, lines: [{ amount: 9 }] });
  });
});

const WRITERS = {
  postgres: `const c = new (require("pg").Client)(url); await c.connect(); for (const s of all) await c.query(s); await c.end();`,
  mysql: `const c = await require("mysql2/promise").createConnection(url); for (const s of all) await c.query(s); await c.end();`,
  sqlite: `const c = new (require("@photostructure/sqlite").DatabaseSync)(url.slice(7)); for (const s of all) c.exec(s); c.close();`,
};

/** Commits statements from another process, and blocks until it has. */
function writeAndWait(backend: SqlBackend, url: string, statements: string[]): void {
  const program = `(async (url, ...all) => { ${WRITERS[backend]} })(...process.argv.slice(1))`;
  execFileSync(process.execPath, ["-e", program, url, "begin", ...statements, "commit"], { timeout: 10_000 });
}
