import { UnsupportedOperationError } from "quern";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { createDatabase, sqlBackends } from "../fixture/databases.ts";
import { binaryType, generatedKey } from "../fixture/portable-sql.ts";
import { runProgram } from "../fixture/run-node.ts";
import { findBinary } from "../fixture/topologies.js";
import { useDatabase } from "../fixture/use-database.ts";
import { useFolder } from "../fixture/use-folder.ts";

const folder = useFolder();

const TRIGGERS = {
  postgres: `create function noted() returns trigger language plpgsql as $body$
    begin insert into audit values (case when new.id > 0 then 'a;b' end); return new; end; $body$;
    create trigger noted after insert on note for each row execute function noted();`,
  mysql: `DELIMITER $$
    create trigger noted after insert on note for each row
    begin if true then insert into audit values (case when new.id > 0 then 'a;b' end); end if; end$$
    DELIMITER ;`,
  sqlite: `create trigger noted after insert on note
    begin select 1; insert into audit values (case when new.id > 0 then 'a;b' end); end;`,
};

async function dump(backend, url) {
  const { hostname, port, username, password, pathname } = new URL(url);
  const [tool, ...args] = {
    postgres: ["pg_dump", url],
    mysql: [
      "mysqldump",
      "--no-defaults",
      "--hex-blob",
      `-h${hostname}`,
      `-P${port || 3306}`,
      `-u${username}`,
      pathname.slice(1),
    ],
    sqlite: ["sqlite3", pathname, ".dump"],
  }[backend];
  const run = await runProgram(await findBinary(tool), args, { env: { MYSQL_PWD: decodeURIComponent(password) } });
  expect(run.code, run.stderr).toBe(0);
  return run.stdout;
}

describe.each(sqlBackends)("a real dump of %s", (backend) => {
  const db = useDatabase(backend);
  const texts = ['it\'s; -- "x" /* $$', "line\nbreak\r\n\\.\n\ttab \\", "日本 😀", "", null];
  const notes = Array.from({ length: 3000 }, (_, n) => ({ body: texts[n % 5], data: Buffer.from([0, n % 256, 255]) }));
  const everything = (jdbc) => jdbc.queryForList("select * from note order by id");
  let text: string;

  beforeAll(async () => {
    await db.jdbc.executeScript(`
      create table note (id ${generatedKey[backend]}, body text, data ${binaryType[backend]});
      create table audit (what text);`);
    await db.jdbc.bulkInsert("note", notes);
    await db.jdbc.executeScript(TRIGGERS[backend]);
    text = await dump(backend, db.url);
  });

  test.each([
    ["as written", () => text],
    ["as saved on Windows", () => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le")],
  ])("restores its rows, keys and trigger, %s", async (_, content) => {
    const copy = await createDatabase(backend);
    onTestFinished(() => copy.drop());
    const { jdbc } = db.open({}, copy.url);
    await jdbc.loadSQL(folder.write("dump.sql", content()));
    expect(await everything(jdbc)).toEqual(await everything(db.jdbc));
    expect((await jdbc.executeInsert("insert into note (body) values ('new')")).keys[0]).toBeGreaterThan(3000);
    expect(await jdbc.queryForList("select what from audit", String)).toEqual(["a;b"]);
  });

  test.runIf(backend === "postgres")(
    "copy data that is cut short, and psql commands with effects, are refused",
    async () => {
      await expect(db.jdbc.executeScript("copy audit from stdin;\nhalf\n")).rejects.toThrow("cut short");
      await expect(db.jdbc.executeScript("\\i other.sql")).rejects.toThrow(UnsupportedOperationError);
      expect(await db.jdbc.queryForInt("select count(*) from audit")).toBe(0);
    },
  );

  test.runIf(backend === "postgres")(
    "\\connect moves the script, and only the script, to another database",
    async () => {
      const second = await createDatabase(backend);
      onTestFinished(() => second.drop());
      await db.jdbc.executeScript(
        `\\c ${new URL(second.url).pathname.slice(1)};\ncreate table moved as select 1 as n;`,
      );
      expect(await db.open({}, second.url).jdbc.queryForInt("select n from moved")).toBe(1);
      await expect(db.jdbc.queryForInt("select n from moved")).rejects.toThrow("does not exist");
    },
  );
});
