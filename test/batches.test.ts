import { PassThrough, Readable } from "node:stream";
import {
  DataIntegrityError,
  DuplicateKeyError,
  JdbcTemplate,
  ParameterError,
  QueryTimeoutError,
  UnexpectedRollbackError,
  UnsupportedOperationError,
} from "quern";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { backends, sqlBackends } from "./fixture/databases.ts";
import { useMarks } from "./fixture/marks.ts";
import { binaryType } from "./fixture/portable-sql.ts";
import { useDatabase } from "./fixture/use-database.ts";

describe.each(backends)("executeBatch on %s", (backend) => {
  const db = useMarks(backend);
  const redis = backend === "redis";
  const insert = redis ? "RPUSH marks ?" : "insert into mark values (?)";

  test("it gives a count for each entry", async () => {
    expect(await db.jdbc.executeBatch(insert, [["a"], "b", ["c"]])).toEqual([1, 1, 1]);
    const remove = redis ? "LREM marks 0 :name" : "delete from mark where name = :name";
    expect(await db.jdbc.executeBatch(remove, [{ name: "a" }, { name: "z" }, { name: "c" }])).toEqual([1, 0, 1]);
    expect(await db.jdbc.executeBatch(insert, [])).toEqual([]);
    expect(await db.stored()).toEqual(["b"]);
  });

  test("an entry that cannot be bound is named, and nothing is sent", async () => {
    await expect(db.jdbc.executeBatch(insert, [["a"], ["b", "c"]])).rejects.toMatchObject({
      name: "ParameterError",
      entry: 1,
    });
    await expect(db.jdbc.executeBatch(insert, "abc")).rejects.toThrow(ParameterError);
    expect(await db.stored()).toEqual([]);
  });

  test("it belongs to the caller's transaction", async () => {
    await db.jdbc.transaction(async (status) => {
      expect(await db.jdbc.executeBatch(insert, ["a", "b"])).toEqual([1, 1]);
      expect(await db.stored(db.jdbc)).toEqual(["a", "b"]);
      status.setRollbackOnly();
    });
    expect(await db.stored()).toEqual([]);
  });

  test.runIf(!redis)(
    "an entry that fails is named and undoes the batch, but not the transaction around it",
    async () => {
      const names = Array.from({ length: 1000 }, (_, index) => `n${index === 777 ? 3 : index}`);
      const failure = { name: "DuplicateKeyError", entry: 777, message: expect.stringContaining("(entry 777)") };
      await expect(db.jdbc.executeBatch(insert, names)).rejects.toMatchObject(failure);
      await db.jdbc.transaction(async () => {
        await db.mark("a");
        await expect(db.jdbc.executeBatch(insert, names)).rejects.toMatchObject(failure);
        await db.mark("b");
      });
      expect(await db.stored()).toEqual(["a", "b"]);
    },
  );

  test.runIf(redis)("what needs SQL says so", async () => {
    await expect(db.jdbc.bulkInsert("t", [{ a: 1 }])).rejects.toThrow(UnsupportedOperationError);
    await expect(db.jdbc.queryForPage("KEYS *", { page: 0, size: 1 })).rejects.toThrow(UnsupportedOperationError);
    await expect(db.jdbc.call("PING")).rejects.toThrow(UnsupportedOperationError);
  });
});

