import { readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { ConfigurationError, ConnectionError } from "@quern/core";
import type { Word } from "../grammar/word.ts";
import { pairsOf } from "../results/table.ts";
import type { Address, Endpoint, Login } from "./endpoint.ts";
import { Link } from "./link.ts";
import { codeOf } from "./reply.ts";

export interface LinkPurpose {
  /** A `"master"` is a data node that must not be a replica. */
  readonly role: "data" | "master" | "sentinel";
  /** By `performance.now()`. */
  readonly deadline: number;
}

export function deadlineOf(endpoint: Endpoint): number {
  return performance.now() + endpoint.connectTimeoutMs;
}

/** Connects, logs in and selects the database, in one round trip. Any refusal is a `ConnectionError`. */
export function openLink(endpoint: Endpoint, address: Address, purpose: LinkPurpose): Promise<Link> {
  return withLink(endpoint, address, purpose, async (link) => link);
}

/** Opens a link and begins to use it, both before the deadline. The link is closed only if that fails. */
export async function withLink<T>(
  endpoint: Endpoint,
  announced: Address,
  { role, deadline }: LinkPurpose,
  use: (link: Link) => Promise<T>,
): Promise<T> {
  const { host, port } = endpoint.natMap[`${announced.host}:${announced.port}`] ?? announced;
  const isSocket = host.startsWith("/");
  const link = await Link.create(isSocket ? host : `${host}:${port}`, {
    ...endpoint.clientOptions,
    ...(isSocket ? { path: host } : { host, port }),
    tls: await tlsOptions(endpoint, host),
  });
  const giveUp = (): void => link.close(new Error(`no answer within ${endpoint.connectTimeoutMs} ms`));
  const timer = setTimeout(giveUp, Math.max(1, deadline - performance.now())).unref();
  try {
    await link.connect();
    await greet(link, endpoint, role);
    return await use(link);
  } catch (error) {
    link.close();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

/** The first of the servers to answer `ask`. Every other link is closed. */
export async function askAny<T>(
  endpoint: Endpoint,
  addresses: readonly Address[],
  purpose: LinkPurpose,
  ask: (link: Link, address: Address) => Promise<T>,
): Promise<{ link: Link; answer: T }> {
  const attempts = addresses.map((address) =>
    withLink(endpoint, address, purpose, async (link) => ({ link, answer: await ask(link, address) })),
  );
  const first = await Promise.any(attempts).catch(({ errors }: AggregateError) => {
    const [cause] = errors as Error[];
    if (errors.length === 1 || !(cause instanceof ConnectionError)) throw cause;
    throw new ConnectionError(errors.map((error: Error) => error.message).join("; "), { cause, code: cause.code });
  });
  for (const attempt of attempts) attempt.then(({ link }) => link !== first.link && link.close()).catch(() => {});
  return first;
}

async function greet(link: Link, endpoint: Endpoint, role: LinkPurpose["role"]): Promise<void> {
  const isData = role !== "sentinel";
  const required = loginCommands(isData ? endpoint.login : endpoint.sentinelLogin);
  if (isData && endpoint.database !== 0) required.push(["SELECT", String(endpoint.database)]);
  if (endpoint.clientName !== undefined) required.push(["CLIENT", "SETNAME", endpoint.clientName]);
  // If an ACL forbade MULTI, the commands sent behind it would run at once, so find that out while it is harmless.
  const probe = isData && endpoint.login.user !== undefined ? [["MULTI"], ["EXEC"]] : [];

  const replies = await link.send([...required, ["HELLO", "2"], ...probe]).catch(() => {
    throw link.lost("could not connect to");
  });
  const [hello, multi] = replies.slice(required.length);
  // HELLO only informs, and a proxy or an old server may lack it.
  const denied = hello instanceof Error && /^(?:NOAUTH|DENIED)|max number of clients/.test(hello.message);
  const cause = replies.slice(0, required.length + (denied ? 1 : 0)).find((reply) => reply instanceof Error);
  if (cause !== undefined) {
    const code = codeOf(cause);
    const reason = code === "NOAUTH" ? "it needs a password, as in redis://:password@host" : cause.message;
    throw new ConnectionError(`Redis at ${link.address} refused the connection: ${reason}`, { cause, code });
  }
  const facts = new Map(pairsOf(hello));
  if (role === "master" && facts.get("role") === "replica") {
    throw new ConnectionError(`Redis at ${link.address} is no longer the master; a failover is under way`);
  }
  link.clientId = facts.get("id")?.toString();
  if (multi instanceof Error) link.multiRefusal = multi;
}

function loginCommands({ user, password }: Login): Word[][] {
  if (user !== undefined) return [["AUTH", user, password ?? ""]];
  return password === undefined ? [] : [["AUTH", password]];
}

async function tlsOptions({ tls }: Endpoint, host: string): Promise<object | undefined> {
  if (tls === undefined) return undefined;
  const options: Record<string, unknown> = isIP(host) || host.startsWith("/") ? {} : { servername: host };
  for (const [name, path] of Object.entries(tls.files)) {
    if (path === undefined) continue;
    options[name] = await readFile(path).catch((cause: unknown) => {
      throw new ConfigurationError(`could not read the TLS file ${path}`, { cause });
    });
  }
  return { ...options, ...tls.options };
}
