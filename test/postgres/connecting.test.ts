import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { inspect } from "node:util";
import { ConfigurationError, ConnectionError, createDataSource, type DataSourceOptions, JdbcTemplate } from "quern";
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { createCertificate } from "../fixture/recipes/certificate.js";
import { createTempFolder } from "../fixture/system/temp-folder.js";
import { waitUntil } from "../fixture/system/wait-until.js";
import { startProxy } from "../fixture/tcp-proxy.js";
import { startOwnServer } from "../fixture/topologies.js";

const SECURE = "select ssl from pg_stat_ssl where pid = pg_backend_pid()";
const PASSWORD = "p@ss/w:rd?#%é";

let server: Awaited<ReturnType<typeof startOwnServer>>;
let stranger: ReturnType<typeof createTempFolder>;

async function ask(url: string, query = SECURE, options?: DataSourceOptions): Promise<unknown> {
  await using ds = createDataSource(url, options);
  return Object.values((await new JdbcTemplate(ds).queryForMap(query)) ?? {})[0];
}

const as = (user: string, host = "127.0.0.1") =>
  `postgres://${user}:${encodeURIComponent(PASSWORD)}@${host}:${server.port}/postgres`;

beforeAll(async () => {
  server = await startOwnServer("postgres", { tls: { hosts: ["localhost"] }, config: { ssl_ca_file: "../ca.crt" } });
  stranger = createTempFolder("authority");
  await createCertificate(stranger.path, ["localhost"]);
  for (const user of ["ann", "secure", "plain", "localhost"])
    await ask(server.url, `create role ${user} login password '${PASSWORD}'`);
  const rules = join(server.folder, "data", "pg_hba.conf");
  await writeFile(
    rules,
    `hostnossl all secure all reject\nhostssl all plain all reject\nhostssl all localhost all cert\n${await readFile(rules)}`,
  );
  await ask(server.url, "select pg_reload_conf()");
  await waitUntil("the new rules", () => ask(`${as("secure")}?sslmode=disable`).then(() => false, Boolean));
});
afterEach(() => void vi.unstubAllEnvs());
afterAll(async () => {
  stranger?.remove();
  await server?.stop();
});

test.each([
  ["ann", "", false],
  ["secure", "", true],
  ["ann", "sslmode=disable", false],
  ["ann", "sslmode=allow", false],
  ["secure", "sslmode=allow", true],
  ["ann", "sslmode=prefer", true],
  ["plain", "sslmode=prefer", false],
  ["ann", "sslmode=require", true],
  ["ann", "channel_binding=require", true],
])("%s with ?%s has TLS: %s", async (user, query, secure) => {
  expect(await ask(`${as(user)}?${query}`)).toBe(secure);
});

test("what is required of TLS is never given up", async () => {
  await expect(ask(`${as("plain")}?sslmode=require`)).rejects.toThrow(ConnectionError);
  await expect(ask(`${as("ann")}?sslmode=disable&channel_binding=require`)).rejects.toThrow(/channel binding/);
});

test("verify-ca checks the authority, and verify-full the name too", async () => {
  const trusted = `sslrootcert=${server.caFile}`;
  expect(await ask(`${as("ann")}?sslmode=verify-ca&${trusted}`)).toBe(true);
  expect(await ask(`${as("ann", "localhost")}?sslmode=verify-full&${trusted}`)).toBe(true);
  await expect(ask(`${as("ann")}?sslmode=verify-full&${trusted}`)).rejects.toMatchObject({
    name: "ConnectionError",
    code: "ERR_TLS_CERT_ALTNAME_INVALID",
  });
  for (const mode of ["require", "verify-ca", "verify-full"]) {
    const url = `${as("ann", "localhost")}?sslmode=${mode}&sslrootcert=${stranger.path}/ca.crt`;
    await expect(ask(url), mode).rejects.toThrow(/certificate/);
  }
  await expect(ask(`${as("ann", "localhost")}?ssl=true`)).rejects.toThrow(/certificate/);
  await expect(ask(`${as("ann")}?sslmode=verify-ca&sslrootcert=${stranger.path}/no`)).rejects.toThrow(
    ConfigurationError,
  );
});

test("a client certificate logs in", async () => {
  const url = `postgres://localhost@127.0.0.1:${server.port}/postgres?sslmode=require`;
  const files = `sslcert=${server.folder}/server.crt&sslkey=${server.folder}/server.key`;
  expect(await ask(`${url}&${files}`, "select user")).toBe("localhost");
  await expect(ask(url)).rejects.toThrow(/client certificate/);
});

