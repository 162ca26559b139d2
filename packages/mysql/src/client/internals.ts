// All that Quern relies on beyond the documented surface of mysql2. `test/mysql` has a test for each.
import type { Socket } from "node:net";
import type { Connection, FieldPacket } from "mysql2";

const GEOMETRY = 255;
const BLOB = 252;
const TIMESTAMP = 7;
const DATETIME = 12;
const VAR_STRING = 253;
const LATIN1 = 8;
const RENAMED = "\0";

/** The flags of the last reply. mysql2 publishes those of a write's reply only. */
export function serverStatus(client: Connection): number {
  return (client as Connection & { serverStatus: number }).serverStatus;
}

/**
 * Listens to a command's `fields`, which come before mysql2 builds its row parser from them. The parser drops the
 * connection over a column named `__proto__`, even when rows are arrays, and a geometry loses its type and SRID in it.
 * Its dates are wrong before the year 100 and its date strings are slow, so a timestamp is taken as the bytes that
 * the server sent. `type` keeps what `columnType` was.
 */
export function adjustFields(fields: FieldPacket[] | undefined): void {
  if (fields === undefined) return;
  for (const field of fields) {
    if (field.name.startsWith("__")) field.name = RENAMED + field.name;
    if (field.columnType === GEOMETRY) field.columnType = BLOB;
    else if (field.columnType === DATETIME || field.columnType === TIMESTAMP) {
      field.columnType = VAR_STRING;
      field.characterSet = LATIN1;
      field.encoding = "latin1";
    }
  }
}

export function fieldName({ name }: FieldPacket): string {
  return name.startsWith(RENAMED) ? name.slice(1) : name;
}

/** mysql2 gives TLS no name for a host that is an IP address, and Node then checks the certificate for "localhost". */
export function nameHost(socket: Socket, host: string): void {
  Object.assign(socket, { _host: host });
}
