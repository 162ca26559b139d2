import { inspect } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { mariadb } from "../fixture/databases.ts";
import { fresh, onOneConnection, open, sessionCounter } from "./use-mysql.ts";

const TABLE = "create table t (id int primary key, name varchar(5) not null default '', n int check (n > 0))";
const rows = (count: number) => Array.from({ length: count }, (_, id) => ({ id, name: `n${id}` }));

test("a count is of the rows matched, each once", async () => {
  const { jdbc } = await fresh([TABLE, "insert into t (id) values (1), (2)"]);
  const upsert = "on duplicate key update name = concat(name, 'x')";
  expect(await jdbc.executeUpdate("update t set id = id")).toBe(2);
  expect(await jdbc.executeUpdate(`insert into t (id) values (1) ${upsert}`)).toBe(1);
  expect(await jdbc.executeUpdate(`insert into t (id) values (1), (2), (3) ${upsert}`)).toBe(3);
  expect(await jdbc.executeUpdate("replace into t (id) values (1), (4)")).toBe(2);
  expect(await jdbc.executeUpdate("insert ignore into t (id) values (1), (5)")).toBe(1);
});

test.each([
  ["insert into t (id, name) values (1, 'too long')", "DataIntegrityError", "ER_DATA_TOO_LONG"],
  ["insert into t (id) values ('x')", "DataIntegrityError", "ER_TRUNCATED_WRONG_VALUE_FOR_FIELD"],
  ["insert into t (name) values ('x')", "DataIntegrityError", "ER_NO_DEFAULT_FOR_FIELD"],
  [
    "insert into t (id, n) values (1, 0)",
    "DataIntegrityError",
    mariadb ? "ER_CONSTRAINT_FAILED" : "ER_CHECK_CONSTRAINT_VIOLATED",
  ],
  ["select id from t a, t b", "BadGrammarError", "ER_NON_UNIQ_ERROR"],
  mariadb
    ? ["set statement max_statement_time = 0.01 for select sleep(5)", "QueryTimeoutError", "ER_STATEMENT_TIMEOUT"]
    : [
        "select /*+ max_execution_time(10) */ sleep(5) from (select 1 union select 2) two",
        "QueryTimeoutError",
        "ER_QUERY_TIMEOUT",
      ],
  ["load data local infile 'none.csv' into table t", "UnsupportedOperationError", expect.any(String)],
])("%s is a %s", async (statement, name, code) => {
  await expect((await fresh([TABLE])).jdbc.execute(statement)).rejects.toMatchObject({ name, code });
});

test.runIf(!mariadb)("without TLS, MySQL's first check of a password needs allowPublicKeyRetrieval", async () => {
  const { jdbc, url } = await fresh();
  const { host, pathname } = new URL(url);
  const user = pathname.slice(1);
  await jdbc.execute(`create user ${user} identified with caching_sha2_password by 'secret'`);
  onTestFinished(async () => void (await jdbc.execute(`drop user ${user}`)));
  const connect = (query: string) =>
    open(`mysql://${user}:secret@${host}?ssl-mode=disabled${query}`).jdbc.queryForInt("select 1");
  await expect(connect("")).rejects.toThrow("allowPublicKeyRetrieval");
  expect(await connect("&allowPublicKeyRetrieval=true")).toBe(1);
});

test("a syntax error shows no part of a password in the statement", async () => {
  const { jdbc } = await fresh();
  const password = ["hunter", 2].join("");
  const error = await jdbc.execute(`create usr a identified by '${password}'`).catch((thrown: unknown) => thrown);
  expect(error).toMatchObject({ name: "BadGrammarError" });
  expect(inspect(error, { depth: 9, showHidden: true })).not.toContain(password);
});

test("a statement that cannot be prepared runs without values, and is refused with them", async () => {
  const { ds } = await fresh();
  await onOneConnection(ds, async (jdbc) => {
    await jdbc.execute("prepare p from 'select 7'");
    expect(await jdbc.queryForInt("execute p")).toBe(7);
    await expect(jdbc.execute(mariadb ? "execute immediate ?" : "show warnings limit ?", 1)).rejects.toMatchObject({
      name: "UnsupportedOperationError",
    });
  });
});

test.each([
  [true, 256],
  [false, 0],
])("with prepare: %s a session keeps %i statements at most", async (prepare, kept) => {
  const { jdbc } = await fresh([], { prepare, pool: { max: 1 } });
  for (let n = 0; n < 300; n++) expect(await jdbc.queryForInt(`select ${n} + ?`, 1)).toBe(n + 1);
  await jdbc.execute("select 299 + ?", 1);
  const prepared = await sessionCounter(jdbc, "Com_stmt_prepare");
  expect(prepared).toBe(prepare ? 300 : 301);
  expect(prepared - (await sessionCounter(jdbc, "Com_stmt_close"))).toBeLessThanOrEqual(kept);
});

