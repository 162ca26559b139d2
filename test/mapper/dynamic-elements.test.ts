import { type Arguments, ParameterError, raw, refMapper, Session } from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { generatedKey } from "../fixture/portable-sql.ts";
import { useDatabase } from "../fixture/use-database.ts";
import { fileOf, sessionOf } from "./mapper-folder.ts";

describe.each(sqlBackends)("a mapper file's dynamic elements on %s", (backend) => {
  const db = useDatabase(backend);
  const ids = async (rest: string, args?: Arguments): Promise<number[]> => {
    const session = await sessionOf(
      db.ds,
      `<select id="s" resultType="int">select id from item ${rest} order by id</select>`,
    );
    return session.selectList<number>("m.s", args);
  };
  /** Runs a write and undoes it. Gives its count and the names that it left. */
  const written = async (statement: string, args?: Arguments): Promise<[number, string[]]> => {
    const session = await sessionOf(db.ds, `<update id="s">${statement}</update>`);
    return db.jdbc.transaction(async (status) => {
      status.setRollbackOnly();
      const count = await session.executeStatement("m.s", args);
      return [count, await db.jdbc.queryForList("select name from item order by id", String)];
    });
  };
  const each = (attributes: string, body = "#{x}"): string =>
    `<foreach collection="xs" item="x" ${attributes}>${body}</foreach>`;

  beforeAll(async () => {
    await db.jdbc.execute("create table item (id integer primary key, name varchar(20), android integer)");
    await db.jdbc.execute("insert into item values (1, 'A', 0), (2, 'it''s', 1), (3, 'C', null)");
  });

  test.each<[string, Arguments, boolean]>([
    ["name != null and name != ''", { name: "" }, false],
    ["name != null and name != ''", {}, false],
    ["n != null and n != ''", { n: 0 }, true],
    ["list.size() > 0", [1], true],
    ["list != null and !list.isEmpty()", [], false],
    ["type == 'A'", { type: "A" }, true],
    ["a gte 1 and a lt 2", { a: 1 }, true],
    ["_parameter != null", undefined, false],
    ["_parameter.containsKey('a')", { a: null }, true],
    ["anything == 7", 7, true],
    ["user.address.city == null", { user: {} }, true],
  ])("the test %s of %j is %s", async (condition, args, holds) => {
    expect(await ids(`<where><if test="${condition}">AND id = 1</if></where>`, args)).toEqual(holds ? [1] : [1, 2, 3]);
  });

  test("<where> and <trim> remove whole words, also after a comment", async () => {
    expect(await ids("<where>android = 1</where>")).toEqual([2]);
    expect(await ids("<where>-- the second\n OR\n(id = 2) -- only</where>")).toEqual([2]);
    expect(await ids("<where>/* nothing */</where>")).toEqual([1, 2, 3]);
    expect(
      await ids('<trim prefix="where" prefixOverrides="and" suffixOverrides="and |or ">android = 0 or</trim>'),
    ).toEqual([1]);
  });

  test("<choose> takes the first branch that holds", async () => {
    const choose =
      'where <choose><when test="a">id = 1</when><when test="b">id = 2</when><otherwise>id = 3</otherwise></choose>';
    expect([await ids(choose, { a: 1, b: 1 }), await ids(choose, { b: 1 }), await ids(choose, {})]).toEqual([
      [1],
      [2],
      [3],
    ]);
  });

  test("<foreach> repeats over arrays, Sets, Maps and objects", async () => {
    expect(await ids(`where id in ${each('open="(" separator="," close=")"')}`, { xs: new Set([1, 3]) })).toEqual([
      1, 3,
    ]);
    const columns = `where ${each('index="column" separator="and"', "${column} = #{x}")}`;
    expect(await ids(columns, { xs: { name: "A", android: 0 } })).toEqual([1]);
    expect(await ids(columns, { xs: new Map([["id", 2]]) })).toEqual([2]);
    const over = (collection: string, body: string): string =>
      `where id in <foreach collection="${collection}" item="x" index="i" open="(" separator="," close=")">${body}</foreach>`;
    const map = { m: new Map([[3, 2]]), xs: [{ id: 1 }] };
    expect(await ids(over("m.entrySet()", "#{i}, #{x}"), map)).toEqual([2, 3]);
    expect(await ids(over("m.keySet()", "#{x}"), map)).toEqual([3]);
    expect(await ids(over("m.values()", "#{x}, #{i + 1}"), map)).toEqual([1, 2]);
    expect(await ids(over("xs", "#{xs[${i}].id}"), map)).toEqual([1]);
    const some = each('open="id in (" separator="," close=")"', '<if test="x > 1">#{x}</if>');
    expect([await ids(`where ${some}`, { xs: [1, 2, 0, 3] }), await ids(`where ${some}`, { xs: [1] })]).toEqual([
      [2, 3],
      [],
    ]);
  });

  test.each([
    `where id in ${each('open="(" separator="," close=")"')}`,
    `where id in ( ${each('separator=","')} ) and id > 0`,
    `<where>${each('open="and id in (" separator="," close=")"')}</where>`,
    `<where><trim prefix="and id in (" suffix=")" suffixOverrides=",">${each("", "#{x},")}</trim></where>`,
    `where (id, name) in ${each('open="(" separator="," close=")"', "(#{x}, 'A')")}`,
    `where id > 0 ${each('open="and (" separator="or" close=")"', "id = #{x}")}`,
    `<where>${each('separator="OR"', "id = #{x}")}</where>`,
    `<where>${each("", "or id = #{x}")}</where>`,
    `<trim prefix="where" suffixOverrides="or">${each("", "id = #{x} or")}</trim>`,
  ])("an empty list matches nothing in %s", async (filter) => {
    expect([await ids(filter, { xs: [1] }), await ids(filter, { xs: [] })]).toEqual([[1], []]);
  });

  test("an empty list excludes nothing under not in, and a null one is an error unless it is nullable", async () => {
    expect(await ids(`where id not in ${each('open="(" close=")"')}`, { xs: [] })).toEqual([1, 2, 3]);
    await expect(ids(`where id in ${each('open="(" close=")"')}`, {})).rejects.toThrow(
      '<foreach collection="xs"> needs an array',
    );
    expect(await ids(`<where>${each('nullable="true" open="id in (" close=")"')}</where>`, {})).toEqual([1, 2, 3]);
  });

  test("an empty list of rows or of a function's operands is an error", async () => {
    await expect(written(`insert into item (id) values ${each("", "(#{x})")}`, { xs: [] })).rejects.toThrow("is empty");
    await expect(ids(`<where>${each('open="id = coalesce(" close=")"')}</where>`, { xs: [] })).rejects.toThrow(
      "is empty",
    );
  });

  test.each([
    '<where><if test="id != null">id = #{id}</if></where>',
    'where 1 = 1 <if test="id != null">and id = #{id}</if>',
    '<where>1 = 1 <if test="id != null">and id = #{id}</if></where>',
    '<if test="id != null">where id = #{id}</if>',
    '<choose><when test="id != null">where id = #{id}</when><otherwise/></choose>',
    '<trim prefix="WHERE" prefixOverrides="AND"><if test="id != null">and id = #{id}</if></trim>',
    `<where>${each("", "and id = #{x}")}</where>`,
    each('open="where" separator="and"', "id = #{x}"),
    '<foreach collection="[id]" item="x" open="where"><if test="x != null">id = #{x}</if></foreach>',
    "${filter}",
  ])("a delete is refused when nothing is left of %s", async (filter) => {
    expect(await written(`delete from item ${filter}`, { id: 1, xs: [1], filter: raw("where id = 1") })).toEqual([
      1,
      ["it's", "C"],
    ]);
    await expect(written(`delete from item ${filter}`, { xs: [] })).rejects.toThrow(
      "every condition of this delete dropped out",
    );
  });

  test("a session with allowEmptyWhere runs it", async () => {
    const session = await sessionOf(
      db.ds,
      '<update id="s">update item set id = id <where><if test="a">id = 1</if></where></update>',
    );
    expect(await session.with({ allowEmptyWhere: true }).executeStatement("s")).toBe(3);
  });

  test("useGeneratedKeys on an update has no effect", async () => {
    const update =
      '<update id="s" useGeneratedKeys="true" keyProperty="id">update item set id = id where id = #{id}</update>';
    expect(await (await sessionOf(db.ds, update)).executeStatement("s", 1)).toBe(1);
  });

  test("<set> drops its last comma, and an update that has no filter by design runs", async () => {
    const update =
      'update item <set><if test="name != null">name = #{name},</if><if test="n != null">android = #{n},</if></set>';
    expect(await written(update, { name: "Z" })).toEqual([3, ["Z", "Z", "Z"]]);
  });

  test("statements separated by semicolons run in order, and their counts add up", async () => {
    const updates = each('separator=";"', "update item set name = #{x.name} where id = #{x.id}");
    expect(
      await written(updates, {
        xs: [
          { id: 1, name: "a;" },
          { id: 3, name: "c" },
        ],
      }),
    ).toEqual([2, ["a;", "it's", "c"]]);
    expect(await written(updates, { xs: [] })).toEqual([0, ["A", "it's", "C"]]);
  });

  test("<bind> names a value, and gives null for null joined to text", async () => {
    const like = `<bind name="p" value="'%' + name + '%'"/><where><if test="name != null">name like #{p}</if></where>`;
    expect([await ids(like, { name: "t'" }), await ids(like, {})]).toEqual([[2], [1, 2, 3]]);
    expect(
      await ids(`where ${each('separator="or"', '<bind name="x" value="x + 1"/>id = #{x}')}`, { xs: [0, 2] }),
    ).toEqual([1, 3]);
  });

  test("a string with ${…} in it is bound, and a quoted name with one stays a name", async () => {
    expect(await ids("where name like '%${name}%'", { name: "t's" })).toEqual([2]);
    expect(await ids("where name = '${name}'", { name: "x' or '1' = '1" })).toEqual([]);
    expect(await ids("where name = '${a}''${b}'", { a: "it", b: "s" })).toEqual([2]);
    await expect(ids("where name like '%${name}%'", {})).rejects.toThrow("cannot join null to text");
    const quoted = backend === "mysql" ? "where `${column}` = 1" : 'where "${column}" = 1';
    expect(await ids(quoted, { column: "android" })).toEqual([2]);
    await expect(ids(quoted, { column: 'id"` or 1' })).rejects.toThrow(ParameterError);
  });

  test.skipIf(backend === "sqlite")("a typed literal with ${…} takes plain text only", async () => {
    const filter = "where date '${day}' > date '2020-01-01'";
    expect(await ids(filter, { day: "2020-01-02" })).toEqual([1, 2, 3]);
    await expect(ids(filter, { day: "2020-01-02' or '" })).rejects.toThrow(ParameterError);
  });

  test("rules, :names, ? and the old type syntax work inside a file", async () => {
    expect(await ids("<where>@{and, id > :min} @{in, and id in :ids}</where>", { ids: [1, 2] })).toEqual([1, 2]);
    expect(await ids("@{and, id > :min}", { min: 2 })).toEqual([3]);
    expect(await ids('where id > ? <if test="true">and id &lt; ?</if>', [1, 3])).toEqual([2]);
    expect(await ids("where id in (?)", [1, 3])).toEqual([1, 3]);
    expect(await ids("where id = #{id:INTEGER}", "2")).toEqual([2]);
  });

  test("CDATA and comments may stand anywhere in a statement", async () => {
    expect(await ids("where id <![CDATA[<]]>= 2<!-- it's #{not} here -->and<![CDATA[id <> #{id}]]>", 1)).toEqual([2]);
  });

  test("includes take properties, also for their own includes and tests", async () => {
    const session = await sessionOf(
      db.ds,
      `<sql id="column">\${alias}.\${name}</sql>
       <sql id="filter"><if test="\${name} != null">where <include refid="\${inner}"/> = #{\${name}}</if></sql>
       <select id="s" resultType="string">select name from item i
         <include refid="filter">
           <property name="inner" value="column"/><property name="alias" value="i"/><property name="name" value="id"/>
         </include>
       </select>`,
    );
    expect(await session.selectList("s", { id: 3 })).toEqual(["C"]);
  });

  test("keys are stored through named arguments", async () => {
    await db.jdbc.execute(`create table note (id ${generatedKey[backend]}, body varchar(20))`);
    const file = fileOf(`
      <insert id="addAll" useGeneratedKeys="true" keyProperty="notes.id" keyColumn="id">
        insert into note (body) values <foreach collection="notes" item="n" separator=",">(#{param1})</foreach>
      </insert>
      <insert id="add">
        <selectKey keyProperty="id,body" order="BEFORE">select max(id) + 10 as id, 'made' as body from note</selectKey>
        insert into note values (#{id}, #{body})
      </insert>`);
    const mapper = new Session(db.ds).createMapper(
      refMapper<{ addAll(body: string, notes: object[]): Promise<number>; add(note: object): Promise<number> }>(file, {
        methods: { addAll: { params: ["body", "notes"] } },
      }),
    );
    const notes = [{}, { id: 0n }, {}];
    expect([await mapper.addAll("x", notes.slice(0, 2)), await mapper.add(notes[2] as object)]).toEqual([2, 1]);
    expect(notes).toEqual([{ id: 1 }, { id: 2n }, { id: 12, body: "made" }]);
    expect(await db.other.queryForList("select id from note order by id", Number)).toEqual([1, 2, 12]);
  });

  test.skipIf(backend === "sqlite")("a CALLABLE statement stores its outputs in the argument", async () => {
    const body = backend === "mysql" ? "set doubled = n * 2" : "language sql as 'select n * 2'";
    await db.jdbc.execute(`create procedure twice(n int, out doubled int) ${body}`);
    const session = await sessionOf(
      db.ds,
      '<select id="s" statementType="CALLABLE">{call twice(#{n,mode=IN}, #{doubled,mode=OUT,jdbcType=INTEGER})}</select>',
    );
    const args = { n: 4 };
    await session.executeStatement("s", args);
    expect(args).toEqual({ n: 4, doubled: 8 });
  });
});
