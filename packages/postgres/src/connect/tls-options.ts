import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { ConfigurationError } from "@quern/core";
import type { ConnectionSettings } from "./connection-settings.ts";

const DEFAULT_FILES = {
  sslrootcert: "root.crt",
  sslcrl: "root.crl",
  sslcert: "postgresql.crt",
  sslkey: "postgresql.key",
} as const;

/** Reads the files on every connect, so that renewed certificates are picked up. */
export async function tlsOptions({ sslMode, get }: ConnectionSettings): Promise<ConnectionOptions> {
  async function read(name: keyof typeof DEFAULT_FILES): Promise<Buffer | undefined> {
    const path = get(name);
    if (name === "sslrootcert" && path === "system") return undefined;
    try {
      return await readFile(path ?? join(homedir(), ".postgresql", DEFAULT_FILES[name]));
    } catch (cause) {
      if (path === undefined) return undefined;
      throw new ConfigurationError(`cannot read the ${name} file ${path}`, { cause });
    }
  }

  const [ca, crl, cert, key] = await Promise.all([
    read("sslrootcert"),
    read("sslcrl"),
    read("sslcert"),
    read("sslkey"),
  ]);
  if (sslMode === "verify-ca" && ca === undefined) {
    throw new ConfigurationError("sslmode=verify-ca needs sslrootcert, the file of the authority to trust");
  }
  const options: ConnectionOptions = { ca, crl, cert, key, passphrase: get("sslpassword") };
  if (sslMode === "verify-full") return { ...options, rejectUnauthorized: true };
  // As in libpq, a root certificate is checked in every mode, and the host's name in verify-full alone.
  return { ...options, rejectUnauthorized: ca !== undefined, checkServerIdentity: () => undefined };
}
