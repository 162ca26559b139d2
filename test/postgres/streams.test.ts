import { DataIntegrityError, DuplicateKeyError, JdbcTemplate, TransactionClosedError } from "quern";
import { beforeEach, describe, expect, test } from "vitest";
import { usePostgres } from "./use-postgres.ts";

const SERIES = "select generate_series(1, 5000)";

async function collect<T>(rows: AsyncIterable<T>, each?: (row: T) => unknown): Promise<T[]> {
  const all: T[] = [];
  for await (const row of rows) {
    all.push(row);
    await each?.(row);
  }
  return all;
}

describe.each(["direct", "through PgBouncer"] as const)("a stream %s", (route) => {
  const pg = usePostgres(route);
  beforeEach(async () => void (await pg.outside("create table t (id int primary key)")));

  test("reads only what is asked for, and leaves no cursor or transaction behind", async () => {
    await pg.outside("create sequence s");
    const pid = await pg.jdbc.queryForInt("select pg_backend_pid()");
    for await (const _ of pg.jdbc.queryForStream(`select nextval('s') from (${SERIES}) g; -- all`)) break;
    expect(await pg.outside("select last_value < 100 from s")).toEqual([[true]]);
    expect(await pg.outside(`select state from pg_stat_activity where pid = ${pid}`)).toEqual([["idle"]]);
    expect(await pg.jdbc.queryForList("select name from pg_cursors where name <> ''")).toEqual([]);
  });

  test("on a held connection stores the loop's writes at once, past a failure and an early exit", async () => {
    await using connection = await pg.ds.getConnection();
    const jdbc = new JdbcTemplate(connection);
    for await (const id of jdbc.queryForStream(SERIES, Number)) {
      if (id % 1000 !== 1) continue;
      await jdbc.execute("insert into t values (?)", [id]);
      expect(await pg.outside("select max(id) from t")).toEqual([[id]]);
      await expect(jdbc.execute("insert into t values (?)", [id])).rejects.toThrow(DuplicateKeyError);
      await jdbc.transaction(async (status) => {
        await jdbc.execute("delete from t");
        status.setRollbackOnly();
      });
      if (id > 2000) break;
    }
    expect(await pg.outside("select id from t order by id")).toEqual([[1], [1001], [2001]]);
  });

  test("on a held connection fails for its own later row, and not the loop's statement", async () => {
    await using connection = await pg.ds.getConnection();
    const jdbc = new JdbcTemplate(connection);
    const rows = jdbc.queryForStream("select n + 0 / (3000 - n) from generate_series(1, 5000) n", Number);
    const reading = collect(rows, (id) => id === 1 && jdbc.execute("insert into t values (1)"));
    await expect(reading).rejects.toThrow(DataIntegrityError);
    expect(await pg.outside("select id from t")).toEqual([[1]]);
  });

  test("can be read inside another on one connection, with or without a transaction", async () => {
    await using connection = await pg.ds.getConnection();
    const jdbc = new JdbcTemplate(connection);
    const nested = async () => {
      const inner: number[] = [];
      const outer = await collect(jdbc.queryForStream(SERIES), async () => {
        if (inner.length < 2) inner.push((await collect(jdbc.queryForStream(SERIES))).length);
      });
      return [outer.length, ...inner];
    };
    expect(await nested()).toEqual([5000, 5000, 5000]);
    expect(await jdbc.transaction(nested)).toEqual([5000, 5000, 5000]);
  });

  test("takes statements that cannot be a held cursor", async () => {
    expect(await collect(pg.jdbc.queryForStream(`insert into t ${SERIES} returning id`))).toHaveLength(5000);
    expect(await collect(pg.jdbc.queryForStream("select id from t for update"))).toHaveLength(5000);
    const deleted = "with gone as (delete from t where id < ? returning id) select * from gone";
    expect(await collect(pg.jdbc.queryForStream(deleted, Number, [3]))).toEqual([1, 2]);
    expect(await pg.outside("select count(*)::int from t")).toEqual([[4998]]);
  });

  test("ends with the savepoint that it began in, and spares the transaction", async () => {
    await pg.jdbc.transaction(async () => {
      const begin = async (status: { setRollbackOnly(): void }) => {
        const rows = pg.jdbc.queryForStream(SERIES)[Symbol.asyncIterator]();
        await rows.next();
        status.setRollbackOnly();
        return { [Symbol.asyncIterator]: () => rows };
      };
      const rest = await pg.jdbc.transaction(begin, { propagation: "NESTED" });
      await expect(collect(rest)).rejects.toThrow(TransactionClosedError);
      await pg.jdbc.execute("insert into t values (1)");
    });
    expect(await pg.outside("select id from t")).toEqual([[1]]);
  });
});
