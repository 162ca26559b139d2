import fc from "fast-check";
import { createDataSource, JdbcTemplate, ParameterError } from "quern";
import { GridDataProvider, type GridQuery, LoadOptionsError, parseLoadOptions } from "quern/grid";
import { beforeAll, describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { useDatabase } from "../fixture/use-database.ts";
import { createStaff, Employee, staff } from "./staff.ts";

const nest = (depth: number): unknown[] => (depth === 0 ? ["id", 1] : ["!", nest(depth - 1)]);
const many = <T>(count: number, item: T): T[] => Array(count).fill(item);

describe("parseLoadOptions", () => {
  test("reads a query string, its parameters, a parsed query and a body alike, and its own result", () => {
    const body = {
      skip: 20,
      take: 10,
      requireTotalCount: true,
      filter: ["age", ">", 1],
      sort: "name",
      group: { selector: "born", groupInterval: "dayOfWeek", isExpanded: false },
      totalSummary: [{ summaryType: "count" }],
      searchExpr: "name",
      searchValue: "007",
      _: 1,
    };
    const query = Object.fromEntries(Object.entries(body).map(([name, value]) => [name, JSON.stringify(value)]));
    const params = new URLSearchParams(query);
    for (const source of [body, query, params, `?${params}`, parseLoadOptions(body)]) {
      expect(parseLoadOptions(source)).toEqual({
        skip: 20,
        take: 10,
        requireTotalCount: true,
        requireGroupCount: false,
        isCountQuery: false,
        filter: ["age", ">", 1],
        searchExpr: ["name"],
        searchOperation: "contains",
        searchValue: "007",
        sort: [{ selector: "name", desc: false }],
        group: [{ selector: "born", desc: false, groupInterval: "dayOfWeek", isExpanded: false }],
        totalSummary: [{ summaryType: "count" }],
        groupSummary: [],
        select: [],
      });
    }
  });

  test("keeps a search's text as typed, and a long integer exact", () => {
    expect(parseLoadOptions("searchExpr=name&searchValue=1.50").searchValue).toBe("1.50");
    expect(parseLoadOptions('searchExpr=name&searchValue="open').searchValue).toBe('"open');
    expect(parseLoadOptions({ searchExpr: "name", searchValue: '"quoted"' }).searchValue).toBe('"quoted"');
    expect(parseLoadOptions('filter=["id",9007199254740993]').filter).toEqual(["id", 9007199254740993n]);
  });

  test.each([
    [null, "the request must be an object"],
    [Promise.resolve({}), "the request must be an object"],
    ['{"take":1}', "must be parsed first"],
    ["skip=-1", "skip must be a whole number"],
    ["take=1.5", "take must be a whole number"],
    ["requireTotalCount=yes", "true or false"],
    ["filter=[", "filter is not valid JSON"],
    ["filter=name", "a filter is an array"],
    [{ filter: [["id", 1], "and", ["id", 2], "or", ["id", 3]] }, 'mixes "and" and "or"'],
    [{ filter: [["id", 1], ["id", 2], "or", ["id", 3]] }, 'mixes "and" and "or"'],
    [{ filter: [["id", 1], "or"] }, 'ends with "or"'],
    [{ filter: [["id", 1], "xor", ["id", 2]] }, "one of: and or"],
    [{ filter: ["id", "like", 1] }, "operator must be one of"],
    [{ filter: ["id"] }, "a condition is"],
    [{ filter: nest(32) }, "nested more than 32 deep"],
    [{ filter: many(501, ["id", 1]) }, "more than 500 conditions"],
    [{ filter: `["id","${"x".repeat(2 ** 20)}"]` }, "longer than"],
    [{ sort: many(33, "id") }, "more than 32 entries"],
    [{ sort: [{ desc: true }] }, "sort[0].selector must be the name of a field"],
    [{ group: many(9, "id") }, "more than 8 entries"],
    [{ group: [{ selector: "age", groupInterval: 0 }] }, "must be between"],
    [{ group: [{ selector: "born", groupInterval: "week" }] }, "one of: year"],
    [{ totalSummary: [{ selector: "age", summaryType: "median" }] }, "one of: sum"],
    ["filter[0]=total&filter[1]=5", "filter must be given once"],
    ["filter=[]&filter=[]", "filter must be given once"],
  ])("refuses malformed request %#", (source, message) => {
    expect(() => parseLoadOptions(source)).toThrow(LoadOptionsError);
    expect(() => parseLoadOptions(source)).toThrow(message);
  });
});

describe.each(sqlBackends)("untrusted requests on %s", (backend) => {
  const db = useDatabase(backend);
  beforeAll(() => createStaff(db.jdbc, backend));
  const all = (): GridQuery<Employee> => new GridDataProvider(db.ds).query(Employee);
  const refusal = async (answer: Promise<unknown>): Promise<string> => {
    const error = await answer.then(
      () => undefined,
      (reason) => reason,
    );
    expect(error).toBeInstanceOf(LoadOptionsError);
    expect([error.cause, error.statement]).toEqual([undefined, undefined]);
    return error.message;
  };
  const refused = (request: object, query = all()): Promise<string> =>
    refusal(query.loadOptions(request).executeDevExtreme());

  test("no filter, group, count or summary gets past where", async () => {
    const ids = staff.filter(({ team, active }) => (team?.id === 1 || team?.id === 2) && active).map(({ id }) => id);
    const query = all()
      .where("{team.id} = ? or {team.id} = ?", [1, 2])
      .where((q) => q.eq("active", true))
      .fields(["id"]);
    const filter = [["id", ">", 0], "or", ["!", ["id", ">", 0]]];
    const totalSummary = [{ selector: "id", summaryType: "sum" }];
    expect(await query.loadOptions({ filter, totalSummary, requireTotalCount: true }).executeDevExtreme()).toEqual({
      data: ids.map((id) => ({ id })),
      totalCount: ids.length,
      groupCount: -1,
      summary: [ids.reduce((sum, id) => sum + id)],
    });
    expect(await query.agGridRequest({ rowGroupCols: [{ id: "id" }] }).executeAgGrid()).toEqual({
      rowData: ids.map((id) => ({ id, childCount: 1 })),
      rowCount: ids.length,
    });
  });

  test("a field that is not listed is unknown in every part of a request", async () => {
    const query = all().fields(["id", "team.title", "skills", "address.city"]);
    for (const field of ["salary", "team.id", "team.members.id", "address.floor", "salry", "__proto__", "id.x"]) {
      const summary = [{ selector: field, summaryType: "count" }];
      for (const request of [
        { filter: [field, null] },
        { filter: ["!", [field, ">", 1]] },
        { searchExpr: field, searchValue: "a" },
        { sort: field },
        { group: field },
        { select: [field] },
        { totalSummary: summary },
        { groupSummary: summary },
      ]) {
        expect(await refused(request, query)).toBe(`unknown field "${field}"`);
      }
      for (const body of [
        { sortModel: [{ colId: field, sort: "asc" }] },
        { filterModel: { [field]: { filterType: "set", values: [] } } },
        { rowGroupCols: [{ id: "id", field }] },
        { rowGroupCols: [{ id: "id" }], valueCols: [{ id: "x", field, aggFunc: "max" }] },
      ]) {
        expect(await refusal(query.agGridRequest(body).executeAgGrid())).toBe(`unknown field "${field}"`);
      }
    }
  });

  test("a link or an embedded object shows only its listed columns, even to a test for null", async () => {
    const query = all().fields(["id", "team.title", "address.city"]);
    const { data } = await query.loadOptions({ select: ["id", "team"], filter: ["address", null] }).executeDevExtreme();
    const cityless = staff.filter(({ address }) => (address?.city ?? null) === null);
    expect(data).toEqual(cityless.map(({ id, team }) => ({ id, team: team && { title: team.title } })));
  });

  test("a collection that leads back to the entity is closed until it is listed", async () => {
    expect(await refused({ select: ["team.members"] })).toBe('unknown field "team.members"');
    const query = all()
      .fields(["team.members.id"])
      .where((q) => q.eq("team.id", 1));
    const members = staff.filter(({ team }) => team?.id === 1).map(({ id }) => ({ id }));
    expect((await query.loadOptions({ take: 1 }).executeDevExtreme()).data).toEqual([{ team: { members } }]);
  });

  test("a whole URL keeps its first parameter, and a guard that comes to nothing is refused", () => {
    expect(parseLoadOptions('/api/people?filter=["name","a?b"]&take=1')).toMatchObject({
      filter: ["name", "a?b"],
      take: 1,
    });
    expect(() => all().where((q) => q.eqBySample({ id: undefined }))).toThrow("guard nothing");
  });

  test("a value or a use that does not fit its field is refused", async () => {
    const cases: [object, string][] = [
      [{ filter: ["age", "1 or 1=1"] }, '"age" needs a number'],
      [{ filter: ["age", ""] }, '"age" needs a number'],
      [{ filter: ["name", { a: 1 }] }, '"name" needs one value, such as text or a number'],
      [{ filter: ["name", "a\0"] }, '"name" takes no NUL or half of a character'],
      [{ filter: ["name", "x".repeat(4001)] }, '"name" takes at most 4000 characters'],
      [{ filter: ["born", "2/30/2024"] }, '"born" needs a date, as ISO 8601 or M/D/YYYY'],
      [{ filter: ["active", "maybe"] }, '"active" needs true or false'],
      [{ filter: ["seenAt", "contains", "20"] }, '"seenAt" is not text'],
      [{ filter: ["team", 1] }, '"team" is not one value; name a field inside it'],
      [{ sort: "tags" }, '"tags" cannot be sorted'],
      [{ group: "skills.label" }, '"skills.label" cannot be grouped by'],
      [{ group: { selector: "name", groupInterval: "year" } }, '"name" cannot be grouped by year'],
      [{ totalSummary: { selector: "name", summaryType: "sum" } }, '"name" cannot be summarised by sum'],
    ];
    for (const [request, message] of cases) expect(await refused(request)).toBe(`the field ${message}`);
    expect(await refused({ sort: "<b>x</b>\n" })).toBe('unknown field "?b?x??b??"');
  });

  test("an answer past maxRows is refused, and never cut short", async () => {
    const query = all().maxRows(10);
    expect(await refused({ take: 11 }, query)).toBe("at most 10 rows can be asked for at once");
    const collapsed = { selector: "id", isExpanded: false };
    for (const request of [{}, { take: 1, group: "active" }, { group: collapsed }, { group: ["active", collapsed] }]) {
      expect(await refused(request, query)).toContain("more than 10 rows or groups");
    }
    expect((await query.loadOptions({ skip: 50 }).executeDevExtreme()).data).toHaveLength(10);
    expect(await refused({}, new GridDataProvider(db.ds, { maxRows: 59 }).query(Employee))).toContain("more than 59");
  });

  test("requests at the stated limits run", async () => {
    const count = async (filter: unknown): Promise<number> =>
      (await all().loadOptions({ filter, isCountQuery: true }).executeDevExtreme()).totalCount;
    expect(await count(nest(31))).toBe(59);
    expect(await count(many(500, ["seenAt", "<>", "12/31/9999 23:59:59.999"]))).toBe(60);
    expect(await count(["name", "notcontains", "ǅ".repeat(4000)])).toBe(60);
    const set = (size: number): object => ({
      filterModel: { id: { filterType: "set", values: [...Array(size).keys()] } },
    });
    expect((await all().agGridRequest(set(10_000)).executeAgGrid()).rowCount).toBe(60);
    expect(await refusal(all().agGridRequest(set(10_001)).executeAgGrid())).toContain("more than 10000 values");
  });

  test("whatever is sent gets an answer or a LoadOptionsError", async () => {
    const field = fc.constantFrom(...Object.keys(new Employee()), "team.title", "skills.label", "address.floor");
    const value = fc.oneof(
      fc.jsonValue({ maxDepth: 1 }),
      fc.constantFrom(
        "0001-01-01",
        "9999-12-31",
        "1e400",
        "1e-400",
        "9".repeat(40),
        "9223372036854775807",
        1e308,
        "1.2.3",
      ),
    );
    const either = (...words: unknown[]): fc.Arbitrary<unknown> =>
      fc.oneof({ arbitrary: fc.constantFrom(...words), weight: 9 }, value);
    const part = fc.oneof(
      fc.record({ filter: fc.tuple(field, either("=", "<", ">", "contains", "endswith"), value) }),
      fc.record({ sort: field, skip: either(0, 2 ** 53 - 1) }),
      fc.record({
        group: fc.record({ selector: field, groupInterval: either(null, 1e-6, 1e15, "hour") }),
        skip: either(0, 1, 2 ** 53 - 1),
      }),
      fc.record({ totalSummary: fc.record({ selector: field, summaryType: either("sum", "min", "avg") }) }),
      fc.record({
        filterModel: fc.dictionary(
          field,
          fc.record({ filterType: either("set"), values: fc.array(value, { maxLength: 2 }) }),
          { maxKeys: 1 },
        ),
      }),
      fc.record({
        filterModel: fc.dictionary(
          field,
          fc.record({
            filterType: either("text", "date"),
            type: either("equals", "blank", "true", "greaterThan"),
            filter: value,
            dateFrom: value,
          }),
          { maxKeys: 1 },
        ),
      }),
    );
    const property = fc.asyncProperty(part, async (request) => {
      const query = all().timeZone("Pacific/Kiritimati");
      const answer =
        "filterModel" in request
          ? query.agGridRequest(request).executeAgGrid()
          : query.loadOptions(request).executeDevExtreme();
      await answer.then(JSON.stringify, (error) => expect(error).toBeInstanceOf(LoadOptionsError));
    });
    await fc.assert(property, { seed: 7, numRuns: Number(process.env.QUERN_TEST_RUNS ?? 200) });
  });
});

test("the server's own mistakes are not passed off as the browser's", async () => {
  await using ds = createDataSource("sqlite::memory:");
  const query = new GridDataProvider(new JdbcTemplate(ds)).query(Employee);
  expect(() => query.fields(["salry" as "salary"])).toThrow('did you mean "salary"');
  expect(() => query.fields([])).toThrow(ParameterError);
  expect(() => query.timeZone("Mars/Olympus")).toThrow(ParameterError);
  expect(() => query.timeZone(undefined as never)).toThrow(ParameterError);
  expect(() => query.maxRows(0)).toThrow("maxRows must be a whole number from 1");
  expect(() => query.where(undefined as never)).toThrow();
  expect(() => new GridDataProvider({} as never)).toThrow("GridDataProvider");
  await expect(query.loadOptions({}).executeAgGrid()).rejects.toThrow("answered by executeDevExtreme");
});
