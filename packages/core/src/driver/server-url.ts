import { ConfigurationError } from "../errors/errors.ts";
import { suggestion } from "../errors/suggestion.ts";

/** A server's URL, taken apart and percent-decoded. It holds the password, so keep it in a private field. */
export interface ServerUrl {
  /** In lower case, without the colon. */
  readonly scheme: string;
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** Empty if the URL names none. A host may be a socket's path. */
  readonly hosts: readonly { readonly host: string; readonly port: number | undefined }[];
  /** The segments after the hosts. */
  readonly path: readonly string[];
  /** Without `user` and `password`. */
  readonly query: ReadonlyMap<string, string>;
}

const URL_PARTS = /^([a-z][a-z\d+.-]*):\/\/([^/?]*)([^?]*)(?:\?(.*))?$/is;
const CREDENTIAL = /user|password/i;
const HOST = /^(?:\[([^\]]+)\]|([^:]*))(?::(\d{1,5})?)?$/;

/** Unlike `new URL`, it takes several hosts, and no error quotes the URL, any part of which may be a password. */
export function parseServerUrl(url: string): ServerUrl {
  const [, scheme, authority = "", path = "", search = ""] = URL_PARTS.exec(url) ?? [];
  if (scheme === undefined) throw malformed("it does not start with scheme://");
  const pairs = search.split("&").filter(Boolean).map(splitOnce("="));
  // Such an @ ends a password that has a / or ? in it, whose pieces would be taken for a host or a parameter.
  const strayAt = pairs.some(([name, value]) => name.includes("@") || (value.includes("@") && !CREDENTIAL.test(name)));
  if (path.includes("@") || strayAt) throw malformed("it has an @ after the host");

  const at = authority.lastIndexOf("@");
  const [user, password] = splitOnce(":")(authority.slice(0, Math.max(at, 0)));
  const query = new Map(pairs.map(([name, value]) => [decode(name), decode(value)]));
  const credentials = {
    user: query.get("user") || decode(user) || undefined,
    password: query.get("password") || decode(password) || undefined,
  };
  query.delete("user");
  query.delete("password");
  return {
    scheme: scheme.toLowerCase(),
    ...credentials,
    hosts: authority
      .slice(at + 1)
      .split(",")
      .filter(Boolean)
      .map(parseHost),
    path: path.split("/").filter(Boolean).map(decode),
    query,
  };
}

/** The error never has the name, which may be the rest of a password with an unescaped & in it. */
export function unknownUrlParameter(name: string, known: readonly string[]): ConfigurationError {
  const hint = suggestion(name, known) || `; it takes: ${known.join(", ")}`;
  return new ConfigurationError(`the URL has an unknown parameter${hint}`);
}

function parseHost(text: string): ServerUrl["hosts"][number] {
  const match = HOST.exec(text);
  const port = match?.[3] === undefined ? undefined : Number(match[3]);
  if (!match || port === 0 || (port ?? 0) > 65535) throw malformed("its port is not a number from 1 to 65535");
  return { host: decode(match[1] ?? match[2] ?? ""), port };
}

function splitOnce(separator: string): (text: string) => [string, string] {
  return (text) => {
    const at = text.indexOf(separator);
    return at === -1 ? [text, ""] : [text.slice(0, at), text.slice(at + 1)];
  };
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed("it has a % that starts no valid escape");
  }
}

function malformed(reason: string): ConfigurationError {
  return new ConfigurationError(`the URL is malformed: ${reason}; percent-encode / ? % and @ in a password`);
}
