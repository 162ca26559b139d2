import {
  defineMapper,
  Extractors,
  Insert,
  type JdbcTemplate,
  MapperError,
  Page,
  Query,
  QueryOne,
  QueryPage,
  refMapper,
  Session,
  Update,
} from "quern";
import { describe, expect, test } from "vitest";
import { useDatabase } from "../fixture/use-database.ts";
import { fileOf, folderOf } from "./mapper-folder.ts";

type Loose = Record<"find", (...args: unknown[]) => Promise<unknown[]>>;

describe("creating a mapper", () => {
  const db = useDatabase("sqlite");
  const create = (find: unknown): Loose => new Session(db.ds).createMapper(defineMapper<Loose>({ find } as never));
  const fromFile = (elements: string, find?: object): Loose =>
    new Session(db.ds).createMapper(refMapper<Loose>(fileOf(elements), { methods: find && { find } }));

  test("a wrong name beside a lone scalar or list fails on the call, and drops no filter", async () => {
    const declared = create(Query("select 1 @{and, 2 = :userId}", { params: ["id"] }));
    await expect(declared.find(1)).rejects.toThrow('"userId" is not among params (id)');
    expect(await declared.find({})).toHaveLength(1);
    const filed = fromFile('<select id="find">select 1 <if test="ids != null">where 0</if></select>', {
      params: ["list2"],
    });
    await expect(filed.find([1])).rejects.toThrow('"ids" is not among params (list2)');
  });

  test.each<[unknown, string]>([
    [Query(["select", "  'open"]), "this quote is never closed (line 2, column 3)"],
    [Query("select @{adn, a}"), 'did you mean "and"'],
    [
      Query("select :id, :nmae", { params: ["id", "name"] }),
      '"nmae" is not among params (id, name); did you mean "name"?',
    ],
    [Query("select #{uidd}", { params: ["uid"] }), '"uidd" is not among params (uid)'],
    [Query("select :user_id, :x", { params: ["userId"] }), '"user_id" is not among params (userId)'],
    [Query("select ?, ?", { params: ["a"] }), "takes 2 positional arguments"],
    [Query("select 1", { params: ["a", "a"] }), "a name twice"],
    [Query(" "), "the statement is empty"],
    [Query("select 1", { resultTyp: Number } as never), 'did you mean "resultType"'],
    [Query("select 1", { resultType: undefined }), "resultType must be a class"],
    [Query("select 1", { resultType: Number, resultSetExtractor: Extractors.maps() }), "not both"],
    [Query("select 1", { timeoutMs: -1 }), "timeoutMs must be"],
    [Insert("insert", { useGeneratedKeys: true }), "needs a keyProperty"],
    [Insert("insert", { keyProperty: "id" }), "need useGeneratedKeys"],
    [Insert("insert", { useGeneratedKeys: true, keyProperty: "__proto__.id" }), "is not a property"],
    [Insert("insert", { selectKey: { statement: "select '", keyProperty: "id" } }), "never closed"],
    ["select 1", "expected a statement such as Query"],
  ])("fails and names the method: case %#", (statement, problem) => {
    expect(() => create(statement)).toThrow(MapperError);
    expect(() => create(statement)).toThrow(/^find: /);
    expect(() => create(statement)).toThrow(problem);
  });

  test("a lone argument's properties need not be among params", async () => {
    const { find } = create(Query("select :userId + :users", { params: ["user"], resultType: Number }));
    expect(await find({ userId: 1, users: 2 })).toEqual([3]);
    await expect(find({ userId: 1 })).rejects.toThrow("find: no value for :users");
  });

  test("wrong arguments reject, with a stack that reaches the caller", async () => {
    await expect(create(Query("select :a", { params: ["a"] })).find(1, 2)).rejects.toThrow(
      "find: 2 arguments were given",
    );
    await expect(create(Query("select ?, ?")).find(1)).rejects.toThrow("find: the statement takes 2");
    await expect(create(QueryPage("select 1")).find()).rejects.toThrow("find: the last argument must be Page.of");
    await expect(
      create(Query("select 1", { resultSetExtractor: Extractors.maps() })).find(Page.of(0, 1)),
    ).rejects.toThrow("cannot be paged");
    async function theCaller(): Promise<void> {
      await create(Query("select nothing from nowhere")).find();
    }
    await expect(theCaller()).rejects.toMatchObject({
      name: "BadGrammarError",
      stack: expect.stringContaining("theCaller"),
    });
  });

  test("a class's field without a statement, or a statement on a method, is refused", () => {
    class Partly {
      @Update("select 1") done!: () => Promise<number>;
      forgotten!: () => Promise<number>;
    }
    expect(() => new Session(db.ds).createMapper(Partly)).toThrow("Partly.forgotten: the field has no statement");
    expect(() => new Partly().done()).toThrow("session.createMapper");
    expect(() => Update("x")(undefined, { kind: "method" } as never)).toThrow("goes on a field");
  });

  test("a mixin's methods join all three forms, and a statement of the same name wins", async () => {
    class Basics {
      readonly #jdbc: JdbcTemplate;
      constructor(jdbc: JdbcTemplate) {
        this.#jdbc = jdbc;
      }
      one(): Promise<number | null> {
        return this.#jdbc.queryForInt("select 1");
      }
      async two(): Promise<number> {
        return 0;
      }
    }
    const mixin = { create: (jdbc: JdbcTemplate) => new Basics(jdbc) };
    class Decorated {
      static mixin = mixin;
      @QueryOne("select 2", { resultType: Number }) two!: () => Promise<number>;
    }
    const session = new Session(db.ds);
    const file = fileOf('<select id="two" resultType="int">select 2</select>');
    for (const mapper of [
      session.createMapper(
        defineMapper<object, Basics>({ two: QueryOne("select 2", { resultType: Number }) }, { mixin }),
      ),
      session.createMapper(Decorated),
      session.createMapper(refMapper<object, Basics>(file, { mixin, methods: { two: { one: true } } })),
    ]) {
      expect([await mapper.one(), await mapper.two()]).toEqual([1, 2]);
    }
  });

  test("a file's statement fails at start-up if methods names it, and otherwise when it is called", async () => {
    const broken = '<select id="find">\nselect #{a +}</select>';
    expect(() => fromFile(broken, {})).toThrow(/^find: m.xml:2: /);
    await expect(fromFile(broken).find()).rejects.toThrow(/^find: m.xml:2: /);
    expect(() => fromFile('<select id="fnid">select 1</select>', {})).toThrow(
      'm.xml has no such statement; did you mean "fnid"?',
    );
  });

  test("a file's names must be among the params of a method with several arguments", async () => {
    const select = `<select id="find" resultType="int"><bind name="n" value="a"/>select #{n}
      <foreach collection="more" item="m">+ #{m}</foreach></select>`;
    expect(await fromFile(select, { params: ["a", "more"] }).find(1, [2, 3])).toEqual([6]);
    expect(() => fromFile(select, { params: ["a", "mores"] })).toThrow('find: m.xml:2: "more" is not among params');
    await expect(fromFile(select).find(1, [2])).rejects.toThrow("no argument is named a");
  });

  test("a mapper may be created before the files that it refers to are loaded", async () => {
    const session = new Session(db.ds);
    const file = fileOf('<select id="find" resultType="int">select <include refid="shared.n"/></select>');
    const { find } = session.createMapper(refMapper<Loose>(file, { methods: { find: {} } }));
    await expect(find()).rejects.toThrow('no loaded file has the namespace "shared"');
    await session.loadMappers(folderOf({ "s.xml": '<mapper namespace="shared"><sql id="n">7</sql></mapper>' }), file);
    expect(await find()).toEqual([7]);
  });
});
