// All that Quern relies on beyond the documented surface of mysql2. `test/mysql` has a test for each.
import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import { BoundedCache, generate } from "@quern/core";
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

type Reader = (packet: Packet, field: FieldPacket) => unknown;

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
const ROWS_WORTH_UNROLLING = 32;

const unrolledReaders = new BoundedCache<typeof readRow>({ entries: 500, characters: 256 * 1024 });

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
  #read = readRow;
  #rows = 0;

  constructor(finisher: Finisher, fields: readonly FieldPacket[]) {
    this.#finisher = finisher;
    this.#values = fields.map(() => null);
  }

  next(packet: Packet, fields: readonly FieldPacket[]): unknown {
    if (++this.#rows === ROWS_WORTH_UNROLLING) this.#read = unrolled(fields);
    // A marker byte, then a bit for each NULL, from the third bit on.
    const nulls = packet.offset + 1;
    packet.offset = nulls + ((fields.length + 9) >> 3);
    this.#read(packet, fields, nulls, this.#values);
    packet.ensureWithinPacket();
    // What this method throws fails the statement, whereas the constructor would take the connection with it.
    this.#finish ??= this.#finisher(fields);
    return this.#finish(this.#values);
  }
}

function readRow(packet: Packet, fields: readonly FieldPacket[], nulls: number, values: unknown[]): void {
  for (let index = 0; index < fields.length; index++) {
    const field = fields[index] as FieldPacket;
    const isNull = (packet.buffer[nulls + ((index + 2) >> 3)] as number) & (1 << ((index + 2) & 7));
    values[index] = isNull ? null : readerOf(field)(packet, field);
  }
}

/** `readRow` for these types alone, where each call has one target and can be inlined. */
function unrolled(fields: readonly FieldPacket[]): typeof readRow {
  const readers = fields.map(readerOf);
  const all: Reader[] = Object.values(READ);
  const key = readers.map((reader) => all.indexOf(reader)).join();
  const known = unrolledReaders.get(key);
  if (known !== undefined) return known;
  const constants = readers.map((_, n) => `const r${n} = readers[${n}];`);
  const reads = readers.map(
    (_, n) => `v[${n}] = p.buffer[nulls + ${(n + 2) >> 3}] & ${1 << ((n + 2) & 7)} ? null : r${n}(p, f[${n}]);`,
  );
  const source = `${constants.join("")} return (p, f, nulls, v) => { ${reads.join("")} };`;
  return unrolledReaders.set(key, generate<typeof readRow>(source, { readers }) ?? readRow);
}

const READ = {
  uint8: (packet) => packet.readInt8(),
  int8: (packet) => packet.readSInt8(),
  uint16: (packet) => packet.readInt16(),
  int16: (packet) => packet.readSInt16(),
  uint32: (packet) => packet.readInt32(),
  int32: (packet) => packet.readSInt32(),
  uint64: (packet) => packet.readInt64(),
  int64: (packet) => packet.readSInt64(),
  float: (packet) => packet.readFloat(),
  double: (packet) => packet.readDouble(),
  decimal: (packet) => packet.readLengthCodedString("ascii"),
  timestamp(packet) {
    const length = packet.readInt8();
    packet.offset += length;
    return timestampAt(packet.buffer, packet.offset - length, length);
  },
  date: (packet, field) => packet.readDateTimeString(field.decimals, null, field.columnType as number),
  time: (packet, field) => packet.readTimeString(false, field.decimals),
  vector: (packet) => packet.parseVector(),
  utf8: (packet) => packet.readLengthCodedString("utf8"),
  text: (packet, field) => packet.readLengthCodedString(field.encoding as string),
  bytes: (packet) => packet.readLengthCodedBuffer(),
} satisfies Record<string, Reader>;

function readerOf(field: FieldPacket): Reader {
  const unsigned = (field.flags as number) & UNSIGNED;
  switch (field.columnType) {
    case Type.TINY:
      return unsigned ? READ.uint8 : READ.int8;
    case Type.SHORT:
    case Type.YEAR:
      return unsigned ? READ.uint16 : READ.int16;
    case Type.LONG:
    case Type.INT24:
      return unsigned ? READ.uint32 : READ.int32;
    case Type.LONGLONG:
      return unsigned ? READ.uint64 : READ.int64;
    case Type.FLOAT:
      return READ.float;
    case Type.DOUBLE:
      return READ.double;
    case Type.DECIMAL:
    case Type.NEWDECIMAL:
      return READ.decimal;
    case Type.DATETIME:
    case Type.TIMESTAMP:
      return READ.timestamp;
    case Type.DATE:
    case Type.NEWDATE:
      return READ.date;
    case Type.TIME:
      return READ.time;
    case Type.VECTOR:
      return READ.vector;
    case Type.JSON:
      return READ.utf8;
    default:
      if (field.characterSet !== BINARY) return field.encoding === "utf8" ? READ.utf8 : READ.text;
      return field.extendedFormat === "json" ? READ.utf8 : READ.bytes;
  }
}
