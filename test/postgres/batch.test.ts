import { describe, expect, test } from "vitest";
import { usePostgres } from "./use-postgres.ts";

const COUNT = 600;
const INSERT = "insert into t (id, other) values (?, ?)";
const rows = (other: (id: number) => unknown) => Array.from({ length: COUNT }, (_, id) => [id, other(id)]);

describe.each(["direct", "through PgBouncer"] as const)("a long batch of one insert, %s,", (route) => {
  const pg = usePostgres(route);
  const statements = async () => (await pg.outside("select count(distinct cmin::text)::int from t"))[0]?.[0];

  test("is one statement on the server, and stores what single inserts would", async () => {
    await pg.outside(`create table parent (id int primary key); insert into parent values (1);
      create table t (n serial, id int primary key, "Doc" jsonb, at timestamptz, bytes bytea, tags text[], note text,
        parent int default 1 references parent)`);
    const insert = 'insert into public.t (id, "Doc", at, bytes, tags, note) values (?, ?, ?, ?, ?, ?)';
    const values: unknown[] = [{ a: "\\\t" }, new Date(1e12), Buffer.from([0, 92, 255]), ['a"\\', null], "\\.\r\n\\N"];
    expect(
      await pg.jdbc.executeBatch(
        insert,
        Array.from({ length: COUNT }, (_, id) => [id, ...values]),
      ),
    ).toEqual(Array(COUNT).fill(1));
    expect(await statements()).toBe(1);

    await pg.jdbc.execute(insert, [COUNT, ...values]);
    expect(
      await pg.outside('select distinct n - id, "Doc", extract(epoch from at)::int, bytes, tags, note, parent from t'),
    ).toEqual([[1, ...values.with(1, 1e9), 1]]);
  });

  test.each([
    ["DuplicateKeyError", [5, 1]],
    ["DataIntegrityError", [-1, 2]],
    ["ParameterError", [-1, "\0"]],
  ])("names the entry of a %s, and leaves the transaction around it usable", async (name, bad) => {
    await pg.outside(`create table parent (id int primary key); insert into parent values (1);
      create table t (id int primary key, other int references parent)`);
    const batch = () => pg.jdbc.executeBatch(INSERT, rows(() => 1).with(550, bad));
    await expect(batch()).rejects.toMatchObject({ name, entry: 550 });
    await pg.jdbc.transaction(async () => {
      await pg.jdbc.execute(INSERT, [9999, 1]);
      await expect(batch()).rejects.toMatchObject({ name, entry: 550 });
    });
    expect(await pg.outside("select id from t")).toEqual([[9999]]);
  });

  test("fires a statement's trigger for each entry", async () => {
    await pg.outside(`create table t (id int, other int); create table log (n int);
      create function note() returns trigger language plpgsql as $$ begin insert into log values (1); return null; end $$;
      create trigger note after insert on t for each statement execute function note()`);
    await pg.jdbc.executeBatch(
      INSERT,
      rows(() => 1),
    );
    expect(await pg.outside("select count(*)::int from log")).toEqual([[COUNT]]);
  });

  test("lets a default's function see the entries before", async () => {
    await pg.outside(`create table t (id int, other int, seen int);
      create function seen() returns int language sql stable as 'select count(*)::int from t';
      alter table t alter seen set default seen()`);
    await pg.jdbc.executeBatch(
      INSERT,
      rows(() => 1),
    );
    expect(await pg.outside("select count(*)::int from t where seen = id")).toEqual([[COUNT]]);
  });

  test("refuses a reference to a later entry", async () => {
    await pg.outside("create table t (id int primary key, other int references t)");
    const batch = pg.jdbc.executeBatch(
      INSERT,
      rows((id) => (id === 7 ? 8 : null)),
    );
    await expect(batch).rejects.toMatchObject({ name: "DataIntegrityError", entry: 7 });
  });

  test("refuses values for a column that is always generated", async () => {
    await pg.outside("create table t (id int generated always as identity, other int)");
    await expect(
      pg.jdbc.executeBatch(
        INSERT,
        rows(() => 1),
      ),
    ).rejects.toMatchObject({ code: "428C9", entry: 0 });
  });
});
