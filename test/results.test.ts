import {
  Extractors,
  JdbcTemplate,
  Page,
  ParameterError,
  PoolTimeoutError,
  sql,
  TransactionClosedError,
  UnsupportedOperationError,
} from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { mariadb, sqlBackends } from "./fixture/databases.ts";
import { useMarks } from "./fixture/marks.ts";
import { series } from "./fixture/portable-sql.ts";

class Item {
  id;
  itemName;
}

async function collect(stream) {
  const all = [];
  for await (const row of stream) all.push(row);
  return all;
}

describe.each(sqlBackends)("results on %s", (backend) => {
  const db = useMarks(backend);
  const many = series(backend, 5000);

  beforeAll(async () => {
    await db.jdbc.execute("create table item (id integer primary key, item_name varchar(10))");
    await db.jdbc.bulkInsert(
      "item",
      Array.from({ length: 7 }, (_, at) => ({ id: at + 1, item_name: `i${at + 1}` })),
    );
  });

  describe("queryForStream", () => {
    test("it yields every row in order, with its index", async () => {
      const rows = await collect(db.jdbc.queryForStream(many, (row, index) => row.n - index));
      expect([rows.length, new Set(rows)]).toEqual([5000, new Set([1])]);
      expect(await collect(db.jdbc.queryForStream("select * from item where id > ?", Item, 99))).toEqual([]);
    });

    test("it reads no further than the loop asks, and leaving the loop frees the connection", async () => {
      const seen = [];
      const endless =
        backend === "postgres" ? "select generate_series(1, 2000000000) as n" : series(backend, 2_000_000_000);
      for await (const n of db.jdbc.queryForStream(endless, Number)) {
        expect(db.ds.stats().borrowed).toBe(1);
        if (seen.push(n) === 3) break;
      }
      expect([seen, db.ds.stats().borrowed]).toEqual([[1, 2, 3], 0]);
    });

    test("a stream that is never read takes no connection, and one that fails frees its own", async () => {
      db.jdbc.queryForStream(many);
      await expect(collect(db.jdbc.queryForStream("select * from nowhere"))).rejects.toMatchObject({
        name: "BadGrammarError",
      });
      await expect(collect(db.jdbc.queryForStream("select ?"))).rejects.toThrow(ParameterError);
      await expect(collect(db.jdbc.queryForStream(many, Date))).rejects.toMatchObject({ name: "TypeConversionError" });
    });

    test.each(["the pool", "a transaction", "a held connection"])(
      "statements in the loop's body work on %s",
      async (place) => {
        await using connection = await db.ds.getConnection();
        const jdbc = place === "a held connection" ? new JdbcTemplate(connection) : db.jdbc;
        const loop = async () => {
          let rows = 0;
          for await (const n of jdbc.queryForStream(many, Number)) {
            if (n === 2000) await db.mark("plain", jdbc);
            if (n === 4000) await jdbc.transaction(() => db.mark("nested", jdbc), { propagation: "NESTED" });
            rows++;
          }
          return rows;
        };
        expect(await (place === "a transaction" ? jdbc.transaction(loop) : loop())).toBe(5000);
        expect(await db.stored()).toEqual(["nested", "plain"]);
      },
    );

    test("a statement in the body fails with the reason when streams hold every connection", async () => {
      const { jdbc } = db.open({ pool: { max: 1, acquireTimeoutMs: 600_000 } });
      const loop = async () => {
        for await (const _ of jdbc.queryForStream(many)) await jdbc.transaction(() => db.mark("a", jdbc));
      };
      await expect(loop()).rejects.toSatisfy(
        (error) => error instanceof PoolTimeoutError && /open streams/.test(error.message),
      );
    });

    test("a stream belongs to the transaction in which it was made, which commits over it", async () => {
      const [unread, begun] = await db.jdbc.transaction(async () => {
        await db.mark("a");
        const stream = db.jdbc.queryForStream(many);
        await stream.next();
        return [db.jdbc.queryForStream(many), stream];
      });
      await expect(unread.next()).rejects.toThrow(TransactionClosedError);
      await expect(collect(begun)).rejects.toThrow(TransactionClosedError);
      expect(await db.stored()).toEqual(["a"]);
    });

    test("an abort frees the connection even while nobody reads", async () => {
      const controller = new AbortController();
      const stream = db.jdbc.with({ signal: controller.signal, readOnly: true }).queryForStream(many);
      await stream.next();
      controller.abort("enough");
      await expect.poll(() => db.ds.stats().borrowed).toBe(0);
      await expect(stream.next()).rejects.toBe("enough");
    });
  });

  describe("queryForPage", () => {
    test.each([
      ["a plain select", "select id from item order by id desc", [4, 3, 2], 7],
      ["a trailing semicolon and comment", "select id from item order by id; -- all", [4, 5, 6], 7],
      ["a comment at the end", "select id from item order by id -- limit 1", [4, 5, 6], 7],
      ["a CTE", "with few as (select id from item order by id limit 5) select id from few order by id desc", [2, 1], 5],
      ["a union", "select id from item union all select id + 10 from item order by 1 desc", [14, 13, 12], 14],
      ["groups", "select id % 6 as r from item group by id % 6 order by r", [3, 4, 5], 6],
      ["its own limit", "select id from item order by id desc limit 6", [4, 3, 2], 6],
      ["a lock", `select id from item order by id${backend === "sqlite" ? "" : " for update"}`, [4, 5, 6], 7],
      [
        "a tag, with a value in its order",
        sql`select id from item where id > ${1} order by abs(id - ${7})`,
        [4, 3, 2],
        6,
      ],
    ])("it pages %s", async (_, statement, data, totalCount) => {
      const totalPages = Math.ceil(totalCount / 3);
      expect(await db.jdbc.queryForPage(statement, Number, { page: 1, size: 3 })).toEqual({
        data,
        totalCount,
        totalPages,
        page: 1,
        size: 3,
      });
    });

    test.runIf(backend !== "sqlite")("it pages a select with an offset alone, or in parentheses", async () => {
      const page = (statement) => db.jdbc.queryForPage(statement, Number, { page: 0, size: 2 });
      // MySQL has no offset without a limit.
      const skip = backend === "mysql" && !mariadb ? "limit 1, 99" : "offset 1 rows";
      expect(await page(`select id from item order by id desc ${skip}`)).toMatchObject({ data: [6, 5], totalCount: 6 });
      expect(await page("(select id from item order by id desc limit 3)")).toMatchObject({
        data: [7, 6],
        totalCount: 3,
      });
    });

    test("a page past the end is empty and has the totals, and pages can count from 1", async () => {
      const statement = "select id from item @{and, id > :id} order by id";
      expect(await db.jdbc.queryForPage(statement, { id: 2 }, Page.of(9, 2))).toMatchObject({
        data: [],
        totalCount: 5,
        totalPages: 3,
      });
      const second = Page.of(1, 2, { first: 1 }).next();
      expect(await db.jdbc.queryForPage(statement, undefined, {}, second)).toMatchObject({
        data: [{ id: 3 }, { id: 4 }],
        page: 2,
      });
    });

    test("a wrong page, or anything but a select, is refused", async () => {
      for (const page of [{ page: -1, size: 1 }, { page: 0, size: 0 }, { page: "1", size: 1 }, undefined]) {
        await expect(db.jdbc.queryForPage("select 1", page)).rejects.toThrow(ParameterError);
      }
      await expect(db.jdbc.queryForPage("delete from item", { page: 0, size: 1 })).rejects.toThrow("one select");
    });
  });

  describe("query", () => {
    const two = "select id, item_name from item where id < ? order by id";
    const [first, second] = [1, 2].map((id) => ({ id, item_name: `i${id}` }));
    const items = [1, 2].map((id) => Object.assign(new Item(), { id, itemName: `i${id}` }));

    test.each([
      [
        "a function",
        (set) => [set.columns, [...set]],
        [
          ["id", "item_name"],
          [first, second],
        ],
      ],
      ["list of a class", Extractors.list(Item), items],
      ["list through a mapper", Extractors.list((row) => row.id), [1, 2]],
      ["maps by column", Extractors.maps(), [first, second]],
      ["maps by property", Extractors.maps(Item), items.map((item) => ({ ...item }))],
      [
        "indexBy a column",
        Extractors.indexBy("id"),
        new Map([
          [1, first],
          [2, second],
        ]),
      ],
      [
        "indexBy a property",
        Extractors.indexBy("itemName", Item),
        new Map([
          ["i1", items[0]],
          ["i2", items[1]],
        ]),
      ],
      [
        "pairs",
        Extractors.pairs(String, String),
        new Map([
          ["1", "i1"],
          ["2", "i2"],
        ]),
      ],
      ["filter", Extractors.filter((item) => item.id > 1, Item), [items[1]]],
    ])("it extracts with %s", async (_, extractor, expected) => {
      expect(await db.jdbc.query(two, 3, extractor)).toStrictEqual(expected);
    });

    test("eachRow streams, and waits for its callback", async () => {
      const marking = Extractors.eachRow((n, index) => (n % 2500 === 0 ? db.mark(`${n}:${index}`) : undefined), Number);
      expect(await db.jdbc.query(many, marking)).toBe(5000);
      expect(await db.stored()).toEqual(["2500:2499", "5000:4999"]);
    });

    test("multiple reads each result as its own type", async () => {
      const statements = `${two}; delete from mark; select count(*) from item`;
      expect(await db.jdbc.query(statements, 3, Extractors.multiple(Item, Number))).toStrictEqual([items, [7]]);
    });
  });

  describe("multipleExecute", () => {
    test("it gives each statement's result, with the values shared out", async () => {
      expect(
        await db.jdbc.multipleExecute("insert into mark values (?), (';'); select name from mark where name = ?;", [
          "a",
          "a",
        ]),
      ).toEqual([
        { columns: [], rows: [], updateCount: 2 },
        { columns: ["name"], rows: [{ name: "a" }], updateCount: 0 },
      ]);
    });

    test("it stops at the first failure, and names that statement", async () => {
      const outcome = db.jdbc.multipleExecute(
        "insert into mark values ('a'); select * from nowhere; insert into mark values ('b')",
      );
      await expect(outcome).rejects.toMatchObject({ statement: expect.stringMatching(/^\s*select \* from nowhere$/) });
      expect(await db.stored()).toEqual(["a"]);
    });
  });

  test("call gives out and inout parameters where there are procedures", async () => {
    const call = () => db.jdbc.call("{call grow(#{step}, #{n, mode=inout}, #{label, mode=out})}", { step: 2, n: 40 });
    if (backend === "sqlite") return expect(call()).rejects.toThrow(UnsupportedOperationError);
    const head = "create procedure grow(in step integer, inout n integer, out label varchar(9))";
    const body =
      backend === "postgres"
        ? "language plpgsql as $$ begin n := n + step; label := 'grown'; end $$"
        : "begin set n = n + step; set label = 'grown'; end";
    await db.jdbc.execute(`${head} ${body}`);
    expect((await call()).out).toEqual({ n: 42, label: "grown" });
    await expect(db.jdbc.execute("call grow(1, 1, #{label, mode=out})")).rejects.toThrow("only call() can read");
  });
});
