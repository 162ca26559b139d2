import { expect, test } from "vitest";
import { fresh, open, sessionRunning } from "./use-mysql.ts";

const TABLE = ["create table t (id int primary key, n int)", "insert into t values (1, 0), (2, 0), (3, 0)"];
const BUMP = "update t set n = n + 1 where id = ?";
const READ = "select n from t order by id";

function signal(): { sent: Promise<void>; send(): void } {
  let send = (): void => {};
  const sent = new Promise<void>((resolve) => {
    send = resolve;
  });
  return { sent, send };
}

test("after a deadlock that its victim catches, nothing autocommits and the commit throws", async () => {
  const { jdbc } = await fresh(TABLE);
  const locked = [signal(), signal()] as const;
  const errors: unknown[] = [];
  const cross = (own: 0 | 1, other: 0 | 1) =>
    jdbc.transaction(async () => {
      await jdbc.execute(BUMP, own + 1);
      locked[own].send();
      await locked[other].sent;
      await jdbc.execute(BUMP, other + 1).catch((error) => errors.push(error));
      await jdbc.execute(BUMP, 3).catch(() => {});
    });
  const outcomes = await Promise.allSettled([cross(0, 1), cross(1, 0)]);
  expect(errors).toMatchObject([{ name: "ConcurrencyError", code: "ER_LOCK_DEADLOCK" }]);
  expect(outcomes.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
  expect(await jdbc.queryForList(READ, Number)).toEqual([1, 1, 1]);
});

test.each([
  ["commits first is not run again", "start transaction;", ["PartialCommitError", "PartialCommitError"]],
  ["has not committed is run again", "", ["stored", "stored"]],
])("the victim of a deadlock in a procedure that %s", async (_, start, expected) => {
  const meet =
    "do get_lock(concat(database(), a), 0); while is_free_lock(concat(database(), b)) do do sleep(0.005); end while;";
  const bump = (id: string) => `update t set n = n + 1 where id = ${id};`;
  const { jdbc } = await fresh([
    ...TABLE,
    "create table ledger (id int)",
    `create procedure pay(a int, b int) begin ${start} ${bump("a")} ${meet} ${bump("b")} end`,
  ]);
  const pay = (a: number, b: number) =>
    jdbc.transaction(
      () => jdbc.execute("insert into ledger values (?)", a).then(() => jdbc.execute("call pay(?, ?)", [a, b])),
      { retry: 3 },
    );
  const outcomes = await Promise.allSettled([pay(1, 2), pay(2, 1)]);
  const names = outcomes.map(({ reason }) => reason?.name ?? "stored");
  expect(names).toEqual(expected);
  expect(await jdbc.queryForList("select id from ledger order by id", Number)).toEqual([1, 2]);
});

test("a lock timeout leaves the transaction open", async () => {
  const { jdbc, url } = await fresh(TABLE);
  const other = open(url).jdbc;
  await other.transaction(async () => {
    await other.execute(BUMP, 1);
    await jdbc.transaction(async () => {
      await jdbc.execute(BUMP, 2);
      await expect(jdbc.execute("select * from t where id = 1 for update nowait")).rejects.toMatchObject({
        name: "ConcurrencyError",
      });
      await jdbc.execute(BUMP, 3);
    });
  });
  expect(await jdbc.queryForList(READ, Number)).toEqual([1, 1, 1]);
});

test("statements that would commit are refused unsent, and the transaction goes on", async () => {
  const { jdbc } = await fresh(TABLE);
  const committing = [
    ...["create table x (n int)", "/* c */ DROP TABLE nope", "truncate t", "lock tables t write", "flush tables"],
    ...["rename table t to u", "/*!40000 alter table t disable keys */", "analyze table t"],
    "set statement max_statement_time = 9 for create index i on t (n)",
  ];
  const work = jdbc.transaction(async () => {
    await jdbc.execute(BUMP, 1);
    for (const statement of committing) await expect(jdbc.execute(statement)).rejects.toThrow("it was not sent");
    await jdbc.execute("create temporary table x (n int)");
    await jdbc.execute("drop temporary table x");
    await jdbc.execute("begin not atomic update t set n = 5 where id = 2; end");
    expect(await jdbc.queryForList(READ, Number)).toEqual([1, 5, 0]);
    throw new Error("undo");
  });
  await expect(work).rejects.toThrow("undo");
  expect(await jdbc.queryForList(READ, Number)).toEqual([0, 0, 0]);
});

test.each(["create table x (n int)", "drop table nope", "start transaction"])(
  "a procedure that commits by %s ends the transaction, and it is not reported as rolled back",
  async (body) => {
    const { jdbc } = await fresh([...TABLE, `create procedure p() ${body}`]);
    const work = jdbc.transaction(async () => {
      await jdbc.execute(BUMP, 1);
      await jdbc.execute("call p()").catch(() => {});
      await jdbc.execute(BUMP, 2);
    });
    await expect(work).rejects.toThrow(/commit/);
    expect(await jdbc.queryForList(READ, Number)).toEqual([1, 0, 0]);
  },
);

test("an isolation level and read-only hold for one transaction", async () => {
  const { jdbc, url } = await fresh(TABLE, { pool: { max: 1 } });
  const other = open(url).jdbc;
  const read = () => jdbc.queryForInt("select n from t where id = 1");
  await other.transaction(async () => {
    await other.execute(BUMP, 1);
    expect(await jdbc.transaction(read, { isolation: "READ_UNCOMMITTED", readOnly: true })).toBe(1);
    expect(await jdbc.transaction(() => jdbc.execute(BUMP, 2).then(read))).toBe(0);
    await jdbc.transaction(async () => {}, { isolation: "READ_UNCOMMITTED" });
    expect(await read()).toBe(0);
  });
});

test("a cancelled write is undone on the server, and its connection and transaction go on", async () => {
  const { jdbc, url } = await fresh(TABLE);
  const abort = new AbortController();
  await jdbc.transaction(async () => {
    await jdbc.execute(BUMP, 1);
    const slow = jdbc.with({ signal: abort.signal }).execute("update t set n = 9 + sleep(20) where id = 2");
    await sessionRunning(open(url).jdbc, "sleep(20)");
    abort.abort(new Error("enough"));
    await expect(slow).rejects.toThrow("enough");
    await jdbc.execute(BUMP, 3);
  });
  expect(await jdbc.queryForList(READ, Number)).toEqual([1, 0, 1]);
});

test("a cancel that races its statement never hits the next one", async () => {
  const { jdbc } = await fresh([], { pool: { max: 1 } });
  const id = await jdbc.queryForInt("select connection_id()");
  for (let round = 0; round < 30; round++) {
    const racing = jdbc.with({ timeoutMs: 2 }).execute("select sleep(?)", (round % 10) / 1000);
    await racing.catch((error) => expect(error.name).toBe("QueryTimeoutError"));
    expect(await jdbc.queryForMap("select sleep(0.01) slept, connection_id() id")).toEqual({ slept: 0, id });
  }
});
