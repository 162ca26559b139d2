import { ConfigurationError, IllegalTransactionStateError } from "quern";
import { describe, expect, test } from "vitest";
import { backends } from "../fixture/databases.ts";
import { useMarks } from "../fixture/marks.ts";
import { useFolder } from "../fixture/use-folder.ts";

const folder = useFolder();
const utf16 = (text) => Buffer.from(text, "utf16le");

describe.each(backends)("scripts on %s", (backend) => {
  const db = useMarks(backend);
  const redis = backend === "redis";
  const add = (name) => (redis ? `RPUSH marks \\\n  "${name}"` : `insert into mark\n  values ('${name}');`);
  const comment = redis ? "# it's a note;" : "-- it's a note;";
  const script = [comment, add("é€; ? :x #{y}"), "", add("b")].join("\n").replace(/;$/, "");

  test.each([
    ["UTF-8", Buffer.from(script)],
    ["a byte-order mark and CRLF", Buffer.from(`\ufeff${script.replaceAll("\n", "\r\n")}\r\n`)],
    ["UTF-16LE", utf16(`\ufeff${script}`)],
    ["UTF-16BE", utf16(`\ufeff${script}`).swap16()],
    ["UTF-16 without a mark", utf16(script)],
  ])("a file in %s runs, and has no parameters", async (_, bytes) => {
    expect(await db.jdbc.loadSQL(folder.write("a.sql", bytes))).toEqual({ statements: 2 });
    expect(await db.stored()).toEqual(["b", "é€; ? :x #{y}"]);
  });

  test("bytes that are not text name the line and the encoding option before anything runs", async () => {
    const path = folder.write("legacy.sql", Buffer.from(`${add("a")}\n${add("\xe9 \x80\x93")}`, "latin1"));
    await expect(db.jdbc.loadSQL(path)).rejects.toThrow(/legacy\.sql:4: .*the encoding option/);
    expect(await db.stored()).toEqual([]);
    await db.jdbc.loadSQL(path, { encoding: "windows-1252" });
    expect(await db.stored()).toEqual(["a", "é €“"]);
    await expect(db.jdbc.loadSQL(path, { encoding: "klingon" })).rejects.toThrow(ConfigurationError);
    await expect(db.jdbc.loadSQL(`${path}.missing`)).rejects.toThrow(/cannot read the script.*legacy\.sql\.missing/);
  });

  test("lines that end in CR alone run where the server reads them so, and are never skipped silently", async () => {
    const outcome = db.jdbc.executeScript(script.replaceAll("\n", "\r"));
    if (backend === "postgres") expect(await outcome).toEqual({ statements: 2 });
    else await expect(outcome).rejects.toThrow("CR alone");
  });

  test("a failure names the file, the line and the statement, and stops the script", async () => {
    const path = folder.write("bad.sql", [add("a"), comment, "no such thing;", add("b")].join("\n"));
    await expect(db.jdbc.loadSQL(path)).rejects.toMatchObject({
      message: expect.stringMatching(/bad\.sql:4: .*, in: no such thing/s),
      statement: expect.stringMatching(/^no such thing/),
    });
    expect(await db.stored()).toEqual(["a"]);
  });

  test("a file of many chunks runs with its progress, whatever falls on their edges", async () => {
    const names = Array.from({ length: 300 }, (_, n) => `日本${n}`);
    const padding = redis ? `# ${"語".repeat(900)}` : `/* ${"語;\n".repeat(600)} */`;
    const path = folder.write("long.sql", names.map((name) => `${padding}\n${add(name)}\n`).join(""));
    const progress = [];
    await db.jdbc.loadSQL(path, { onProgress: (step) => progress.push(step) });
    expect(await db.stored()).toEqual(names.sort());
    expect(progress[0].bytes).toBeLessThan(progress[0].totalBytes);
    expect(progress.at(-1)).toMatchObject({ statements: 300, bytes: progress[0].totalBytes });
  });

  test("a script joins the caller's transaction", async () => {
    await db.jdbc.transaction(async (status) => {
      await db.jdbc.executeScript(script);
      expect(await db.stored(db.jdbc)).toHaveLength(2);
      status.setRollbackOnly();
    });
    expect(await db.stored()).toEqual([]);
  });

  test("a script that ends inside its own transaction stores nothing of it, and says so", async () => {
    await expect(db.jdbc.executeScript(`${redis ? "MULTI" : "begin;"}\n${add("a")}`)).rejects.toThrow(
      IllegalTransactionStateError,
    );
    expect(await db.stored()).toEqual([]);
  });

  test.runIf(!redis)("what a script sets does not outlive it", async () => {
    const [set, read] = {
      postgres: ["select set_config('search_path', '', false)", "show search_path"],
      mysql: ["/*!40014 SET foreign_key_checks = 0 */", "select @@foreign_key_checks"],
      sqlite: ["pragma foreign_keys = off", "pragma foreign_keys"],
    }[backend];
    const { jdbc } = db.open({ pool: { max: 1 } });
    const before = await jdbc.queryForString(read);
    await jdbc.executeScript(set);
    expect(await jdbc.queryForString(read)).toBe(before);
  });
});
