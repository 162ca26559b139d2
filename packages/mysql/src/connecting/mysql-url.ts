import { ConfigurationError, parseServerUrl, unknownUrlParameter } from "@quern/core";

export type SslMode = "disabled" | "preferred" | "required" | "verifyca" | "verifyidentity";

/** It holds the password, so keep it in a private field. */
export interface MysqlUrl {
  readonly host: string;
  readonly port: number;
  readonly socketPath: string | undefined;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly database: string | undefined;
  readonly sslMode: SslMode;
  /** Paths of PEM files. */
  readonly sslFiles: { readonly ca?: string; readonly cert?: string; readonly key?: string };
  readonly allowPublicKeyRetrieval: boolean;
}

const PARAMETERS = [
  ...["socket", "socketPath", "ssl-mode", "ssl-ca", "ssl-cert", "ssl-key", "ssl"],
  ...["useSSL", "requireSSL", "verifyServerCertificate", "allowPublicKeyRetrieval"],
];

/** Common in JDBC URLs. They ask for what Quern does anyway, or settles in its own way. */
const IGNORED = [
  ...["charset", "characterEncoding", "useUnicode", "serverTimezone", "connectionTimeZone", "useLegacyDatetimeCode"],
  ...["zeroDateTimeBehavior", "autoReconnect", "allowMultiQueries", "rewriteBatchedStatements", "useCursorFetch"],
  ...["useServerPrepStmts", "cachePrepStmts", "prepStmtCacheSize", "prepStmtCacheSqlLimit", "tcpKeepAlive"],
];

const SSL_MODES = new Map<string, SslMode>([
  ["disabled", "disabled"],
  ["disable", "disabled"],
  ["preferred", "preferred"],
  ["prefer", "preferred"],
  ["required", "required"],
  ["require", "required"],
  ["trust", "required"],
  ["verifyca", "verifyca"],
  ["verifyidentity", "verifyidentity"],
  ["verifyfull", "verifyidentity"],
]);

/** `ssl-mode`, `ssl_mode` and `sslMode` are one name. */
const plain = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");
const KNOWN = new Set([...PARAMETERS, ...IGNORED].map(plain));

export function parseMysqlUrl(url: string): MysqlUrl {
  const { user, password, hosts, path, query } = parseServerUrl(url);
  if (hosts.length > 1) throw new ConfigurationError("a MySQL URL names one host; list the others under replicas");
  if (path.length > 1) throw new ConfigurationError("the URL's path must be one database name; write %2F for a /");
  const parameters = new Map<string, string>();
  for (const [name, value] of query) {
    if (!KNOWN.has(plain(name))) throw unknownUrlParameter(name, PARAMETERS);
    parameters.set(plain(name), value);
  }
  const host = hosts[0]?.host || "localhost";
  return {
    host,
    port: hosts[0]?.port ?? 3306,
    socketPath: parameters.get("socket") || parameters.get("socketpath") || (host.startsWith("/") ? host : undefined),
    user,
    password,
    database: path[0],
    sslMode: sslModeOf(parameters),
    sslFiles: { ca: parameters.get("sslca"), cert: parameters.get("sslcert"), key: parameters.get("sslkey") },
    allowPublicKeyRetrieval: flag(parameters, "allowPublicKeyRetrieval") ?? false,
  };
}

function sslModeOf(parameters: ReadonlyMap<string, string>): SslMode {
  const written = parameters.get("sslmode");
  const mode = written === undefined ? impliedSslMode(parameters) : SSL_MODES.get(plain(written));
  if (mode === undefined) {
    throw new ConfigurationError("ssl-mode must be one of disabled, preferred, required, verify_ca, verify_identity");
  }
  // An authority is named so that the server is checked against it.
  return parameters.has("sslca") && (mode === "preferred" || mode === "required") ? "verifyca" : mode;
}

function impliedSslMode(parameters: ReadonlyMap<string, string>): SslMode {
  const [ssl, useSsl] = [flag(parameters, "ssl"), flag(parameters, "useSSL")];
  if (ssl) return "verifyidentity";
  if (ssl === false || useSsl === false) return "disabled";
  if (flag(parameters, "verifyServerCertificate")) return "verifyca";
  return useSsl || flag(parameters, "requireSSL") ? "required" : "preferred";
}

function flag(parameters: ReadonlyMap<string, string>, name: string): boolean | undefined {
  const value = parameters.get(plain(name))?.toLowerCase();
  if (value === undefined) return undefined;
  if (/^(true|1|false|0)$/.test(value)) return value === "true" || value === "1";
  throw new ConfigurationError(`the URL parameter ${name} must be true or false`);
}
