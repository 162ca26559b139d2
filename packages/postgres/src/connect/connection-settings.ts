import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { ConfigurationError, parseServerUrl, type ServerUrl, unknownUrlParameter } from "@quern/core";

const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] as const;
const SERVER_ROLES = ["any", "read-write", "read-only", "primary", "standby", "prefer-standby"] as const;

export type SslMode = (typeof SSL_MODES)[number];
export type ServerRole = (typeof SERVER_ROLES)[number];

export interface Address {
  /** A name, an IP address, or the folder of a socket. */
  readonly host: string;
  readonly port: number;
}

/** What a URL and the PG* variables say. It holds passwords. */
export interface ConnectionSettings {
  readonly addresses: readonly Address[];
  readonly role: ServerRole;
  readonly user: string;
  readonly password: string | undefined;
  readonly database: string;
  /** Sent with the login. */
  readonly startup: Readonly<Record<string, string>>;
  readonly connectTimeoutMs: number | undefined;
  readonly sslMode: SslMode | undefined;
  readonly channelBinding: "disable" | "prefer" | "require";
  /** A parameter under libpq's name. */
  get(name: Parameter): string | undefined;
}

/** libpq's parameters, with the variables that give their defaults. */
const VARIABLES = {
  host: "PGHOST",
  port: "PGPORT",
  dbname: "PGDATABASE",
  options: "PGOPTIONS",
  application_name: "PGAPPNAME",
  fallback_application_name: "",
  connect_timeout: "PGCONNECT_TIMEOUT",
  target_session_attrs: "PGTARGETSESSIONATTRS",
  channel_binding: "PGCHANNELBINDING",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslcrl: "PGSSLCRL",
  sslpassword: "",
  timezone: "PGTZ",
  // From JDBC.
  ssl: "",
  currentSchema: "",
} as const;
type Parameter = keyof typeof VARIABLES;

const ALIASES = new Map([
  ["ApplicationName", "application_name"],
  ["connectTimeout", "connect_timeout"],
  ["schema", "currentSchema"],
  ["TimeZone", "timezone"],
]);

/** They tune another client, and change neither where data goes nor how it is protected. */
const IGNORED = new Set(
  (
    "client_encoding keepalives keepalives_idle keepalives_interval keepalives_count sslcompression uselibpqcompat " +
    "tcpKeepAlive loginTimeout prepareThreshold preparedStatementCacheQueries reWriteBatchedInserts stringtype " +
    "defaultRowFetchSize binaryTransfer assumeMinServerVersion loggerLevel useUnicode characterEncoding charSet"
  ).split(" "),
);

const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];

export function connectionSettings(text: string, env: NodeJS.ProcessEnv): ConnectionSettings {
  const url = parseServerUrl(text);
  if (url.path.length > 1) throw new ConfigurationError("the URL's path must be one database; write a / in it as %2F");
  const given = knownParameters(url);
  const get = (name: Parameter): string | undefined => given.get(name) || env[VARIABLES[name]] || undefined;
  const choice = <T extends string>(name: Parameter, choices: readonly T[]): T | undefined => {
    const value = get(name);
    if (value === undefined || choices.includes(value as T)) return value as T | undefined;
    throw new ConfigurationError(`${name} must be one of ${choices.join(", ")}`);
  };

  const ssl = choice("ssl", ["true", "false"]);
  if (ssl && !given.has("sslmode")) given.set("sslmode", ssl === "true" ? "verify-full" : "disable");
  const sslMode = choice("sslmode", SSL_MODES) ?? (get("sslrootcert") === "system" ? "verify-full" : undefined);
  if (get("sslrootcert") === "system" && sslMode !== "verify-full") {
    throw new ConfigurationError("sslrootcert=system needs sslmode=verify-full");
  }
  const seconds = Number(get("connect_timeout") ?? 0);
  if (!Number.isInteger(seconds)) throw new ConfigurationError("connect_timeout must be a whole number of seconds");

  const user = url.user ?? (env.PGUSER || systemUser());
  const settings: ConnectionSettings = {
    addresses: addressesOf(url, given, env),
    role: choice("target_session_attrs", SERVER_ROLES) ?? "any",
    user,
    password: url.password ?? (env.PGPASSWORD || undefined),
    database: given.get("dbname") || url.path[0] || get("dbname") || user,
    startup: startupParameters(get),
    connectTimeoutMs: seconds > 0 ? seconds * 1000 : undefined,
    sslMode,
    channelBinding: choice("channel_binding", ["disable", "prefer", "require"]) ?? "prefer",
    get,
  };
  // A NUL would end one field of the login message and start another.
  if ([user, settings.database, ...given.values()].some((value) => value.includes("\0"))) {
    throw new ConfigurationError("the URL has a NUL character in it");
  }
  return settings;
}

function knownParameters(url: ServerUrl): Map<string, string> {
  const given = new Map<string, string>();
  for (const [written, value] of url.query) {
    const name = ALIASES.get(written) ?? written;
    if (Object.hasOwn(VARIABLES, name)) given.set(name, value);
    else if (name === "pgbouncer") throw new ConfigurationError("for PgBouncer set the option prepare: false");
    else if (!IGNORED.has(name)) throw unknownUrlParameter(name, Object.keys(VARIABLES));
  }
  return given;
}

function addressesOf(url: ServerUrl, given: ReadonlyMap<string, string>, env: NodeJS.ProcessEnv): Address[] {
  const hosts = (given.get("host") || url.hosts.map(({ host }) => host).join() || env.PGHOST || "").split(",");
  const ports = (given.get("port") || url.hosts.map(({ port }) => port).join() || env.PGPORT || "").split(",");
  if (ports.length > 1 && ports.length !== hosts.length) {
    throw new ConfigurationError(
      `there are ${hosts.length} hosts and ${ports.length} ports; give one port or one each`,
    );
  }
  return hosts.map((host, index) => {
    const port = Number(ports[ports.length > 1 ? index : 0] || 5432);
    if (!Number.isInteger(port) || port < 1 || port > 65535) {
      throw new ConfigurationError("the port must be a number from 1 to 65535");
    }
    const hasSocket = (folder: string): boolean => existsSync(`${folder}/.s.PGSQL.${port}`);
    return { host: host || SOCKET_FOLDERS.find(hasSocket) || "localhost", port };
  });
}

function startupParameters(get: ConnectionSettings["get"]): Record<string, string> {
  const options = get("options");
  const parameters = {
    options,
    application_name: get("application_name") ?? get("fallback_application_name"),
    search_path: get("currentSchema"),
    // Zoneless columns are read as UTC, so `now()` must be stored in them as UTC. Poolers pass this parameter on.
    TimeZone: get("timezone") ?? (/timezone=/i.test(options ?? "") ? undefined : "UTC"),
  };
  return Object.fromEntries(Object.entries(parameters).filter((entry): entry is [string, string] => !!entry[1]));
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch (cause) {
    throw new ConfigurationError("the URL names no user, and this process has no user name", { cause });
  }
}
