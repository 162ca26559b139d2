import { Page, refMapper, Session } from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { useDatabase } from "../fixture/use-database.ts";

class Track {
  trackId?: number;
  name?: string;
  albumId?: number | null;
  mediaTypeId?: number;
  composer?: string | null;
  milliseconds?: number;
  unitPrice?: string;
}

interface Employee {
  lastName: string;
  manager: Employee | null;
  reports: Employee[];
}

interface TrackMapper {
  selectByPrimaryKey(id: number): Promise<Track | null>;
  selectByExample(example: object | null, page?: Page): Promise<Track[]>;
  countByExample(example: object | null): Promise<number>;
  deleteByExample(example: object | null): Promise<number>;
  insertSelective(row: Track): Promise<number>;
  updateByExampleSelective(row: Track, example: object): Promise<number>;
  updateByPrimaryKeySelective(row: Track): Promise<number>;
}

const folder = new URL("chinook/", import.meta.url);
const TrackMapper = refMapper<TrackMapper>(new URL("generated/TrackMapper.xml", folder), {
  types: { "org.chinook.model.Track": Track },
  methods: {
    selectByPrimaryKey: { one: true },
    countByExample: { one: true },
    updateByExampleSelective: { params: ["row", "example"] },
  },
});

type Criterion = [condition: string, value?: unknown, secondValue?: unknown];

/** The object that a generated Example class is: any of the groups, and all of each group's criteria. */
function example(...groups: Criterion[][]): object {
  const criterion = ([condition, value, secondValue]: Criterion): object => ({
    condition,
    value,
    secondValue,
    noValue: value === undefined,
    listValue: Array.isArray(value),
    betweenValue: secondValue !== undefined,
    singleValue: value !== undefined && !Array.isArray(value) && secondValue === undefined,
  });
  return { oredCriteria: groups.map((group) => ({ valid: group.length > 0, criteria: group.map(criterion) })) };
}