test("a prepared statement follows its table's changes, and the session's database", async () => {
  const { ds } = await fresh(["create table t as select 1 a"]);
  const other = await fresh(["create table t as select 'there' c"]);
  await onOneConnection(ds, async (jdbc) => {
    expect(await jdbc.queryForList("select * from t")).toEqual([{ a: 1 }]);
    await onOneConnection(ds, (second) => second.execute("alter table t change a b boolean"));
    expect(await jdbc.queryForList("select * from t")).toEqual([{ b: true }]);
    await jdbc.execute(`use ${new URL(other.url).pathname.slice(1)}`);
    expect(await jdbc.queryForList("select * from t")).toEqual([{ c: "there" }]);
  });
});

test.each([
  "set foreign_key_checks = 0",
  "/*!40014 SET foreign_key_checks = 0 */",
  "select @v := 1",
  "select 1 into @v",
  "select get_lock(database(), 0)",
  "create temporary table x (n int)",
  "lock tables t read",
  "call loosen()",
])("the session that ran %s is not lent again", async (statement) => {
  const { jdbc } = await fresh([TABLE, "create procedure loosen() set foreign_key_checks = 0"], { pool: { max: 1 } });
  const before = await jdbc.queryForInt("select connection_id()");
  expect(await jdbc.queryForInt("select connection_id()")).toBe(before);
  await jdbc.execute(statement);
  expect(await jdbc.queryForInt("select connection_id()")).not.toBe(before);
});

test("a batch of inserts takes few requests and counts each entry", async () => {
  const { jdbc } = await fresh([TABLE], { pool: { max: 1 } });
  const counts = await jdbc.executeBatch("insert into t (id, name) values (:id, upper(:name)); -- end", rows(1000));
  expect(counts).toEqual(Array(1000).fill(1));
  expect(await sessionCounter(jdbc, "Com_insert")).toBe(7);
  expect(await jdbc.queryForInt("select count(*) from t where binary name = concat('N', id)")).toBe(1000);
});

test("arithmetic in a batch's values is as exact as in one insert", async () => {
  const { jdbc } = await fresh(["create table t (amount decimal(30, 2))"]);
  await jdbc.executeBatch("insert into t values (? + 1)", Array(4).fill("12345678901234567890.12"));
  expect(await jdbc.queryForList("select amount from t", String)).toEqual(Array(4).fill("12345678901234567891.12"));
});

test("once its statements are prepared, a batch stores every row once, and none after one that fails", async () => {
  const { jdbc } = await fresh(["create table t (id int primary key, name text) engine = MyISAM"], {
    pool: { max: 1 },
  });
  const insert = (data: object[]) => jdbc.executeBatch("insert into t values (:id, :name)", data);
  const stored = () => jdbc.queryForList("select * from t order by id");
  for (const _ of ["unprepared", "prepared"]) {
    await insert(rows(1000));
    expect(await stored()).toEqual(rows(1000));
    await jdbc.execute("delete from t");
  }
  await expect(insert(rows(1000).with(300, { id: 0, name: "" }))).rejects.toMatchObject({ name: "DuplicateKeyError" });
  expect(await stored()).toEqual(rows(300));
});

test("entries that may write nothing, or that read earlier ones, keep their own counts and order", async () => {
  const { jdbc } = await fresh([TABLE, "insert into t (id) values (1)"]);
  expect(await jdbc.executeBatch("insert ignore into t (id) values (?)", [[2], [1], [3]])).toEqual([1, 0, 1]);
  await jdbc.executeBatch("insert into t (id, n) values (?, (select count(*) from t seen))", [[4], [5]]);
  expect(await jdbc.queryForList("select n from t where id > 3 order by id", Number)).toEqual([3, 4]);
});

test.each([
  ["DuplicateKeyError", { id: 5, name: "" }],
  ["DataIntegrityError", { id: -1, name: null }],
  ["ParameterError", { id: Number.NaN, name: "" }],
])("a %s names its entry, and nothing is stored", async (name, bad) => {
  const { jdbc } = await fresh([TABLE]);
  const data = rows(1000).map((row, at) => (at === 600 ? bad : row));
  const batch = jdbc.executeBatch("insert into t (id, name) values (:id, :name)", data);
  await expect(batch).rejects.toMatchObject({ name, entry: 600 });
  await expect(jdbc.bulkInsert("t", data)).rejects.toMatchObject({ name, entry: 600 });
  expect(await jdbc.queryForInt("select count(*) from t")).toBe(0);
});

test("a failed batch writes no row twice to a table without transactions", async () => {
  const { jdbc } = await fresh(["create table t (n int check (n > 0)) engine = MyISAM"]);
  const batch = jdbc.executeBatch("insert into t values (?)", [[1], [2], [0], [3]]);
  await expect(batch).rejects.toMatchObject({ name: "DataIntegrityError" });
  expect(await jdbc.queryForList("select n from t", Number)).toEqual([1, 2]);
});

