import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { backends } from "../fixture/databases.ts";
import { runNode } from "../fixture/run-node.ts";
import { useDatabase } from "../fixture/use-database.ts";

const cwd = fileURLToPath(new URL("../..", import.meta.url));

describe.each(backends)("a process that uses %s", (backend) => {
  const db = useDatabase(backend);
  const run = (flags, body) => {
    const head = `import { createDataSource, JdbcTemplate } from "quern"; const jdbc = new JdbcTemplate(createDataSource(process.env.URL));`;
    return runNode([...flags, "--input-type=module", "-e", head + body], {
      cwd,
      env: { URL: db.url },
      timeout: 110_000,
    });
  };

  test("lives while a statement runs, ends without close, and needs no generated code of ours", async () => {
    const statement = backend === "redis" ? "ECHO 7" : "select '7' as value";
    // mysql2 generates its own row parsers.
    const flags = backend === "mysql" ? [] : ["--disallow-code-generation-from-strings"];
    const body = `const read = () => jdbc.queryForList(${JSON.stringify(statement)}); console.log(await read(), await jdbc.transaction(read));`;
    expect(await run(flags, body)).toEqual({ code: 0, stderr: "", stdout: "[ { value: '7' } ] [ { value: '7' } ]\n" });
  });

  test.runIf(backend !== "redis")(
    "loads a million rows and streams them back under a 128 MB heap",
    { timeout: 120_000 },
    async () => {
      const body = `
      await jdbc.execute("create table big (id integer, note varchar(200))");
      function* rows() { for (let id = 1; id <= 1e6; id++) yield { id, note: String(id).padEnd(150, "x") }; }
      const loaded = await jdbc.bulkInsert("big", rows());
      let ids = 0, characters = 0;
      for await (const row of jdbc.queryForStream("select * from big")) { ids += row.id; characters += row.note.length; }
      console.log(loaded, ids, characters);`;
      expect(await run(["--max-old-space-size=128"], body)).toEqual({
        code: 0,
        stderr: "",
        stdout: "1000000 500000500000 150000000\n",
      });
    },
  );
});