describe("a generated mapper folder on MariaDB", () => {
  const db = useDatabase("mysql");
  let session: Session;
  let tracks: TrackMapper;
  const found = async (query: object | null, page?: Page): Promise<unknown[]> =>
    (await tracks.selectByExample(query, page)).map(({ name }) => name);
  const undone = (work: () => Promise<void>): Promise<void> =>
    db.jdbc.transaction(async (status) => {
      status.setRollbackOnly();
      await work();
    });

  beforeAll(async () => {
    await db.jdbc.loadSQL(new URL("schema.sql", folder));
    session = new Session(db.ds);
    await session.loadMappers(folder);
    tracks = session.createMapper(TrackMapper);
  });

  test("every statement compiles", () => {
    expect(session.findProblems()).toEqual([]);
  });

  test("a row is an instance of the class named in types, and otherwise a plain object", async () => {
    const row = {
      trackId: 2,
      name: "Oats",
      albumId: 1,
      mediaTypeId: 1,
      composer: null,
      milliseconds: 200,
      unitPrice: "0.99",
    };
    expect(await tracks.selectByPrimaryKey(2)).toStrictEqual(Object.assign(new Track(), row));
    expect(await session.selectOne("org.chinook.mapper.TrackMapper.selectByPrimaryKey", 2)).toStrictEqual(row);
  });

  test("an Example's groups are alternatives, with every kind of criterion", async () => {
    expect(await found(example([["Composer is null"]]))).toEqual(["Oats"]);
    expect(
      await found(
        example([
          ["Milliseconds >=", 200],
          ["upper(Name) like", "S%"],
        ]),
      ),
    ).toEqual(["Spelt"]);
    expect(await found(example([["Milliseconds between", 50, 150]], [], [["`TrackId` in", [3, 9]]]))).toEqual([
      "Rye",
      "Spelt",
    ]);
    expect(await found({ ...example(), distinct: true, orderByClause: "`Name` asc, TrackId desc" })).toEqual([
      "Oats",
      "Rye",
      "Spelt",
    ]);
    expect(await found({ ...example(), orderByClause: "TrackId" }, Page.of(1, 2))).toEqual(["Spelt"]);
    expect([await tracks.countByExample(null), await tracks.countByExample(example([]))]).toEqual([3, 3]);
  });

  test("a criterion with an empty list matches nothing, and under not in, everything", async () => {
    expect(await found(example([["TrackId in", []]]))).toEqual([]);
    expect(
      await found(
        example([
          ["AlbumId =", 1],
          ["TrackId not in", []],
        ]),
      ),
    ).toEqual(["Rye", "Oats"]);
  });

  test("a condition or an order that is more than a column is refused", async () => {
    await expect(found(example([["1 = 1 or Name =", "x"]]))).rejects.toMatchObject({ name: "ParameterError" });
    await expect(found({ ...example(), orderByClause: "(select 1)" })).rejects.toThrow(
      /TrackMapper.xml:\d+: selectByExample: /,
    );
  });

  test("a write by an Example without criteria is refused", async () => {
    for (const empty of [null, example(), example([])])
      await expect(tracks.deleteByExample(empty)).rejects.toThrow("every condition of this delete dropped out");
    await expect(tracks.updateByExampleSelective({ name: "x" }, example())).rejects.toThrow(
      "every condition of this update",
    );
    await expect(tracks.updateByPrimaryKeySelective({ trackId: 1 })).rejects.toThrow("nothing to set");
    expect(await found(null)).toEqual(["Rye", "Oats", "Spelt"]);
  });

  test("selective writes touch only what is given", () =>
    undone(async () => {
      expect(await tracks.updateByPrimaryKeySelective({ trackId: 1, milliseconds: 0 })).toBe(1);
      expect(await tracks.updateByExampleSelective({ unitPrice: "1.50" }, example([["AlbumId =", 1]]))).toBe(2);
      expect(await tracks.selectByPrimaryKey(1)).toMatchObject({ name: "Rye", milliseconds: 0, unitPrice: "1.50" });
      expect(await tracks.deleteByExample(example([["AlbumId is null"]]))).toBe(1);
    }));

  test("concurrent inserts each get their own LAST_INSERT_ID()", async () => {
    const rows: Track[] = Array.from({ length: 20 }, (_, index) => ({ name: `new ${index}`, milliseconds: index }));
    await Promise.all(rows.map((row) => tracks.insertSelective(row)));
    const stored = await db.other.queryForPairs("select Name, TrackId from Track");
    expect(rows.map(({ trackId }) => trackId)).toEqual(rows.map(({ name }) => stored.get(name)));
    expect(await tracks.deleteByExample(example([["Name like", "new%"]]))).toBe(20);
  });

  test("useGeneratedKeys fills each member of a list", () =>
    undone(async () => {
      const artists = [{ name: "Bran" }, { name: "Germ" }];
      expect(await session.executeStatement("insertBatch", artists)).toBe(2);
      expect(artists).toEqual([
        { artistId: 3, name: "Bran" },
        { artistId: 4, name: "Germ" },
      ]);
    }));

  test("maps that extend those of later files fold a three-level join", async () => {
    const coarse = {
      albumId: 1,
      title: "Coarse",
      tracks: [
        { trackId: 1, name: "Rye" },
        { trackId: 2, name: "Oats" },
      ],
    };
    const chaff = { artistId: 2, name: "Chaff", albums: [] };
    expect(await session.selectList("selectDiscographies", { name: "" })).toEqual([
      { artistId: 1, name: "The Millstones", albums: [coarse, { albumId: 2, title: "Fine", tracks: [] }] },
      chaff,
    ]);
    expect(await session.selectOne("selectDiscographies", { name: "haf" })).toEqual(chaff);
  });

  test("nested selects that lead back to one another end", async () => {
    const left = await session.selectOne<Employee>("selectInHierarchy", 2);
    expect(left?.manager).toMatchObject({
      lastName: "Head",
      manager: null,
      hireDate: new Date("2020-01-02T03:04:05Z"),
    });
    expect(left?.manager?.reports.map(({ lastName }) => lastName)).toEqual(["Left", "Right"]);
    expect(left?.manager?.reports[1]?.manager).toBe(left?.manager);
  });
});
