import {
  ArrayColumn,
  CalculatedColumn,
  Column,
  createDataSource,
  defineEntity,
  enumByCode,
  GroupBy,
  LambdaTemplate,
  Link,
  Other,
  SchemaGenerator,
  Table,
  With,
} from "quern";
import { GridDataProvider, type GridGroup, type GridQuery } from "quern/grid";
import { beforeAll, describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { useDatabase } from "../fixture/use-database.ts";
import { createStaff, Employee, staff } from "./staff.ts";

enum Level {
  Low = 1,
  High = 2,
}

class Device {
  id = 0;
  label = "";
  serial = 0n;
  photo = Buffer.alloc(0);
  settings: object = {};
  ports: number[] = [];
  token = "";
  cost = "";
  level = Level.Low;
  startsAt = "";
}
defineEntity(Device, {
  ports: ArrayColumn({ type: "jsonb", elementType: "integer" }),
  token: Column({ type: "uuid" }),
  cost: Column({ type: "decimal(12, 2)" }),
  level: Column({ typeHandler: enumByCode(Level) }),
  startsAt: Column({ type: "time" }),
});
const TOKEN = "0b1e2c3d-0000-4000-8000-00000000000a";
const devices = [
  {
    id: 1,
    label: "École",
    serial: 2n ** 62n + 1n,
    ports: [80, 443],
    cost: "9.50",
    level: Level.High,
    startsAt: "08:30:00",
  },
  { id: 2, label: "ecole", serial: 2n ** 62n, ports: [8], cost: "10.10", token: TOKEN.replace(/a$/, "b") },
  { id: 3, label: "ECOLE", serial: 5n, ports: [], cost: "0.20", token: TOKEN.replace(/a$/, "c") },
].map((own) =>
  Object.assign(
    new Device(),
    { photo: Buffer.from([255, 0]), settings: { big: 2n ** 60n }, token: TOKEN, startsAt: "17:00:00" },
    own,
  ),
);

class Senior {
  id!: number;
  age!: number;
}
defineEntity(Senior, With("select id, age from ${schema}.employee where age >= :least"));

class Headcount {
  active!: boolean;
  people!: number;
}
defineEntity(Headcount, [Table("employee"), GroupBy("active")], { people: CalculatedColumn("count(*)") });

class Note {
  id!: number;
  body!: string;
  dueOn!: string;
  extras!: object;
}
defineEntity(Note, { extras: Other({ prefix: "x_" }) });

describe.each(sqlBackends)("answers on %s", (backend) => {
  const db = useDatabase(backend);
  beforeAll(async () => {
    await createStaff(db.jdbc, backend);
    await new SchemaGenerator(db.ds).createTables(Device);
    await new LambdaTemplate(db.ds)
      .insert(Device)
      .applyEntity(...devices)
      .executeSumResult();
  });
  const grid = (): GridDataProvider => new GridDataProvider(db.ds);
  const idsOf = async <T>(query: GridQuery<T>, request: object): Promise<unknown[]> =>
    (await query.loadOptions({ select: ["id"], ...request }).executeDevExtreme()).data.map(
      (row) => (row as { id: number }).id,
    );
  const idsWhere = (test: (one: (typeof staff)[number]) => unknown): number[] => staff.filter(test).map(({ id }) => id);

  test("bigints, buffers and documents go through JSON.stringify", async () => {
    const totalSummary = ["sum", "max"].map((summaryType) => ({ selector: "serial", summaryType }));
    const request = {
      filter: ["serial", "4611686018427387905"],
      select: ["serial", "photo", "settings"],
      group: "serial",
      totalSummary,
    };
    const serial = "4611686018427387905";
    expect(JSON.parse(JSON.stringify(await grid().query(Device).loadOptions(request).executeDevExtreme()))).toEqual({
      data: [{ key: serial, count: 1, items: [{ serial, photo: "/wA=", settings: { big: "1152921504606846976" } }] }],
      totalCount: -1,
      groupCount: -1,
      summary: [serial, serial],
    });
  });

  test("declared types filter and sort as what they are", async () => {
    const query = grid().query(Device);
    expect(await idsOf(query, { sort: "cost" })).toEqual([3, 1, 2]);
    expect(await idsOf(query, { filter: ["cost", 9.5] })).toEqual([1]);
    expect(await idsOf(query, { filter: ["ports", "contains", 8] })).toEqual([2]);
    expect(await idsOf(query, { filter: ["ports", ">", 100] })).toEqual([1]);
    expect(await idsOf(query, { filter: ["token", TOKEN.toUpperCase()] })).toEqual([1]);
    expect(await idsOf(query, { filter: ["level", Level.High] })).toEqual([1]);
    expect(await idsOf(query, { filter: ["startsAt", "<=", "08:30"] })).toEqual([1]);
    expect(await idsOf(query, { filter: ["settings", "<>", null] })).toEqual([1, 2, 3]);
    await expect(idsOf(query, { filter: ["token", "x"] })).rejects.toThrow("needs a UUID");
    await expect(idsOf(query, { filter: ["level", 9] })).rejects.toThrow("cannot have that value");
    await expect(idsOf(query, { filter: ["settings", "x"] })).rejects.toThrow("can only be compared with null");
  });

  test("text ignores case and not accents, and rows land in their groups under any collation", async () => {
    const query = grid().query(Device);
    expect(await idsOf(query, { filter: ["label", "Ecole"] })).toEqual([2, 3]);
    const groups = (await query.loadOptions({ group: "label", select: ["id"] }).executeDevExtreme())
      .data as GridGroup[];
    expect(groups.flatMap(({ items }) => items)).toHaveLength(3);
    for (const { key, items } of groups) {
      const opened = await query
        .fields(["id", "label"])
        .agGridRequest({ rowGroupCols: [{ id: "label" }], groupKeys: [key] })
        .executeAgGrid();
      expect(opened.rowData).toMatchObject(items as object[]);
    }
  });

  test("a search is joined to the filter, and empty filters drop out", async () => {
    const query = grid().query(Employee);
    const search = { searchExpr: ["name", "address.city"], searchOperation: "startswith", searchValue: "B" };
    expect(await idsOf(query, { ...search, filter: [[], "or", ["active", true], "or", ["!", []]] })).toEqual(
      idsWhere(({ name, address, active }) => active && [name, address?.city].some((text) => /^b/i.test(text ?? ""))),
    );
  });

  test("a count query reads no rows, and nothing sums to 0", async () => {
    const query = grid().query(Employee);
    expect(await query.loadOptions({ isCountQuery: true, skip: 5, take: 1 }).executeDevExtreme()).toEqual({
      data: [],
      totalCount: 60,
      groupCount: -1,
    });
    const totalSummary = ["sum", "min", "max", "avg", "count"].map((summaryType) => ({
      selector: "salary",
      summaryType,
    }));
    expect((await query.loadOptions({ filter: ["id", 0], totalSummary }).executeDevExtreme()).summary).toEqual([
      0,
      null,
      null,
      null,
      0,
    ]);
  });

  test("a time without an offset is the zone's: the first if it comes twice, and later if it is skipped", async () => {
    const query = grid().query(Employee).timeZone("America/New_York");
    for (const [local, instant] of [
      ["11/3/2024 01:30:00", "2024-11-03T05:30:00.000Z"],
      ["3/10/2024 2:00", "2024-03-10T07:00:00.000Z"],
      ["3/10/2024 01:59:59.999", "2024-03-10T06:59:59.999Z"],
      ["2024-11-03T01:30:00-05:00", "2024-11-03T06:30:00.000Z"],
    ]) {
      const expected = idsWhere(({ seenAt }) => seenAt?.toISOString() === instant);
      expect(expected).not.toEqual([]);
      expect(await idsOf(query, { filter: ["seenAt", local] })).toEqual(expected);
    }
  });

  test("daylight saving holds in far years too", async () => {
    await db.manager.execute(async (status) => {
      status.setRollbackOnly();
      const instants = ["1850-07-01T04:56:01Z", "9000-07-01T04:30:00Z", "9000-12-01T04:30:00Z"];
      await db.jdbc.executeBatch(
        "insert into employee (id, seen_at) values (?, ?)",
        instants.map((text, at) => [100 + at, new Date(text)]),
      );
      const group = ["year", "month", "hour"].map((groupInterval) => ({
        selector: "seenAt",
        groupInterval,
        isExpanded: false,
      }));
      const query = grid()
        .query(Employee)
        .timeZone("America/New_York")
        .loadOptions({ filter: ["id", ">", 99], group });
      expect((await query.executeDevExtreme()).data).toMatchObject([
        { key: 1850, items: [{ key: 6, items: [{ key: 23 }] }] },
        {
          key: 9000,
          items: [
            { key: 7, items: [{ key: 0 }] },
            { key: 11, items: [{ key: 23 }] },
          ],
        },
      ]);
    });
  });

  test("With takes the schema and parameters, in counts and groups as well", async () => {
    const schema = { postgres: "public", mysql: new URL(db.url).pathname.slice(1), sqlite: "main" }[backend];
    const query = grid().query(Senior).schema(schema).withParameter("least", 20);
    const request = {
      group: { selector: "age", desc: true, isExpanded: false },
      take: 1,
      requireTotalCount: true,
      requireGroupCount: true,
    };
    expect(await query.loadOptions(request).executeDevExtreme()).toEqual({
      data: [{ key: 64, items: null, count: idsWhere(({ age }) => age === 64).length }],
      totalCount: idsWhere(({ age }) => (age ?? 0) >= 20).length,
      groupCount: 3,
    });
  });

  test("an entity of aggregates, without a key, is filtered and paged in a fixed order", async () => {
    const query = grid()
      .query(Headcount)
      .loadOptions({ filter: ["people", ">", 0], skip: 1 });
    expect((await query.executeDevExtreme()).data).toEqual(
      [false, true].map((active) => ({ active, people: idsWhere((one) => one.active === active).length })),
    );
  });

  test("an undeclared type is learned once the column has a value, and text may look like a date", async () => {
    await db.jdbc.executeScript(`
      create table note (id integer primary key, body varchar(20), due_on date, x_colour varchar(9));
      insert into note values (1, '2024-01-01', null, 'red'), (2, 'Soon', null, null)`);
    const query = grid().query(Note);
    const group = ["dueOn", { selector: "dueOn", groupInterval: "year", isExpanded: false }];
    const request = {
      filter: ["dueOn", "<>", "1/2/2024"],
      sort: "dueOn",
      group,
      groupSummary: { selector: "dueOn", summaryType: "max" },
    };
    expect((await query.loadOptions(request).executeDevExtreme()).data).toEqual([
      { key: null, count: 2, summary: [null], items: [{ key: null, count: 2, summary: [null], items: null }] },
    ]);
    await db.jdbc.executeUpdate("update note set due_on = '2024-01-02' where id = 2");
    expect(
      await idsOf(query, {
        filter: [
          ["dueOn", "1/2/2024"],
          ["body", "soon"],
        ],
      }),
    ).toEqual([2]);
    expect((await query.loadOptions({ select: "extras", take: 1 }).executeDevExtreme()).data).toEqual([
      { extras: { colour: "red" } },
    ]);
    await expect(idsOf(query, { sort: "extras.colour" })).rejects.toThrow('unknown field "extras.colour"');
  });

  test("AG Grid's groups have dotted fields nested, and its group column sorts them", async () => {
    const body = {
      rowGroupCols: [{ id: "team", field: "team.title" }],
      valueCols: [
        { id: "low", field: "team.id", aggFunc: "min" },
        { id: "rows", field: "team.id", aggFunc: "count" },
      ],
      sortModel: [{ colId: "ag-Grid-AutoColumn", sort: "desc" }],
      startRow: 0,
      endRow: 1,
    };
    const count = idsWhere(({ team }) => team?.id === 2).length;
    expect(await grid().query(Employee).agGridRequest(body).executeAgGrid()).toEqual({
      rowData: [{ team: { title: "sales", id: 2 }, rows: count, childCount: count }],
      rowCount: 4,
    });
  });

  test("AG Grid's ranges, boolean options, multi filters and old pairs of conditions are read", async () => {
    const ids = async (filterModel: object, inRangeInclusive = false): Promise<unknown[]> =>
      (await grid().query(Employee).agGridRequest({ filterModel }, { inRangeInclusive }).executeAgGrid()).rowData.map(
        ({ id }) => id,
      );
    const range = { filterType: "number", type: "inRange", filter: 10, filterTo: 20 };
    const [seven, ten] = [7, 10].map((filter) => ({ type: "equals", filter }));
    expect(await ids({ age: range })).toEqual(idsWhere(({ age }) => age === 19));
    expect(await ids({ age: range }, true)).toEqual(idsWhere(({ age }) => [10, 19, 20].includes(age as number)));
    expect(await ids({ active: { filterType: "text", type: "false" } })).toEqual(
      idsWhere(({ active }) => active === false),
    );
    expect(await ids({ age: { filterType: "multi", filterModels: [null, range] } })).toEqual(
      idsWhere(({ age }) => age === 19),
    );
    expect(await ids({ age: { filterType: "number", operator: "OR", condition1: seven, condition2: ten } })).toEqual(
      idsWhere(({ age }) => age === 7 || age === 10),
    );
    await expect(
      grid()
        .query(Employee)
        .agGridRequest({ pivotMode: true, pivotCols: [{ id: "age" }] })
        .executeAgGrid(),
    ).rejects.toThrow("pivoting is not supported");
  });
});

test("a request may follow only so many links", async () => {
  class Node {
    id = 0;
    parent!: Node;
  }
  defineEntity(Node, { parent: Link(() => Node) });
  await using ds = createDataSource("sqlite::memory:");
  await new SchemaGenerator(ds).createTables(Node);
  const sortedThrough = (links: number): Promise<unknown> =>
    new GridDataProvider(ds)
      .query(Node)
      .loadOptions({ sort: `${"parent.".repeat(links)}id` })
      .executeDevExtreme();
  expect(await sortedThrough(16)).toMatchObject({ data: [] });
  await expect(sortedThrough(17)).rejects.toThrow("more than 16 links");
});

describe("on PostgreSQL", () => {
  const db = useDatabase("postgres");
  class Ticket {
    id = 0;
  }
  defineEntity(Ticket, With("select id from ticket, pg_advisory_xact_lock_shared(1)"));

  /** Adds a ticket while the request's first statement waits for the lock. */
  async function whileWriting<T>(read: () => Promise<T>): Promise<T> {
    await db.other.executeScript("drop table if exists ticket; create table ticket as select 2 as id");
    const writer = db.open();
    const { answer } = await writer.jdbc.transaction(async () => {
      await writer.jdbc.execute("select pg_advisory_xact_lock(1)");
      await writer.jdbc.execute("insert into ticket values (1)");
      const answer = read();
      answer.catch(() => {});
      const waiting =
        "select count(*) from pg_stat_activity where datname = current_database() and wait_event = 'advisory'";
      await expect.poll(() => db.other.queryForInt(waiting)).toBe(1);
      return { answer };
    });
    return await answer;
  }
  const read = (): Promise<unknown> =>
    new GridDataProvider(db.ds).query(Ticket).loadOptions({ group: "id", requireTotalCount: true }).executeDevExtreme();

  test("groups, rows and totals come from one snapshot", async () => {
    expect(await whileWriting(read)).toEqual({
      data: [{ key: 2, count: 1, items: [{ id: 2 }] }],
      totalCount: 1,
      groupCount: -1,
    });
  });
});
