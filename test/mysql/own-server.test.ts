import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import { inspect } from "node:util";
import { createDataSource, type JdbcTemplate } from "quern";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { createCertificate } from "../fixture/recipes/certificate.js";
import { startOwnServer } from "../fixture/topologies.js";
import { fresh, onOneConnection, open } from "./use-mysql.ts";

type Server = Awaited<ReturnType<typeof startOwnServer>>;

/** Has a certificate for 127.0.0.1 alone, hostile defaults, and MySQL's name, so that Quern takes it for MySQL. */
let odd: Server;
/** Has a certificate for localhost alone, from another authority. */
let named: Server;
/** From an authority that `named` trusts. */
let client: Awaited<ReturnType<typeof createCertificate>>;

beforeAll(async () => {
  const config = {
    version: "8.0.36",
    "sql-mode": "NO_BACKSLASH_ESCAPES",
    autocommit: 0,
    "completion-type": "CHAIN",
    "max-allowed-packet": "1M",
    "max-prepared-stmt-count": 20,
  };
  client = await createCertificate(await mkdtemp(join(inject("sqliteFolder"), "client-")), ["client"]);
  [odd, named] = await Promise.all([
    startOwnServer("mysql", { tls: { hosts: ["127.0.0.1"] }, config }),
    startOwnServer("mysql", { tls: { hosts: ["localhost"] }, config: { "ssl-ca": client.caFile } }),
  ]);
});
afterAll(() => Promise.all([odd?.stop(), named?.stop()]));

const cipher = async (url: string) => (await open(url).jdbc.queryForMap("show status like 'Ssl_cipher'"))?.Value;
const refused = { name: "ConnectionError" };

