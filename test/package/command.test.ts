import { describe, expect, test } from "vitest";
import { runNode } from "../fixture/run-node.ts";
import { useDatabase } from "../fixture/use-database.ts";
import { useFolder } from "../fixture/use-folder.ts";

const folder = useFolder();
const quern = (args, env = {}) =>
  runNode([new URL("../../dist/cli.js", import.meta.url), ...args], { env: { QUERN_URL: "", ...env } });
const MEMORY = "sqlite::memory:";

describe("the quern command", () => {
  const redis = useDatabase("redis");
  const postgres = useDatabase("postgres");

  test("prints a table, with control characters escaped", async () => {
    expect(await quern([MEMORY, "select ? as name, null as n, x'00ff' as b", "\x1b[2J\u009b\n"])).toEqual({
      code: 0,
      stderr: "",
      stdout:
        "name              | n    | b\n------------------+------+-------\n\\u001b[2J\\u009b\\n | NULL | 0x00ff\n(1 row)\n",
    });
  });

  test("prints exact JSON, and takes the URL from QUERN_URL and the arguments as JSON", async () => {
    const run = await quern(
      ["select :n::int8 as n, date '2024-01-02' as d", "--json", "--args", '{"n":9007199254740993}'],
      { QUERN_URL: postgres.url },
    );
    expect(run.stdout).toBe('[{"n":9007199254740993,"d":"2024-01-02"}]\n');
  });

  test("runs Redis commands, and takes negative numbers as values", async () => {
    await redis.jdbc.execute("RPUSH l a b");
    expect(JSON.parse((await quern([redis.url, "LRANGE l 0 ?", "-1", "--json"])).stdout)).toEqual([
      { value: "a" },
      { value: "b" },
    ]);
  });

  test("runs a file", async () => {
    const path = folder.write("a.sql", "create table t (n integer); insert into t values (1), (2)");
    expect((await quern([postgres.url, "--file", path])).stdout).toBe("ran 2 statements\n");
    expect((await quern([postgres.url, "delete from t"])).stdout).toBe("2 rows affected\n");
  });

  test("--help shows the usage", async () => {
    expect(await quern(["--help"])).toMatchObject({ code: 0, stdout: expect.stringContaining("quern <url> --file") });
  });

  test.each([
    [[], 2, "give a URL first"],
    [[MEMORY, "select 1", "--jsn"], 2, 'did you mean "--json"?'],
    [[MEMORY, 'select * from "no\nwhere"'], 1, "BadGrammarError"],
    [["postgres://u:hunter2@127.0.0.1:99999/x", "select 1"], 1, "ConfigurationError"],
    [
      [MEMORY, "--file", folder.write("old.sql", Buffer.from("select 'caf\xe9'", "latin1"))],
      1,
      "--encoding windows-1252",
    ],
  ])("a failure is one line and a code (%#)", async (args, code, message) => {
    const run = await quern(args);
    expect(run).toEqual({ code, stdout: "", stderr: expect.stringMatching(/^quern: [^\n]+\n$/) });
    expect(run.stderr).toContain(message);
    expect(run.stderr).not.toContain("hunter2");
  });
});
