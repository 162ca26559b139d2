import type { Socket } from "node:net";
import { ConfigurationError, ConnectionError, createSocket, type DriverSettings, loadPeer } from "@quern/core";
import type { ConnectionOptions } from "mysql2";
import { nameHost } from "../client/internals.ts";
import { Link, type Mysql2 } from "../client/link.ts";
import type { MysqlUrl } from "./mysql-url.ts";
import { offersTls, tlsOptions } from "./tls-options.ts";

export interface Server {
  /** Tells servers apart that stand behind one address. */
  readonly identity: string;
  readonly maxPacket: number;
  /** If not, it is taken for Oracle's MySQL. */
  readonly mariadb: boolean;
  /** Whether it has `insert … returning`. */
  readonly returning: boolean;
}

export interface OpenLink {
  readonly link: Link;
  readonly server: Server;
}

/** The options of `mysql2` on which the values that users get depend. */
const FIXED = {
  rowsAsArray: true,
  supportBigNumbers: true,
  bigNumberStrings: false,
  decimalNumbers: false,
  dateStrings: true,
  jsonStrings: true,
  timezone: "Z",
  typeCast: true,
  nestTables: false,
  namedPlaceholders: false,
  multipleStatements: false,
  queryFormat: undefined,
  pipelining: true,
  stream: undefined,
  uri: undefined,
  flags: ["-LOCAL_FILES", "PS_MULTI_RESULTS"],
} satisfies ConnectionOptions;

const SESSION = [
  "time_zone = '+00:00'",
  "autocommit = 1",
  // Otherwise the server cuts a value to fit its column, with only a warning. With STRICT_TRANS_TABLES it still would
  // in the later rows of a multi-row insert into a table without transactions.
  "sql_mode = concat_ws(',', nullif(@@sql_mode, ''), 'STRICT_ALL_TABLES')",
  // The server drops a connection whose stream is not read for this many seconds.
  "net_write_timeout = cast(greatest(@@net_write_timeout, 3600) as unsigned)",
];
/** Has the server tell when a procedure changes the session. */
const TRACKING = "session_track_system_variables = '*'";
const DESCRIBE_SERVER = `select concat_ws(':', @@hostname, @@port, @@server_id), @@max_allowed_packet, version(),
  if(@@character_set_database = 'utf8mb4', @@collation_database, @@collation_connection)`;

/** Opens sessions on one server. */
export class Connector {
  readonly #url: MysqlUrl;
  readonly #settings: DriverSettings;

  constructor(url: MysqlUrl, settings: DriverSettings) {
    const fixed = Object.keys(settings.driverOptions).find((name) => Object.hasOwn(FIXED, name));
    if (fixed !== undefined) throw new ConfigurationError(`Quern sets the mysql2 option ${fixed} itself; leave it out`);
    this.#url = url;
    this.#settings = settings;
  }

  async open(): Promise<OpenLink> {
    const { default: mysql2 } = await loadPeer("mysql2", () => import("mysql2"));
    if (mysql2.TypedParameter === undefined) {
      throw new ConfigurationError("this version of mysql2 is too old; run: npm install mysql2@latest");
    }
    const { host, port, socketPath, user, password, database, allowPublicKeyRetrieval } = this.#url;
    const options: ConnectionOptions = {
      ...{ host, port, socketPath, user, password, database, allowPublicKeyRetrieval, connectTimeout: 0 },
      ssl: await tlsOptions(this.#url),
      ...this.#settings.driverOptions,
      ...FIXED,
    };

    const { connectTimeoutMs } = this.#settings;
    const socket = openSocket(options);
    const late = (): Error =>
      Object.assign(new Error(`no answer within ${connectTimeoutMs} ms`), { code: "ETIMEDOUT" });
    const timer = setTimeout(() => socket.destroy(late()), connectTimeoutMs).unref();
    try {
      return await this.#startSession(mysql2, socket, options);
    } catch (error) {
      socket.destroy();
      const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
      const where = options.socketPath ?? `${options.host}:${options.port}`;
      throw new ConnectionError(`cannot connect to ${where}: ${cause.message || cause.code}`, {
        cause,
        code: cause.code,
      });
    } finally {
      clearTimeout(timer);
    }
  }

  async #startSession(mysql2: Mysql2, socket: Socket, options: ConnectionOptions): Promise<OpenLink> {
    const optional = this.#url.sslMode === "preferred" && this.#settings.driverOptions.ssl === undefined;
    const plain = optional && (options.socketPath !== undefined || !(await offersTls(socket)));
    const link = new Link(mysql2, socket, plain ? { ...options, ssl: undefined } : options);
    const [description] = await link.rows(DESCRIBE_SERVER);
    const [identity, maxPacket, version, collation] = description as [string, number, string, string];
    // Literals, parameters, variables and casts must all have the collation of the columns, or they cannot be mixed.
    const names = /^utf8mb4_\w+$/.test(collation) ? `names utf8mb4 collate ${collation}` : "names utf8mb4";
    await link.query(`set ${names}, session ${[...SESSION, ...(this.#settings.prepare ? [TRACKING] : [])].join(", ")}`);
    const mariadb = /mariadb/i.test(version);
    const returning = mariadb && !/^(5\.|10\.[0-4]\.)/.test(version);
    return { link, server: { identity, maxPacket, mariadb, returning } };
  }
}

function openSocket({ socketPath, host = "localhost", port, localAddress }: ConnectionOptions): Socket {
  const socket = createSocket();
  if (socketPath) socket.connect(socketPath);
  else
    socket
      .setNoDelay()
      .setKeepAlive(true, 30_000)
      .connect({ host, port: Number(port), localAddress });
  nameHost(socket, host);
  // Whoever uses the socket at the time reports its errors.
  return socket.unref().on("error", () => {});
}