describe("connecting", () => {
  test("TLS is used where it is offered, unless it is disabled", async () => {
    for (const query of ["", "?sslmode=require", "?useSSL=true&serverTimezone=UTC"]) {
      expect(await cipher(odd.url + query)).toMatch(/AES|CHACHA/);
    }
    expect(await cipher(`${odd.url}?ssl-mode=DISABLED`)).toBe("");
  });

  test("a server without TLS is refused when the URL requires it", async () => {
    const { url } = await fresh();
    expect(await cipher(url)).toBe("");
    await expect(cipher(`${url}?ssl-mode=REQUIRED`)).rejects.toMatchObject(refused);
  });

  test("the certificate is checked against the authority that the URL names", async () => {
    expect(await cipher(`${named.url}?ssl-mode=VERIFY_CA&ssl-ca=${named.caFile}`)).not.toBe("");
    await expect(cipher(`${named.url}?ssl-ca=${odd.caFile}`)).rejects.toMatchObject(refused);
    await expect(cipher(`${named.url}?sslmode=verify-ca`)).rejects.toMatchObject(refused);
    await expect(cipher(`${named.url}?ssl-ca=${named.folder}/none`)).rejects.toThrow("cannot read the file");
  });

  test("verify_identity checks the host, also when that is an address", async () => {
    const verified = (url: string, { caFile }: Server) => cipher(`${url}?ssl-mode=VERIFY_IDENTITY&ssl-ca=${caFile}`);
    const byName = ({ url }: Server) => url.replace("127.0.0.1", "localhost");
    expect(await verified(odd.url, odd)).not.toBe("");
    expect(await verified(byName(named), named)).not.toBe("");
    await expect(verified(named.url, named)).rejects.toThrow("altnames");
    await expect(verified(byName(odd), odd)).rejects.toThrow("localhost");
  });

  test("a client certificate is shown to the server", async () => {
    await open(named.url).jdbc.execute("create user certified require x509");
    const url = `mysql://certified@127.0.0.1:${named.port}`;
    await expect(cipher(url)).rejects.toMatchObject({ code: "ER_ACCESS_DENIED_ERROR" });
    expect(await cipher(`${url}?ssl-cert=${client.certFile}&ssl-key=${client.keyFile}`)).not.toBe("");
  });

  test("a statement is cancelled over TLS", async () => {
    const { jdbc } = open(named.url, { pool: { max: 1 } });
    const id = await jdbc.queryForInt("select connection_id()");
    await expect(jdbc.with({ timeoutMs: 20 }).execute("do sleep(20)")).rejects.toThrow();
    expect(await jdbc.queryForInt("select connection_id()")).toBe(id);
  });

  test("a socket is named by a parameter or as the host", async () => {
    const socket = join(named.folder, "mysql.sock");
    const urls = [`${named.url}?socket=${socket}`, named.url.replace(/@.*\//, `@${encodeURIComponent(socket)}/`)];
    for (const url of urls) expect(await open(url).jdbc.queryForString("select user()")).toBe("root@localhost");
  });

  test("a wrong password or database is a ConnectionError that shows no password", async () => {
    const wrong = [named.url.replace("@", "x@"), `${named.url}_none`];
    const errors = await Promise.all(wrong.map((url) => cipher(url).catch((error: unknown) => error)));
    expect(errors).toMatchObject(["ER_ACCESS_DENIED_ERROR", "ER_BAD_DB_ERROR"].map((code) => ({ ...refused, code })));
    expect(inspect(errors, { depth: 20, showHidden: true })).not.toContain(new URL(named.url).password);
  });

  test.each([
    ["?sslmod=require", {}, /did you mean "ssl-mode"/],
    ["?sslmode=yes", {}, /must be one of/],
    ["?useSSL=maybe", {}, /true or false/],
    ["/more", {}, /one database name/],
    ["", { dateStrings: false }, /sets the mysql2 option dateStrings/],
  ])("the URL ending %j with %j is refused at once", (ending, driverOptions, message) => {
    expect(() => createDataSource(named.url + ending, { driverOptions })).toThrow(message);
  });
});

describe("a server with hostile defaults", () => {
  test("writes are committed, are not cut short, and backslashes are read as it reads them", async () => {
    const { jdbc } = open(odd.url, { pool: { max: 1 } });
    await jdbc.execute("create table defaults (v varchar(2))");
    await jdbc.transaction(() => jdbc.execute("insert into defaults values ('a')"));
    await jdbc.execute("insert into defaults values (concat('\\', ?))", "b");
    await expect(jdbc.execute("insert into defaults values ('long')")).rejects.toThrow("too long");
    expect(await open(odd.url).jdbc.queryForList("select v from defaults", String)).toEqual(["a", "\\b"]);
  });

  test("requests are sized to max_allowed_packet, and a value past it is refused without losing the session", async () => {
    const { jdbc } = open(odd.url, { pool: { max: 1 } });
    await jdbc.execute("create table large (v longtext)");
    const id = await jdbc.queryForInt("select connection_id()");
    expect(await jdbc.bulkInsert("large", Array(40).fill({ v: "€".repeat(30_000) }))).toBe(40);
    await jdbc.execute("insert into large values (?)", "x".repeat(1_000_000));
    await expect(jdbc.execute("select ?", "€".repeat(400_000))).rejects.toThrow("max_allowed_packet is 1048576");
    expect(await jdbc.queryForInt("select connection_id()")).toBe(id);
  });

  test("a session gives up its prepared statements when the server has room for no more", async () => {
    const { jdbc } = open(odd.url);
    for (let n = 0; n < 50; n++) expect(await jdbc.queryForInt(`select ${n} + ?`, 1)).toBe(n + 1);
  });
});

describe.each(["MariaDB", "MySQL"])("generated keys as on %s", (flavour) => {
  const withTable = (definition: string, work: (jdbc: JdbcTemplate) => Promise<void>) =>
    onOneConnection(open((flavour === "MySQL" ? odd : named).url).ds, async (jdbc) => {
      await jdbc.execute(`create or replace table k ${definition}`);
      await work(jdbc);
    });
  const TABLE = "(name varchar(9) unique, id bigint auto_increment primary key)";
  const keys = async (jdbc: JdbcTemplate, statement: string, args?: unknown[]) =>
    (await jdbc.executeInsert(statement, args)).keys;

  test("they step by auto_increment_increment", () =>
    withTable(TABLE, async (jdbc) => {
      await jdbc.execute("set auto_increment_increment = 5");
      expect(await keys(jdbc, "insert into k (name) values ('a'), (?), ('c'); -- end", ["b"])).toEqual([1, 6, 11]);
      expect(await keys(jdbc, "insert k values ('d', ?), ('e', default)", [null])).toEqual([16, 21]);
      expect(await keys(jdbc, "insert into test.`k` set name = 'f'")).toEqual([26]);
    }));

  test("they are exact past 2^63", () =>
    withTable("(id bigint unsigned auto_increment primary key) auto_increment = 9223372036854775809", async (jdbc) => {
      expect(await keys(jdbc, "insert into k values ()")).toEqual([2n ** 63n + 1n]);
      expect(await keys(jdbc, "insert into k values (), ()")).toEqual([2n ** 63n + 2n, 2n ** 63n + 3n]);
    }));

  test("one row reports the key that it has, or none", () =>
    withTable(TABLE, async (jdbc) => {
      expect(await keys(jdbc, "insert into k values ('a', -5)")).toEqual([-5]);
      expect(await keys(jdbc, "insert ignore into k (name) values ('a')")).toEqual([]);
      expect(await keys(jdbc, "insert into k values ('b', 40)")).toEqual([40]);
      expect(await keys(jdbc, "insert into k (name) values ('b') on duplicate key update name = 'c'")).toEqual([40]);
    }));

  test("a table without an auto_increment column has none", () =>
    withTable("(id int primary key)", async (jdbc) => {
      expect(await jdbc.executeInsert("insert into k values (1), (2)")).toEqual({ count: 2, keys: [] });
    }));

  test.each([
    "insert into k values ('b', 50), ('c', null)",
    "insert ignore into k (name) values ('b'), ('old'), ('c')",
    "insert into k (name) values ('b'), ('c') on duplicate key update name = name",
    "insert into k (name) select 'b' union all select 'c'",
  ])("those of %s are true, or the statement is refused", (statement) =>
    withTable(TABLE, async (jdbc) => {
      await jdbc.execute("insert into k (name) values ('old')");
      const stored = () => jdbc.queryForList("select id from k where name <> 'old' order by name", Number);
      if (flavour === "MariaDB") return expect(await keys(jdbc, statement)).toEqual(await stored());
      await expect(keys(jdbc, statement)).rejects.toMatchObject({ name: "UnsupportedOperationError" });
      expect(await stored()).toEqual([]);
    }),
  );
});
