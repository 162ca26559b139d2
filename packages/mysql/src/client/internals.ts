// All that Quern relies on beyond the documented surface of mysql2. `test/mysql` has a test for each.
import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import type { Connection, FieldPacket, ResultSetHeader } from "mysql2";
import { ColumnType as Type } from "../values/column-type.ts";
import { timestampAt } from "../values/read-timestamp.ts";

/** mysql2's cursor over one packet. */
interface Packet {
  readonly buffer: Buffer;
  offset: number;
  readInt8(): number;
  readInt16(): number;
  readInt32(): number;
  readInt64(): number | string;
  readSInt8(): number;
  readSInt16(): number;
  readSInt32(): number;
  readSInt64(): number | string;
  readFloat(): number;
  readDouble(): number;
  readDateTimeString(decimals: number, separator: null, type: number): string;
  readTimeString(asMs: false, decimals: number): string;
  readLengthCodedString(encoding: string): string;
  readLengthCodedBuffer(): Buffer;
  parseVector(): number[];
  ensureWithinPacket(): void;
  isEOF(): boolean;
}

interface PreparedInternals {
  readonly _connection: { addCommand(command: EventEmitter): EventEmitter; writePacket(packet: unknown): void };
  execute(
    parameters: readonly unknown[],
    callback: Callback,
  ): EventEmitter & { start(packet: undefined, client: object): unknown };
}

export type Callback = (error: Error | null, results?: unknown, fields?: unknown) => void;

/** Sends a request. Without a callback, its results come as events. */
export type Start = (callback?: Callback) => EventEmitter;

/** For a result's fields, what makes a row of its values while they are fresh. Their array is used again. */
export type Finisher = (fields: readonly FieldPacket[]) => (values: unknown[]) => unknown;

const UNSIGNED = 32;
const BINARY = 63;
const MORE_RESULTS = 1 << 3;
const OUTPUTS = 1 << 12;
const STATE_CHANGED = 1 << 14;
const RENAMED = "\0";

/** The flags of the last reply. mysql2 publishes those of a write's reply only. */
export function serverStatus(client: Connection): number {
  return (client as Connection & { serverStatus: number }).serverStatus;
}

/** Whether a reply tells of a change to the session, apart from the `statement_id` that MySQL changes every time. */
export function changedSession(header: ResultSetHeader): boolean {
  if (!(header.serverStatus & STATE_CHANGED)) return false;
  const { stateChanges } = header as { stateChanges?: { systemVariables: object; schema: string | null } };
  return stateChanges?.schema !== null || Object.keys(stateChanges.systemVariables).join() !== "statement_id";
}

/**
 * Listens to a text query's `fields`, which come before mysql2 builds its row parser from them. The parser drops the
 * connection over a column named `__proto__`, even when rows are arrays, and a geometry loses its type and SRID in it.
 */
export function adjustFields(fields: FieldPacket[] | undefined): void {
  if (fields === undefined) return;
  for (const field of fields) {
    if (field.name.startsWith("__")) field.name = RENAMED + field.name;
    if (field.columnType === Type.GEOMETRY) field.columnType = Type.BLOB;
  }
}

export function fieldName({ name }: FieldPacket): string {
  return name.startsWith(RENAMED) ? name.slice(1) : name;
}

/** mysql2 gives TLS no name for a host that is an IP address, and Node then checks the certificate for "localhost". */
export function nameHost(socket: Socket, host: string): void {
  Object.assign(socket, { _host: host });
}

/**
 * Has mysql2 encode a prepared statement's run now, against a stand-in for its connection, and gives what sends it
 * later. Gives `undefined` if the parameters cannot be encoded.
 */
export function encodeAhead(prepared: object, parameters: readonly unknown[]): Start | undefined {
  const { _connection: client, execute } = prepared as PreparedInternals;
  let request: unknown;
  const standIn = {
    ...client,
    addCommand: (command: EventEmitter) => command,
    writePacket(packet: unknown): void {
      request = packet;
    },
  };
  const execution = execute.call({ ...prepared, _connection: standIn }, parameters, () => {});
  const awaitReply = execution.start(undefined, standIn);
  if (request === undefined) return undefined;
  const start = (): unknown => {
    client.writePacket(request);
    return awaitReply;
  };
  return (onResult) => client.addCommand(Object.assign(execution, { _connection: client, onResult, start }));
}

