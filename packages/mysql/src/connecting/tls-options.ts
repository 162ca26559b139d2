import { readFile } from "node:fs/promises";
import type { Socket } from "node:net";
import { ConfigurationError } from "@quern/core";
import type { SslOptions } from "mysql2";
import type { MysqlUrl } from "./mysql-url.ts";

const CLIENT_SSL = 0x800;

/** What `mysql2` needs to secure a connection as the URL asks. */
export async function tlsOptions({ sslMode, sslFiles }: MysqlUrl): Promise<SslOptions | undefined> {
  if (sslMode === "disabled") return undefined;
  return {
    ca: await readPem("ssl-ca", sslFiles.ca),
    cert: await readPem("ssl-cert", sslFiles.cert),
    key: await readPem("ssl-key", sslFiles.key),
    rejectUnauthorized: sslMode === "verifyca" || sslMode === "verifyidentity",
    verifyIdentity: sslMode === "verifyidentity",
  };
}

async function readPem(parameter: string, path: string | undefined): Promise<string | undefined> {
  try {
    return path === undefined ? undefined : await readFile(path, "utf8");
  } catch (cause) {
    throw new ConfigurationError(`cannot read the file that ${parameter} names: ${path}`, { cause });
  }
}

/**
 * Looks at the server's greeting, and leaves it unread. `mysql2` can only insist on TLS or do without, and the
 * server counts a handshake that is broken off against the client's host.
 */
export function offersTls(socket: Socket): Promise<boolean> {
  return new Promise((resolve, reject) => {
    let seen = Buffer.alloc(0);
    const closed = (): void => reject(new Error("the server closed the connection"));
    const read = (chunk: Buffer): void => {
      seen = Buffer.concat([seen, chunk]);
      if (seen.length < 4 || seen.length < 4 + seen.readUIntLE(0, 3)) return;
      socket.off("data", read).off("close", closed).off("error", reject).pause().unshift(seen);
      // After the version come its NUL, the connection's id, eight bytes of salt and a filler.
      const capabilities = seen.indexOf(0, 5) + 14;
      resolve(seen[4] === 10 && capabilities + 2 <= seen.length && (seen.readUInt16LE(capabilities) & CLIENT_SSL) > 0);
    };
    socket.on("data", read).once("close", closed).once("error", reject);
  });
}
