import {
  ConfigurationError,
  type DriverSettings,
  parseServerUrl,
  type ServerUrl,
  unknownUrlParameter,
} from "@quern/core";
import { FIXED_OPTIONS } from "./link.ts";

export interface Address {
  /** Or a socket's path. */
  readonly host: string;
  readonly port: number;
}

export interface Login {
  readonly user?: string;
  readonly password?: string;
}

/** A URL and the driver's options, checked. It holds passwords, so keep it in a private field. */
export interface Endpoint {
  readonly kind: "single" | "cluster" | "sentinel";
  readonly seeds: readonly Address[];
  readonly masterName: string;
  readonly database: number;
  readonly login: Login;
  readonly sentinelLogin: Login;
  readonly clientName: string | undefined;
  /** Absent for plain TCP. `files` has the paths to read `ca`, `cert` and `key` from. */
  readonly tls?: { readonly options: object; readonly files: Readonly<Record<string, string | undefined>> };
  /** Where to reach the `host:port` that a cluster or a sentinel announces. */
  readonly natMap: Readonly<Record<string, Address>>;
  readonly clientOptions: Readonly<Record<string, unknown>>;
  readonly connectTimeoutMs: number;
}

interface OwnOptions {
  db?: number;
  username?: string;
  password?: string;
  sentinelUsername?: string;
  sentinelPassword?: string;
  connectionName?: string;
  natMap?: Record<string, Address>;
  tls?: object;
}

const SCHEME = /^redis(s?)(?:\+(cluster|sentinel))?$/;
const TLS_PARAMETERS = ["cacert", "cert", "key", "sni", "insecure"];
const PARAMETERS = ["db", "clientName", "family", "sentinelUser", "sentinelPassword", "tls", "ssl", ...TLS_PARAMETERS];
const REFUSED_OPTIONS = [
  ...Object.keys(FIXED_OPTIONS),
  ...["host", "port", "path", "sentinels", "name", "keyPrefix", "monitor", "readOnly", "replyMapping"],
  ...["commandTimeout", "blockingTimeout", "himportFieldsets"],
];

export function parseEndpoint(text: string, { driverOptions, connectTimeoutMs }: DriverSettings): Endpoint {
  const url = parseServerUrl(text);
  const { query } = url;
  const scheme = SCHEME.exec(url.scheme);
  if (scheme === null)
    throw new ConfigurationError("a Redis URL starts with redis://, rediss://, redis+cluster:// or redis+sentinel://");
  const kind = (scheme[2] ?? "single") as Endpoint["kind"];
  checkNames(query, driverOptions);

  const { db, username, password, sentinelUsername, sentinelPassword, connectionName, natMap, tls, ...rest } =
    driverOptions as OwnOptions;
  const [masterName, ...path] = kind === "sentinel" ? url.path : ["", ...url.path];
  if (masterName === undefined) {
    throw new ConfigurationError("a Sentinel URL needs the master's name, as in redis+sentinel://h1,h2/name/0");
  }
  if (kind === "single" && url.hosts.length > 1) {
    throw new ConfigurationError("a redis:// URL has one host; for several use redis+cluster:// or redis+sentinel://");
  }
  const database = String(db ?? query.get("db") ?? (path.join("/") || 0));
  if (!/^\d{1,9}$/.test(database)) throw new ConfigurationError("a Redis database is a number, as in redis://host/2");
  if (kind === "cluster" && Number(database) !== 0) throw new ConfigurationError("a Redis cluster has only database 0");
  const family = query.get("family");
  if (family !== undefined && !/^[046]$/.test(family)) throw new ConfigurationError("family must be 0, 4 or 6");

  // As for redis-cli, a lone word before the @ is the password.
  const lone = url.password === undefined && /^[^/]*\/\/[^:/?]+@/.test(text);
  const hosts = url.hosts.length > 0 ? url.hosts : [{ host: "", port: undefined }];
  return {
    kind,
    seeds: hosts.map(({ host, port }) => ({
      host: host || "localhost",
      port: port ?? (kind === "sentinel" ? 26379 : 6379),
    })),
    masterName,
    database: Number(database),
    login: { user: username ?? (lone ? undefined : url.user), password: password ?? (lone ? url.user : url.password) },
    sentinelLogin: {
      user: sentinelUsername ?? query.get("sentinelUser"),
      password: sentinelPassword ?? query.get("sentinelPassword"),
    },
    clientName: connectionName ?? query.get("clientName"),
    tls: tlsOf(url, scheme[1] === "s", tls),
    natMap: natMap ?? {},
    clientOptions: { ...(family && { family: Number(family) }), ...rest },
    connectTimeoutMs,
  };
}

function checkNames(query: ServerUrl["query"], driverOptions: object): void {
  for (const name of query.keys()) {
    if (!PARAMETERS.includes(name)) throw unknownUrlParameter(name, PARAMETERS);
  }
  for (const name of Object.keys(driverOptions)) {
    if (!REFUSED_OPTIONS.includes(name)) continue;
    throw new ConfigurationError(
      `driverOptions.${name} cannot be set: Quern itself decides where, when and how often a command is sent; ` +
        "use the URL, connectTimeoutMs and timeoutMs",
    );
  }
}

function tlsOf({ query }: ServerUrl, secureScheme: boolean, given: object | undefined): Endpoint["tls"] {
  const isOn = (name: string): boolean => {
    const value = query.get(name) ?? "false";
    if (!/^(?:true|false|1|0)$/.test(value)) throw new ConfigurationError(`${name} must be true or false`);
    return value === "true" || value === "1";
  };
  if (!(secureScheme || given || isOn("tls") || isOn("ssl"))) {
    const stray = TLS_PARAMETERS.find((name) => query.has(name));
    if (stray !== undefined) throw new ConfigurationError(`${stray} needs TLS; use rediss://, or add tls=true`);
    return undefined;
  }
  return {
    options: {
      ...(query.has("sni") && { servername: query.get("sni") }),
      ...(isOn("insecure") && { rejectUnauthorized: false }),
      ...given,
    },
    files: { ca: query.get("cacert"), cert: query.get("cert"), key: query.get("key") },
  };
}
