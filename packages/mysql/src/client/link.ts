import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import { DataAccessError } from "@quern/core";
import type { Connection, ConnectionOptions, FieldPacket, ResultSetHeader } from "mysql2";
import {
  adjustFields,
  type Callback,
  encodeAhead,
  type Finisher,
  readPastOutputs,
  type Start,
  serverStatus,
  withOwnRowParser,
} from "./internals.ts";
import { connectionLost, isFatal, translateError } from "./translate-error.ts";

export type Mysql2 = typeof import("mysql2");

/** One result: rows, or the server's account of a write. */
export type Reply =
  | { readonly fields: FieldPacket[]; readonly rows: unknown[][]; readonly header?: undefined }
  | { readonly fields?: undefined; readonly rows?: undefined; readonly header: ResultSetHeader };

/** Takes rows as they arrive, so that no `Reply` gathers them. */
export interface RowSink {
  /** Starts a result. A write's has no fields, and no rows follow it. */
  fields(fields: FieldPacket[] | undefined): void;
  row(row: unknown[]): void;
}

export interface Prepared {
  readonly parameters: readonly unknown[];
  execute(parameters: readonly unknown[], callback?: Callback): EventEmitter;
  close(): void;
}

const CLOSE_GRACE_MS = 250;
const IN_TRANSACTION = 1;
const AUTOCOMMIT = 2;

/** A mysql2 connection whose exchanges are each a promise that settles even when the connection dies. */
export class Link {
  readonly types: Mysql2["TypedParameter"];
  /** It was closed from this side in the middle of an exchange. */
  abandoned = false;
  readonly #client: Connection;
  readonly #socket: Socket;
  /** How to reject each exchange under way. There are several only while reads are shared. */
  readonly #underWay = new Set<(error: DataAccessError) => void>();
  #lost: Error | undefined;

  constructor(mysql2: Mysql2, socket: Socket, options: ConnectionOptions) {
    this.types = mysql2.TypedParameter;
    this.#socket = socket;
    this.#client = mysql2.createConnection({ ...options, stream: socket });
    const closed = (): void => this.#lose(Object.assign(new Error("the server closed it"), { code: "ECONNRESET" }));
    this.#client.on("error", (error) => this.#lose(error));
    socket.on("end", closed).on("close", closed).resume();
  }

  get broken(): boolean {
    return this.#lost !== undefined;
  }

  get threadId(): number {
    return this.#client.threadId;
  }

  /** The server's status flags. An error does not update them. */
  get status(): number {
    return serverStatus(this.#client);
  }

  get inTransaction(): boolean {
    return (this.status & IN_TRANSACTION) !== 0;
  }

  get autocommits(): boolean {
    return (this.status & AUTOCOMMIT) !== 0;
  }

  /** By the text protocol, which has no parameters. */
  query(sql: string, sink?: RowSink): Promise<Reply[]> {
    return this.#exchange(sql, sink, (callback) => this.#client.query(sql, callback).on("fields", adjustFields));
  }

  /** The rows of a query of the driver's own, as mysql2 reads them. */
  async rows(sql: string): Promise<unknown[][]> {
    return (await this.query(sql))[0]?.rows ?? [];
  }

  prepare(sql: string): Promise<Prepared> {
    return this.#send(sql, (resolve, fail) => {
      this.#client.prepare(sql, (error, prepared) => (error ? fail(error) : resolve(prepared as unknown as Prepared)));
    });
  }

  execute(
    prepared: Prepared,
    sql: string,
    parameters: readonly unknown[],
    sink?: RowSink,
    finisher?: Finisher,
  ): Promise<Reply[]> {
    return this.#exchange(sql, sink, (callback) => withOwnRowParser(prepared.execute(parameters, callback), finisher));
  }

  /** `execute` for a write, in two steps: this one encodes it, and the function sends it, once at most. */
  stage(prepared: Prepared, sql: string, parameters: readonly unknown[]): (() => Promise<Reply[]>) | undefined {
    const start = encodeAhead(prepared, parameters);
    return start && (() => this.#exchange(sql, undefined, start));
  }

  /** `execute`, for a statement that may give a procedure's outputs. */
  call(prepared: Prepared, sql: string, parameters: readonly unknown[], sink?: RowSink): Promise<Reply[]> {
    return this.#exchange(sql, sink, (callback) =>
      readPastOutputs(withOwnRowParser(prepared.execute(parameters, callback))),
    );
  }

  /** The server does not answer this. */
  release(prepared: Prepared): void {
    if (!this.broken) prepared.close();
  }

  pause(): void {
    this.#client.pause();
  }

  resume(): void {
    if (!this.broken) this.#client.resume();
  }

  async close(): Promise<void> {
    const socket = this.#socket;
    const idle = !this.broken && this.#underWay.size === 0;
    this.abandoned ||= this.#underWay.size > 0;
    this.#fail(new Error("it was closed"));
    if (!idle) return void socket.destroy();
    // Saying goodbye keeps the server from logging an aborted connection.
    const timer = setTimeout(() => socket.destroy(), CLOSE_GRACE_MS);
    await new Promise((resolve) => {
      socket.once("close", resolve);
      this.#client.end(() => {});
    });
    clearTimeout(timer);
  }

  #exchange(sql: string, sink: RowSink | undefined, start: Start): Promise<Reply[]> {
    return this.#send(sql, (resolve, fail) => {
      if (sink === undefined) {
        const gather: Callback = (error, results, fields) => (error ? fail(error) : resolve(replies(results, fields)));
        start(gather);
        return;
      }
      start()
        .on("fields", (fields) => sink.fields(fields))
        .on("result", (row) => Array.isArray(row) && sink.row(row))
        .on("error", fail)
        .on("end", () => resolve([]));
    });
  }

  #send<T>(sql: string, start: (resolve: (value: T) => void, fail: (error: Error) => void) => void): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#lost !== undefined) throw connectionLost(this.#lost);
      this.#underWay.add(reject);
      const succeed = (value: T): void => {
        this.#underWay.delete(reject);
        resolve(value);
      };
      start(succeed, (error) => {
        if (isFatal(error)) return this.#lose(error);
        this.#underWay.delete(reject);
        reject(error instanceof DataAccessError ? error : translateError(error, sql));
      });
    });
  }

  #lose(error: Error): void {
    this.#fail(error);
    this.#socket.destroy();
  }

  #fail(error: Error): void {
    this.#lost ??= error;
    for (const reject of this.#underWay) reject(connectionLost(this.#lost));
    this.#underWay.clear();
  }
}

/** mysql2 gives one result bare, and several as two parallel arrays. */
function replies(results: unknown, fields: unknown): Reply[] {
  const list = fields as (FieldPacket | FieldPacket[] | undefined)[] | undefined;
  if (list === undefined || (list[0] !== undefined && !Array.isArray(list[0]))) return [reply(results, fields)];
  return list.map((own, index) => reply((results as unknown[])[index], own));
}

function reply(result: unknown, fields: unknown): Reply {
  return fields === undefined
    ? { header: result as ResultSetHeader }
    : { fields: fields as FieldPacket[], rows: result as unknown[][] };
}
