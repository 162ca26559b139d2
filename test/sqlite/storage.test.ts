import { copyFile, readdir, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { createDataSource } from "quern";
import { expect, onTestFinished, test, vi } from "vitest";
import { waitUntil } from "../fixture/system/wait-until.js";
import { fileUrl, open } from "./open-sqlite.ts";

const pathOf = (url: string) => url.slice("sqlite:".length);
const journalMode = async (url: string) => {
  const { ds, jdbc } = open(url);
  await jdbc.execute("create table if not exists t (n)");
  const mode = await jdbc.queryForString("pragma journal_mode");
  await ds.close();
  return mode;
};

test("a new file gets a write-ahead log, and an existing one keeps its mode unless the URL says otherwise", async () => {
  expect(await journalMode(await fileUrl())).toBe("wal");
  const url = await fileUrl();
  expect(await journalMode(`${url}?journal_mode=delete`)).toBe("delete");
  expect(await journalMode(url)).toBe("delete");
  expect(await journalMode(`${url}?journal_mode=WAL`)).toBe("wal");
});

test("commits are synced in full, and after close the file alone holds them", async () => {
  const [url, copy] = [await fileUrl(), await fileUrl()];
  const { ds, jdbc } = open(url);
  await jdbc.executeScript("create table t (n); insert into t values (1)");
  expect(await jdbc.queryForInt("pragma synchronous")).toBe(2);
  await ds.close();
  await copyFile(pathOf(url), pathOf(copy));
  expect(await open(copy).jdbc.queryForInt("select n from t")).toBe(1);
});

test("the usual spellings of a path name the same file", async () => {
  const path = `${pathOf(await fileUrl())} 1`;
  await open(`sqlite:${path}`).jdbc.execute("create table t as select 7 n");
  for (const url of [`sqlite://${path}`, `sqlite:file:${encodeURI(path)}?mode=rw`, `jdbc:sqlite:${path}`]) {
    expect(await open(url).jdbc.queryForInt("select n from t")).toBe(7);
  }
  await expect(open(`sqlite:${path}?mode=ro`).jdbc.execute("delete from t")).rejects.toMatchObject({
    code: "SQLITE_READONLY",
  });
});

test.each([
  ["sqlite:", /names no database/],
  ["sqlite:a.db?journalmode=wal", /did you mean "journal_mode"/],
  ["sqlite:a.db?synchronous=1;drop", /must be one of/],
  ["sqlite:100%.db", /%25/],
])("%s is refused at once", (url, message) => {
  expect(() => createDataSource(url)).toThrow(message);
});

test("a file that cannot be opened is a ConnectionError that names it", async () => {
  const url = await fileUrl();
  const error = { name: "ConnectionError", message: expect.stringContaining(pathOf(url)) };
  await expect(open(`${url}/missing/a.db`).jdbc.execute("select 1")).rejects.toMatchObject(error);
  await expect(open(`${url}?mode=rw`).jdbc.execute("select 1")).rejects.toMatchObject(error);
  await writeFile(pathOf(url), "not a database ".repeat(100));
  await expect(open(url).jdbc.execute("select 1")).rejects.toMatchObject({ ...error, code: "SQLITE_NOTADB" });
});

test.each(["sqlite::memory:", "sqlite::memory:?vfs=memdb"])(
  "%s belongs to one data source and outlives its connections",
  async (url) => {
    const { ds, jdbc } = open(url, { pool: { idleTimeoutMs: 1 } });
    await jdbc.execute("create table t as select 7 n");
    await waitUntil("the pool to empty", async () => ds.stats().size === 0);
    expect(await jdbc.transaction(() => jdbc.queryForInt("select n from t"))).toBe(7);
    await expect(open(url).jdbc.execute("select n from t")).rejects.toThrow("no such table");
  },
);

test(":memory: leaves nothing in the temporary folder, and with vfs=memdb never uses it", async () => {
  const folder = dirname(pathOf(await fileUrl()));
  vi.stubEnv("TMPDIR", folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  await open("sqlite::memory:?vfs=memdb").jdbc.execute("create table t (n)");
  expect(await readdir(folder)).toEqual([]);
  const { ds, jdbc } = open();
  await jdbc.execute("create table t (n)");
  expect(await readdir(folder)).toHaveLength(1);
  await ds.close();
  expect(await readdir(folder)).toEqual([]);
});

test("closed data sources give their file descriptors back", async () => {
  setFlagsFromString("--expose-gc");
  const collect: () => void = runInNewContext("gc");
  const descriptors = async () => (await readdir("/dev/fd")).length;
  const before = await descriptors();
  for (let round = 0; round < 20; round++) {
    const { ds, jdbc } = open();
    await jdbc.execute("create table t (n)");
    await ds.close();
  }
  await vi.waitFor(async () => {
    collect();
    expect(await descriptors()).toBeLessThan(before + 10);
  }, 5000);
});
