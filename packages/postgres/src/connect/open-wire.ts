import { ConfigurationError, ConnectionError, createSocket, type DriverSettings } from "@quern/core";
import type { ClientConfig } from "pg";
import { plainStep, type ServerError } from "../wire/exchange.ts";
import { loadPg, type Pg, Wire } from "../wire/wire.ts";
import type { Address, ConnectionSettings, ServerRole } from "./connection-settings.ts";
import { tlsOptions } from "./tls-options.ts";

const LOOPBACK = /^(?:localhost|127\.\d+\.\d+\.\d+|::1)$/i;
const NO_TLS = "The server does not support SSL connections";
const ROLE_QUERY = "select pg_catalog.pg_is_in_recovery(), pg_catalog.current_setting('transaction_read_only')";

/** Logs in to the first address that answers and has the wanted role, all within `connectTimeoutMs`. */
export async function openWire(settings: ConnectionSettings, driver: DriverSettings): Promise<Wire> {
  const pg = await loadPg();
  const deadline = performance.now() + driver.connectTimeoutMs;
  const roles: ServerRole[] = settings.role === "prefer-standby" ? ["standby", "any"] : [settings.role];
  const candidates = roles.flatMap((role) => settings.addresses.map((address) => ({ address, role })));
  const problems = new Set<string>();
  let cause: ServerError | undefined;

  for (const [index, { address, role }] of candidates.entries()) {
    // A silent host must leave time for the ones after it.
    const share = (deadline - performance.now()) / (candidates.length - index);
    const timeoutMs = Math.max(1, Math.round(Math.min(share, settings.connectTimeoutMs ?? share)));
    try {
      return await new Login(pg, settings, driver, address).within(timeoutMs, role);
    } catch (error) {
      if (error instanceof ConfigurationError) throw error;
      cause = error as ServerError;
      problems.add(`${address.host}:${address.port}: ${explain(cause)}`);
    }
  }
  const message = `cannot connect to PostgreSQL at ${[...problems].join("; nor at ")}`;
  throw new ConnectionError(message, { cause, code: cause?.code });
}

/** The attempts on one address, with and without TLS as `sslmode` says. */
class Login {
  readonly #pg: Pg;
  readonly #settings: ConnectionSettings;
  readonly #driverOptions: ClientConfig;
  readonly #address: Address;
  #wire: Wire | undefined;
  #expired = false;

  constructor(pg: Pg, settings: ConnectionSettings, driver: DriverSettings, address: Address) {
    this.#pg = pg;
    this.#settings = settings;
    this.#driverOptions = driver.driverOptions;
    this.#address = address;
  }

  within(timeoutMs: number, role: ServerRole): Promise<Wire> {
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        this.#expired = true;
        this.#wire?.destroy(error);
        reject(error);
      };
      const timer = setTimeout(() => fail(new Error(`no answer in ${timeoutMs} ms`)), timeoutMs).unref();
      this.#negotiate()
        .then((wire) => checkRole(wire, role))
        .then(resolve, fail)
        .finally(() => clearTimeout(timer));
    });
  }

  async #negotiate(): Promise<Wire> {
    const { host } = this.#address;
    const { sslMode, channelBinding } = this.#settings;
    const mode = sslMode ?? (LOOPBACK.test(host) && channelBinding !== "require" ? "allow" : "prefer");
    if (host.startsWith("/") || mode === "disable") return this.#attempt(false);
    if (this.#driverOptions.ssl || (mode !== "allow" && mode !== "prefer")) return this.#attempt(true);
    try {
      return await this.#attempt(mode === "prefer");
    } catch (first) {
      if (this.#expired || !this.#otherWayMayWork(first as ServerError, mode)) throw first;
      return this.#attempt(mode === "allow").catch((second: Error) => {
        throw second.message === NO_TLS ? first : second;
      });
    }
  }

  #otherWayMayWork(error: ServerError, mode: "allow" | "prefer"): boolean {
    // A refusal by pg_hba.conf, or by a pooler.
    if (error instanceof this.#pg.DatabaseError) return error.code === "28000" || error.code === "08P01";
    return mode === "prefer" && !(error instanceof ConfigurationError) && !("syscall" in error);
  }

  async #attempt(secure: boolean): Promise<Wire> {
    const { user, password, database, startup, channelBinding } = this.#settings;
    const { ssl: own, ...passed } = this.#driverOptions;
    const ssl = secure && (await tlsOptions(this.#settings));
    if (this.#expired) throw new Error("no time is left");
    const config: ClientConfig = {
      ...this.#address,
      user,
      password,
      database,
      keepAlive: true,
      keepAliveInitialDelayMillis: 60_000,
      enableChannelBinding: secure && channelBinding !== "disable",
      stream: createSocket,
      ...passed,
      // TLS options given to pg mean what they mean to pg: verified unless they say otherwise.
      ssl: ssl && own ? withOwnOptions(ssl, own) : ssl,
    };
    const wire = new Wire(this.#pg, config, startup);
    this.#wire = wire;
    try {
      await wire.connect(channelBinding === "require");
      return wire;
    } catch (error) {
      wire.destroy(error as Error);
      throw wire.lost;
    }
  }
}

function withOwnOptions(fromUrl: object, own: true | object): ClientConfig["ssl"] {
  const { checkServerIdentity: _, ...files } = fromUrl as Record<string, unknown>;
  return { ...files, rejectUnauthorized: true, ...(own === true ? {} : own) };
}

async function checkRole(wire: Wire, role: ServerRole): Promise<Wire> {
  if (role === "any") return wire;
  const { error, replies } = await wire.send([plainStep(ROLE_QUERY, [], "text")]).done;
  if (error) throw error;
  const [recovering, readOnly] = replies[0]?.rows[0] ?? [];
  const roles = [recovering === "t" ? "standby" : "primary", readOnly === "on" ? "read-only" : "read-write"];
  if (roles.includes(role)) return wire;
  throw new Error(`it is a ${roles[1]} ${roles[0]}, and target_session_attrs asks for ${role}`);
}

function explain(error: ServerError): string {
  if (error.message.includes("client password must be")) return "the server wants a password, and none was given";
  // A name with several addresses fails with an AggregateError that has no message.
  return error.message || error.code || "it refused";
}
