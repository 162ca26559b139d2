import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createPrivateDatabase } from "../../../../test/fixture/private-database.js";
import { startServer } from "../../../../test/fixture/servers.js";
import { quern } from "../quern.js";
import { artists } from "./artists.js";
import { ACCOUNTS, ITEM_COUNT, items } from "./items.js";

/**
 * @typedef {"postgres" | "mysql" | "redis" | "sqlite"} Backend
 * @typedef {Awaited<ReturnType<typeof openStore>>} Store
 */

/** The tests' servers are small. These hold all the data in memory, and take no checkpoint during a round. */
const SERVER_CONFIG = {
  postgres: { shared_buffers: "512MB", min_wal_size: "1GB", max_wal_size: "8GB", autovacuum: "off" },
  mysql: { "innodb-buffer-pool-size": "512M", "innodb-log-file-size": "512M" },
  redis: {},
};

const TYPES = {
  postgres: { decimal: "numeric(12, 2)", timestamp: "timestamptz", version: "show server_version" },
  mysql: { decimal: "decimal(12, 2)", timestamp: "datetime(3)", version: "select version()" },
  sqlite: { decimal: "text", timestamp: "timestamp", version: "select sqlite_version()" },
};

/**
 * A private database with the benchmark's data, and a template for looking at what the contenders wrote.
 * @param {Backend} backend
 */
export async function openStore(backend) {
  const { url, drop } = await createDatabase(backend);
  const source = quern.createDataSource(url);
  const jdbc = new quern.JdbcTemplate(source);
  const close = () => source.close().finally(drop);
  try {
    const version = await (backend === "redis" ? fillRedis(jdbc) : fillTables(jdbc, backend));
    const emptySink = () => jdbc.execute(backend === "sqlite" ? "delete from sink" : "truncate table sink");
    /** @param {number} id */
    const balanceOf = (id) =>
      jdbc.queryForInt(backend === "redis" ? "GET account:#{arg0}" : "select balance from account where id = ?", id);
    return { backend, url, jdbc, version: /\d+(\.\d+)+/.exec(version)[0], emptySink, balanceOf, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** @param {Backend} backend */
async function createDatabase(backend) {
  if (backend === "sqlite") {
    const folder = await mkdtemp(join(tmpdir(), "quern-bench-"));
    return {
      url: `sqlite:${join(folder, "bench.db")}`,
      drop: () => rm(folder, { recursive: true }),
    };
  }
  const server = await startServer(backend, { config: SERVER_CONFIG[backend] });
  const database = await createPrivateDatabase(backend, server.url);
  return { url: database.url, drop: () => database.drop().finally(server.stop) };
}

async function fillTables(jdbc, backend) {
  const { decimal, timestamp, version } = TYPES[backend];
  const columns = `name varchar(100), email varchar(100), age integer, score double precision, price ${decimal},
    active boolean, created ${timestamp}`;
  await jdbc.executeScript(`
    create table item (id integer primary key, ${columns});
    create table sink (id integer, ${columns});
    create table account (id integer primary key, balance integer not null);`);
  await jdbc.bulkInsert("item", items(ITEM_COUNT));
  await jdbc.bulkInsert("account", accounts());
  if (backend === "postgres") await fillGraph(jdbc);
  return jdbc.queryForString(version);
}

async function fillGraph(jdbc) {
  await jdbc.executeScript(`
    create table artist (id integer primary key, name text not null);
    create table album (id integer primary key, artist_id integer not null references artist, title text not null);
    create table track (id integer primary key, album_id integer not null references album, name text not null,
      seconds integer not null, price numeric(6, 2) not null);
    create index on album (artist_id);
    create index on track (album_id);`);
  const roots = artists();
  const albums = roots.flatMap(({ id, albums }) => albums.map((album) => ({ ...album, artist_id: id })));
  const tracks = albums.flatMap(({ id, tracks }) => tracks.map((track) => ({ ...track, album_id: id })));
  await jdbc.bulkInsert("artist", roots, { columns: ["id", "name"] });
  await jdbc.bulkInsert("album", albums, { columns: ["id", "artist_id", "title"] });
  await jdbc.bulkInsert("track", tracks);
  await jdbc.execute("vacuum analyze");
}

async function fillRedis(jdbc) {
  const rows = Array.from(items(ITEM_COUNT), (row) => ({ row }));
  await jdbc.executeBatch("SET item:#{row.id} #{row}", rows);
  await jdbc.executeBatch("SET account:#{id} #{balance}", accounts());
  return /redis_version:\S+/.exec(await jdbc.queryForString("INFO server"))[0];
}

function accounts() {
  return Array.from({ length: ACCOUNTS }, (_, n) => ({ id: n + 1, balance: 1_000_000 }));
}