test("bulkInsert obeys row security, under which the server refuses COPY", async () => {
  await using ds = createDataSource(server.url);
  await new JdbcTemplate(ds).executeScript(`create table guarded (id int); grant all on guarded to ann;
    alter table guarded enable row level security; create policy small on guarded using (id < 10)`);
  await using anns = createDataSource(as("ann"));
  const jdbc = new JdbcTemplate(anns);
  expect(await jdbc.bulkInsert("guarded", [{ id: 1 }, { id: 2 }])).toBe(2);
  await expect(jdbc.bulkInsert("guarded", [{ id: 3 }, { id: 10 }])).rejects.toMatchObject({ code: "42501", entry: 1 });
});

test("driverOptions.ssl turns TLS on, and is verified", async () => {
  const ssl = { ca: await readFile(server.caFile as string) };
  expect(await ask(as("ann", "localhost"), SECURE, { driverOptions: { ssl } })).toBe(true);
  await expect(ask(as("ann"), SECURE, { driverOptions: { ssl } })).rejects.toThrow(/altnames/);
});

test("a statement is cancelled over TLS and over a socket", async () => {
  for (const url of [
    `${as("ann")}?sslmode=require`,
    `postgres://ann@/postgres?host=${server.folder}&port=${server.port}`,
  ]) {
    await expect(ask(url, "select pg_sleep(60)", { timeoutMs: 150 })).rejects.toMatchObject({
      name: "QueryTimeoutError",
    });
  }
  expect(await ask(server.url, "select count(*) from pg_stat_activity where wait_event = 'PgSleep'")).toBe(0);
});

test("a socket's folder can stand as the host", async () => {
  const url = `postgresql://ann@${encodeURIComponent(server.folder)}:${server.port}/postgres?sslmode=require`;
  expect(await ask(url, "select inet_client_addr()")).toBe(null);
});

test("the PG variables fill in what the URL leaves out", async () => {
  const variables = {
    HOST: "127.0.0.1",
    PORT: server.port,
    USER: "ann",
    PASSWORD,
    DATABASE: "postgres",
    SSLMODE: "require",
  };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(`PG${name}`, String(value));
  expect(await ask("postgres://")).toBe(true);
  expect(await ask("postgres:///template1?user=plain&sslmode=disable", "select user || current_database()")).toBe(
    "plaintemplate1",
  );
});

test("a JDBC URL's parameters are understood", async () => {
  const query = `user=ann&password=${encodeURIComponent(PASSWORD)}&ApplicationName=a&currentSchema=b&tcpKeepAlive=true`;
  const settings = "select current_setting('application_name') || current_setting('search_path')";
  expect(await ask(`jdbc:postgresql://127.0.0.1:${server.port}/postgres?${query}`, settings)).toBe("ab");
});

test("hosts are tried in turn, past a silent one, for the role that is asked for", async () => {
  const silent = await startProxy(server.url);
  onTestFinished(() => silent.stop());
  silent.freeze();
  const url = as("ann", `127.0.0.1:${silent.port},127.0.0.1`);
  expect(await ask(`${url}?target_session_attrs=read-write`, "select 1", { connectTimeoutMs: 1500 })).toBe(1);
  expect(await ask(`${as("ann")}?target_session_attrs=prefer-standby`, "select 1")).toBe(1);
  await expect(ask(`${as("ann")}?target_session_attrs=standby`)).rejects.toThrow(/read-write primary/);
});

test("a wrong password and an unknown database are ConnectionErrors without the password", async () => {
  const wrong = await ask(`postgres://ann:hunter2@127.0.0.1:${server.port}/postgres`).catch((error) => error);
  expect(wrong).toMatchObject({ name: "ConnectionError", code: "28P01" });
  expect(inspect(wrong, { depth: 9, showHidden: true })).not.toContain("hunter2");
  await expect(ask(`${as("ann")}_not`)).rejects.toMatchObject({ name: "ConnectionError", code: "3D000" });
});

test.each([
  ["sslmod=require", /did you mean "sslmode"/],
  ["sslmode=yes", /must be one of/],
  ["port=x", /port/],
  ["pgbouncer=true", /prepare: false/],
  ["application_name=a%00user%00b", /NUL/],
])("?%s is refused before connecting", (query, message) => {
  expect(() => createDataSource(`${server.url}?${query}`)).toThrow(message);
});