test.each([["toolong"], [null]])("a batch stores no altered %o in a table without transactions", async (bad) => {
  const { jdbc } = await fresh(["create table t (s varchar(3) not null) engine = MyISAM"]);
  const batch = jdbc.executeBatch("insert into t values (?)", [["a"], [bad]]);
  await expect(batch).rejects.toMatchObject({ name: "DataIntegrityError" });
  expect(await jdbc.queryForList("select s from t", String)).toEqual(["a"]);
});

test("a row that a trigger refuses is named by its entry", async () => {
  const refuse = "if new.id = 70 then signal sqlstate '45000'; end if";
  const { jdbc } = await fresh([TABLE, `create trigger guard before insert on t for each row begin ${refuse}; end`]);
  await expect(jdbc.bulkInsert("t", rows(100))).rejects.toMatchObject({ code: "ER_SIGNAL_EXCEPTION", entry: 70 });
});

test("call gives typed outputs and every result set", async () => {
  const { jdbc } = await fresh([
    `create procedure p(in a int, out at datetime, inout n bigint, out yes boolean) begin
      select a; select 'x' b from dual where false;
      set at = '2024-01-02 03:04:05', n = n + a, yes = true;
    end`,
  ]);
  const call = "call p(#{a}, #{at, mode=out}, #{n, mode=inout}, #{yes, mode=out})";
  const { out, results } = await jdbc.call(call, { a: 1, n: 2n ** 53n });
  expect(out).toEqual({ at: new Date("2024-01-02T03:04:05Z"), n: 2n ** 53n + 1n, yes: true });
  expect(results.map((result) => result.rows)).toEqual([[{ a: 1 }], []]);
  await expect(jdbc.call("call p(1, #{a}, #{a}, #{yes, mode=out})", { a: null })).rejects.toThrow("gave 3 outputs");
});

test("outputs read as columns of their types do, call after call on one connection", async () => {
  const outputs = [
    ["varchar(9)", "'grôwn'", "grôwn"],
    ["text charset utf8mb4 collate utf8mb4_bin", "'é😀'", "é😀"],
    ["char(1) charset latin1", "'€'", "€"],
    ["char(1) charset utf16", "'é'", "é"],
    ["enum('é')", "'é'", "é"],
    ["varchar(9)", "null", null],
    ["varbinary(9)", "x'00ff'", Buffer.from([0, 255])],
    ["bit(1)", "1", true],
    ["bit(12)", "2049", 2049],
    ["bit(64)", "x'ffffffffffffffff'", 2n ** 64n - 1n],
    ["decimal(9, 2)", "1.5", "1.50"],
  ];
  const { jdbc } = await fresh(
    [
      `create procedure p(${outputs.map(([type], at) => `out O${at} ${type}`)})
        set ${outputs.map(([, literal], at) => `O${at} = ${literal}`)}`,
    ],
    { pool: { max: 1 } },
  );
  const id = await jdbc.queryForInt("select connection_id()");
  for (let round = 0; round < 3; round++) {
    const { out } = await jdbc.call(`call p(${outputs.map((_, at) => `#{o${at}, mode=out}`)})`);
    expect(Object.values(out)).toEqual(outputs.map(([, , value]) => value));
  }
  expect(await jdbc.queryForInt("select connection_id()")).toBe(id);
});

test("a procedure's result sets are all read, whichever method runs it", async () => {
  const { jdbc } = await fresh(["create procedure p() begin select 1 a; select 2 b; end"], { pool: { max: 1 } });
  expect((await jdbc.multipleExecute("call p()")).map((result) => result.rows)).toEqual([[{ a: 1 }], [{ b: 2 }]]);
  expect(await jdbc.queryForList("call p()")).toEqual([{ a: 1 }]);
  const streamed: unknown[] = [];
  for await (const row of jdbc.queryForStream("call p()")) streamed.push(row);
  expect(streamed).toEqual([{ a: 1 }]);
});

test("a script has delimiters, live comments and no parameters", async () => {
  const { jdbc } = await fresh();
  await jdbc.executeScript(`/*!40101 SET NAMES utf8mb4 */;
DELIMITER ;;
/*!50003 CREATE*/ /*!50003 FUNCTION f() RETURNS text DETERMINISTIC here:BEGIN RETURN '?;'; END */;;
DELIMITER ;
`);
  expect(await jdbc.queryForString("select f()")).toBe("?;");
});

test.each(["utf8mb4_general_ci", "utf8mb4_unicode_ci", "utf8mb4_bin", "latin1_swedish_ci"])(
  "parameters mix with literals and columns in a database of %s",
  async (collation) => {
    const { url } = await fresh([
      `alter database collate ${collation}`,
      "create table t (name varchar(9))",
      "insert into t values ('Joann')",
    ]);
    const search = "select name from t where name like concat('%', ?, '%') and name <> coalesce(?, 'x')";
    expect(await open(url).jdbc.queryForList(search, String, ["ann", "y"])).toEqual(["Joann"]);
  },
);