/**
 * MySQL ends a procedure's outputs as if nothing followed, and then sends the call's own reply. mysql2 would take that
 * for the next statement's, or drop the connection, so this sets the flag that the server left out.
 */
export function readPastOutputs(execution: EventEmitter): EventEmitter {
  const { execute } = execution as EventEmitter & { execute(packet: Packet | undefined, client: unknown): boolean };
  let inOutputs = false;
  return Object.assign(execution, {
    execute(packet: Packet | undefined, client: unknown): boolean {
      if (packet?.isEOF()) {
        // One such packet follows a result's fields, and one its rows. The flags come after a marker and the warnings.
        const status = packet.buffer.readUInt16LE(packet.offset + 3);
        if (inOutputs) packet.buffer.writeUInt16LE(status | MORE_RESULTS, packet.offset + 3);
        inOutputs = !inOutputs && (status & OUTPUTS) !== 0;
      }
      return execute.call(this, packet, client);
    },
  });
}

/**
 * Replaces the row parser of a prepared statement's run. mysql2's own has the faults above, gets dates wrong before
 * the year 100, and is looked up by a hash of all the fields for every result.
 */
export function withOwnRowParser(execution: EventEmitter, finisher: Finisher = () => copy): EventEmitter {
  return Object.assign(execution, { buildParserFromFields: giveRowParser, finisher });
}

function giveRowParser(this: { finisher: Finisher }): unknown {
  return RowParser.bind(undefined, this.finisher);
}

function copy(values: unknown[]): unknown[] {
  return values.slice();
}

class RowParser {
  readonly #finisher: Finisher;
  readonly #values: unknown[];
  #finish: ReturnType<Finisher> | undefined;

  constructor(finisher: Finisher, fields: readonly FieldPacket[]) {
    this.#finisher = finisher;
    this.#values = fields.map(() => null);
  }

  next(packet: Packet, fields: readonly FieldPacket[]): unknown {
    const { buffer } = packet;
    const values = this.#values;
    // A marker byte, then a bit for each NULL, from the third bit on.
    const nulls = packet.offset + 1;
    packet.offset = nulls + ((fields.length + 9) >> 3);
    for (let index = 0; index < fields.length; index++) {
      const isNull = (buffer[nulls + ((index + 2) >> 3)] as number) & (1 << ((index + 2) & 7));
      values[index] = isNull ? null : readValue(packet, fields[index] as FieldPacket);
    }
    packet.ensureWithinPacket();
    // What this method throws fails the statement, whereas the constructor would take the connection with it.
    this.#finish ??= this.#finisher(fields);
    return this.#finish(values);
  }
}

function readValue(packet: Packet, field: FieldPacket): unknown {
  const unsigned = (field.flags as number) & UNSIGNED;
  switch (field.columnType) {
    case Type.TINY:
      return unsigned ? packet.readInt8() : packet.readSInt8();
    case Type.SHORT:
    case Type.YEAR:
      return unsigned ? packet.readInt16() : packet.readSInt16();
    case Type.LONG:
    case Type.INT24:
      return unsigned ? packet.readInt32() : packet.readSInt32();
    case Type.LONGLONG:
      return unsigned ? packet.readInt64() : packet.readSInt64();
    case Type.FLOAT:
      return packet.readFloat();
    case Type.DOUBLE:
      return packet.readDouble();
    case Type.DECIMAL:
    case Type.NEWDECIMAL:
      return packet.readLengthCodedString("ascii");
    case Type.DATETIME:
    case Type.TIMESTAMP: {
      const length = packet.readInt8();
      packet.offset += length;
      return timestampAt(packet.buffer, packet.offset - length, length);
    }
    case Type.DATE:
    case Type.NEWDATE:
      return packet.readDateTimeString(field.decimals, null, field.columnType);
    case Type.TIME:
      return packet.readTimeString(false, field.decimals);
    case Type.VECTOR:
      return packet.parseVector();
    case Type.JSON:
      return packet.readLengthCodedString("utf8");
    default:
      if (field.characterSet !== BINARY) return packet.readLengthCodedString(field.encoding as string);
      return field.extendedFormat === "json" ? packet.readLengthCodedString("utf8") : packet.readLengthCodedBuffer();
  }
}