describe.each(sqlBackends)("bulkInsert on %s", (backend) => {
  const db = useDatabase(backend);
  const count = (table = "item") => db.other.queryForInt(`select count(*) from ${table}`);

  function* items(total, change = (row) => row) {
    for (let id = 0; id < total; id++) yield change({ id, item_name: `item ${id}` });
  }

  beforeAll(async () => {
    for (const table of ["item", "twin"])
      await db.jdbc.execute(`create table ${table} (id integer primary key, item_name text not null, note text)`);
  });
  beforeEach(() => db.jdbc.multipleExecute("delete from item; delete from twin"));

  test("it stores every row, and reports its progress", async () => {
    const progress = [];
    expect(await db.jdbc.bulkInsert("item", items(25_001), { onProgress: (rows) => progress.push(rows) })).toBe(25_001);
    expect(progress).toEqual([10_000, 20_000, 25_001]);
    expect(await db.other.queryForMap("select * from item where id = 25000")).toEqual({
      id: 25_000,
      item_name: "item 25000",
      note: null,
    });
    expect([await count(), await db.jdbc.bulkInsert("item", [])]).toEqual([25_001, 0]);
  });

  test("rows far larger in all than one packet go in", async () => {
    const note = "é".repeat(30_000);
    expect(
      await db.jdbc.bulkInsert(
        "item",
        items(400, (row) => ({ ...row, note })),
      ),
    ).toBe(400);
    expect(await db.other.queryForString("select note from item where id = 399")).toBe(note);
  });

  test("a late failure, of a row or of the source, stores nothing", async () => {
    const failing = (change) =>
      db.jdbc.bulkInsert(
        "item",
        items(12_000, (row) => (row.id === 11_000 ? change(row) : row)),
      );
    await expect(failing((row) => ({ ...row, id: 1 }))).rejects.toThrow(DuplicateKeyError);
    await expect(failing(({ id }) => ({ id }))).rejects.toThrow(DataIntegrityError);
    await expect(failing(() => JSON.parse("{"))).rejects.toThrow(SyntaxError);
    await expect(failing((row) => ({ ...row, note: "lost" }))).rejects.toMatchObject({
      name: "ParameterError",
      entry: 11_000,
    });
    expect(await count()).toBe(0);
  });

  test("columns chooses the properties, and camel case maps to underscores when the data source says so", async () => {
    const { jdbc } = db.open({ mapUnderscoreToCamelCase: true });
    const rows = [
      { id: 1, itemName: "a", other: 1 },
      { id: 2, itemName: "b", note: "n" },
    ];
    await jdbc.bulkInsert("item", rows, { columns: ["id", "itemName", "note"] });
    expect(await jdbc.queryForList("select * from item order by id")).toEqual([
      { id: 1, itemName: "a", note: null },
      rows[1],
    ]);
  });

  test("a source may reuse one object and one Buffer for every row", async () => {
    await db.jdbc.execute(`create table blobs (data ${binaryType[backend]})`);
    function* reused() {
      const row = { data: Buffer.alloc(1) };
      for (row.data[0] = 1; row.data[0] < 3; row.data[0]++) yield row;
    }
    await db.jdbc.bulkInsert("blobs", reused());
    expect(await db.other.queryForList("select data from blobs order by 1", Buffer)).toEqual([
      Buffer.of(1),
      Buffer.of(2),
    ]);
  });

  test("names are quoted, so they cannot carry SQL", async () => {
    await expect(db.jdbc.bulkInsert("item (id, item_name) values (1, 'x') --", [{ id: 1 }])).rejects.toMatchObject({
      name: "BadGrammarError",
    });
    expect(await count()).toBe(0);
  });

  test.each(["a transaction", "a held connection"])("its source can be piped from a stream on %s", async (place) => {
    await db.jdbc.bulkInsert("item", items(12_000));
    await using connection = await db.ds.getConnection();
    const copy = (jdbc) =>
      jdbc.bulkInsert(
        "twin",
        Readable.from(jdbc.queryForStream("select * from item")).pipe(new PassThrough({ objectMode: true })),
      );
    expect(
      await (place === "a transaction" ? db.jdbc.transaction(() => copy(db.jdbc)) : copy(new JdbcTemplate(connection))),
    ).toBe(12_000);
    expect(await count("twin")).toBe(12_000);
  });

  test("when an async source fails in a transaction, it is undone alone unless other statements ran meanwhile", async () => {
    await db.jdbc.bulkInsert("item", items(25_000));
    async function* failing(between) {
      for await (const row of db.jdbc.queryForStream("select * from item order by id")) {
        if (row.id === 11_000) await between();
        yield row.id === 12_000 ? { ...row, id: 0 } : row;
      }
    }
    const attempt = (between) =>
      db.jdbc.transaction(async () => {
        await expect(db.jdbc.bulkInsert("twin", failing(between))).rejects.toThrow(DuplicateKeyError);
        await db.jdbc.execute("insert into twin values (-1, 'after', null)").catch(() => {});
      });
    await expect(attempt(() => db.jdbc.execute("delete from item where id = 1"))).rejects.toThrow(
      UnexpectedRollbackError,
    );
    await attempt(() => {});
    expect([await count(), await count("twin")]).toEqual([25_000, 1]);
  });

  test("a source that stalls does not outlast the timeout", async () => {
    async function* stalling() {
      yield* items(1);
      await new Promise(() => {});
    }
    await expect(db.jdbc.with({ timeoutMs: 100 }).bulkInsert("item", stalling())).rejects.toThrow(QueryTimeoutError);
    await expect(db.jdbc.transaction(() => db.jdbc.bulkInsert("item", stalling()), { timeoutMs: 100 })).rejects.toThrow(
      QueryTimeoutError,
    );
    expect(await count()).toBe(0);
  });

  test("its source can be a stream from the same database, in a transaction or not", async () => {
    await db.jdbc.bulkInsert("item", items(15_000));
    const copy = () => db.jdbc.bulkInsert("twin", db.jdbc.queryForStream("select * from item"));
    await db.jdbc.transaction(async (status) => {
      expect(await copy()).toBe(15_000);
      status.setRollbackOnly();
    });
    expect([await copy(), await count("twin")]).toEqual([15_000, 15_000]);
  });
});
