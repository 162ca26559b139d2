// The one file that relies on more of pg than its manual describes: the methods and events of `client.connection`,
// the handlers of `Query`, the startup parameters, the cancel key, and one method of its parser.
// test/postgres/pg-surface.test.ts pins them.
import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import { ConfigurationError, loadPeer } from "@quern/core";
import type { Client, ClientConfig, Submittable } from "pg";
import { connectionLost } from "../errors/translate-error.ts";
import { Exchange, type Field, type ServerError, type Step, type WireValue } from "./exchange.ts";
import { splitRow } from "./split-row.ts";

export interface Pg extends Pick<typeof import("pg"), "Client" | "Connection" | "DatabaseError" | "Query"> {
  readonly serialize: typeof import("pg-protocol").serialize;
  /** Absent unless pg uses the very copy of pg-protocol that Quern depends on. */
  readonly Parser: (new () => PgParser) | undefined;
}

interface PgParser {
  parse(chunk: Buffer, onMessage: (message: { name: string } | undefined) => void): void;
  handlePacket(offset: number, code: number, length: number, bytes: Buffer): object | undefined;
}

interface PgConnection extends EventEmitter {
  readonly stream: Socket;
  attachListeners(stream: Socket): void;
  connect(portOrPath: number | string, host?: string): void;
  cancel(processID: number, secretKey: number): void;
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
  sendCopyFail(reason: string): void;
}

interface ClientInternals {
  readonly connection: PgConnection;
  readonly processID: number;
  readonly secretKey: number;
  getStartupConf(): Record<string, string>;
}

const GOODBYE_MS = 1000;
const STEPS_PER_WRITE = 64;
const DATA_ROW = 0x44;

export async function loadPg(): Promise<Pg> {
  const { Client, Connection, DatabaseError, Query } = (await loadPeer("pg", () => import("pg"))).default;
  const [messages, parser] = await Promise.all([import("pg-protocol"), import("pg-protocol/dist/parser.js")]);
  const Parser = messages.DatabaseError === DatabaseError ? (parser.Parser as unknown as Pg["Parser"]) : undefined;
  return { Client, Connection, DatabaseError, Query, Parser, serialize: messages.serialize };
}

/** A pg client that sends exchanges, any number at a time, and settles them in order. */
export class Wire {
  /** From the last ReadyForQuery: idle, in a transaction, or in a failed one. */
  status: "I" | "T" | "E" = "I";
  /** Why the connection ended. */
  lost: Error | undefined;
  /** The settings that the server reports whenever they change. */
  readonly parameters = new Map<string, string>();
  onParameter: ((name: string, value: string) => void) | undefined;

  readonly #pg: Pg;
  readonly #client: Client & ClientInternals;
  readonly #connection: PgConnection;
  readonly #socket: Socket;
  readonly #pending: Exchange[] = [];
  readonly #receiver: Submittable;
  /** Messages for the next write. One buffer costs the socket less than several that are corked. */
  #unsent: Buffer[] = [];
  #gathering = false;

  constructor(pg: Pg, config: ClientConfig, startup: Readonly<Record<string, string>>) {
    const client = new pg.Client({ ...config, pipeline: true }) as Client & ClientInternals;
    if (!client.pipeline) throw new ConfigurationError("the installed pg is too old; run: npm install pg@latest");
    const standard = client.getStartupConf();
    client.getStartupConf = () => ({ ...standard, ...startup });
    this.#pg = pg;
    this.#client = client;
    this.#connection = client.connection;
    this.#socket = this.#connection.stream;
    this.#receiver = this.#createReceiver();
    client.on("error", (error) => this.destroy(error));
    client.on("end", () => this.destroy(new Error("the server closed the connection")));
    this.#listen();
    if (pg.Parser) this.#readRows(new pg.Parser());
  }

  /** The exchange that settles last, if any is under way. */
  get last(): Exchange | undefined {
    return this.#pending.at(-1);
  }

  /** With `bindChannel`, no password is sent, and no login accepted, unless SCRAM is tied to the TLS session. */
  async connect(bindChannel: boolean): Promise<void> {
    if (bindChannel) this.#requireChannelBinding();
    const connected = this.#client.connect();
    this.#socket.unref();
    await connected;
    if (this.lost) throw this.lost;
  }

  /** Closes the prepared statements in `retired`, then sends the steps. */
  send(steps: readonly Step[], retired?: readonly string[]): Exchange {
    const exchange = new Exchange(steps);
    if (!this.#enqueue(exchange)) return exchange;
    const { serialize } = this.#pg;
    if (retired) for (const name of retired) this.#unsent.push(serialize.close({ type: "S", name }));
    for (let index = 0; index < steps.length; index++) {
      this.#add(steps[index] as Step);
      // Lets the server start on a long batch while the rest is being written.
      if (index % STEPS_PER_WRITE === STEPS_PER_WRITE - 1) this.#flush();
    }
    this.#unsent.push(serialize.sync());
    this.#flush();
    return exchange;
  }

  /** Sends one statement without parameters as a simple query, which is the shortest form. */
  sendText(text: string): Exchange {
    const exchange = new Exchange([]);
    if (!this.#enqueue(exchange)) return exchange;
    this.#unsent.push(this.#pg.serialize.query(text));
    this.#flush();
    return exchange;
  }

  /** Puts whatever `send` sends into one write. */
  gather<T>(send: () => T): T {
    this.#gathering = true;
    try {
      return send();
    } finally {
      this.#gathering = false;
      this.#flush();
    }
  }

  /** Resolves when the socket can take more, or has closed. */
  async sendCopyData(chunk: Buffer): Promise<void> {
    const { stream } = this.#connection;
    this.#connection.sendCopyFromChunk(chunk);
    if (!stream.writableNeedDrain) return;
    await new Promise<void>((resolve) => {
      const resume = (): void => {
        stream.off("drain", resume).off("close", resume);
        resolve();
      };
      stream.on("drain", resume).on("close", resume);
    });
  }

  endCopy(complete: boolean): void {
    if (complete) this.#connection.endCopyFrom();
    else this.#connection.sendCopyFail("the data could not be read");
  }

  /** Resolves to true once the server has acted on a cancel request, which it shows by closing that socket. */
  requestCancel(timeoutMs: number): Promise<boolean> {
    const { host, port, processID, secretKey } = this.#client;
    const request = new this.#pg.Connection() as unknown as PgConnection;
    return new Promise((resolve) => {
      const finish = (delivered: boolean): void => {
        clearTimeout(timer);
        request.stream.destroy();
        resolve(delivered);
      };
      const timer = setTimeout(finish, timeoutMs, false).unref();
      request.on("connect", () => request.cancel(processID, secretKey));
      request.on("error", () => finish(false)).on("end", () => finish(true));
      // The address and not the name, which may stand for several servers.
      if (host.startsWith("/")) request.connect(`${host}/.s.PGSQL.${port}`);
      else request.connect(port, this.#socket.remoteAddress ?? host);
      request.stream.unref();
    });
  }

  async close(): Promise<void> {
    const closed = new Error("the connection was closed");
    if (this.lost === undefined && this.#pending.length === 0) {
      this.lost = closed;
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, GOODBYE_MS);
        this.#client.end(() => resolve(clearTimeout(timer)));
      });
    }
    this.destroy(closed);
  }

  /** Drops the socket, and fails whatever is under way. */
  destroy(reason: Error): void {
    this.lost ??= this.#pending[0]?.error ?? reason;
    this.#connection.stream.destroy();
    this.#socket.destroy();
    for (const exchange of this.#pending.splice(0)) exchange.reject(connectionLost(this.lost));
  }

  #enqueue(exchange: Exchange): boolean {
    if (this.lost) exchange.reject(connectionLost(this.lost));
    else {
      this.#pending.push(exchange);
      this.#client.query(this.#receiver);
    }
    return this.lost === undefined;
  }

  #add({ name, text, types, values, rows }: Step): void {
    const { serialize } = this.#pg;
    const unsent = this.#unsent;
    if (text !== undefined) unsent.push(serialize.parse({ name, text, types: types as number[] | undefined }));
    if (values === undefined) unsent.push(serialize.describe({ type: "S", name }));
    else {
      unsent.push(serialize.bind({ statement: name, values: values as WireValue[] }));
      if (rows === "text") unsent.push(serialize.describe({ type: "P" }));
      unsent.push(serialize.execute());
    }
  }

  #flush(): void {
    const unsent = this.#unsent;
    if (this.#gathering || unsent.length === 0) return;
    this.#unsent = [];
    const { stream } = this.#connection;
    if (stream.writable) stream.write(Buffer.concat(unsent));
  }

  /** One query object takes pg's turn for every exchange, and hands each message to the oldest. */
  #createReceiver(): Submittable {
    const pending = this.#pending;
    const ignore = (): void => {};
    return Object.assign(new this.#pg.Query(""), {
      submit: ignore,
      handleReadyForQuery: ignore,
      handleCopyData: ignore,
      handleRowDescription: ({ fields }: { fields: Field[] }) => pending[0]?.setFields(fields),
      handleDataRow: ({ fields, length }: { fields: unknown[]; length: number }) => pending[0]?.addRow(fields, length),
      handleCommandComplete: ({ text }: { text: string }) => pending[0]?.completeStep(text),
      handleEmptyQuery: () => pending[0]?.completeStep(""),
      handleCopyInResponse: () => {
        if (pending[0]?.onCopy) pending[0].onCopy();
        else this.destroy(new Error("the server asked for COPY data, and there is none"));
      },
      handleError: (error: ServerError) => {
        if (pending[0] && error instanceof this.#pg.DatabaseError) pending[0].error = error;
        else this.destroy(error);
      },
    });
  }

  /** The messages that pg does not pass to a query. Of one that failed, it passes nothing after the error. */
  #listen(): void {
    const pending = this.#pending;
    this.#connection
      .on("bindComplete", () => {
        if (pending[0]) pending[0].bound = true;
      })
      .on("noData", () => pending[0]?.setFields([]))
      .on("parameterDescription", ({ dataTypeIDs }: { dataTypeIDs: number[] }) => {
        if (pending[0]) pending[0].reply.parameterTypes = dataTypeIDs;
      })
      .on("parameterStatus", (message: { parameterName: string; parameterValue: string }) => {
        this.parameters.set(message.parameterName, message.parameterValue);
        this.onParameter?.(message.parameterName, message.parameterValue);
      })
      .on("readyForQuery", ({ status }: { status: Wire["status"] }) => {
        this.status = status;
        const exchange = pending.shift();
        exchange?.resolve(exchange);
      });
  }

  /** Has pg's parser read the socket as ever, but for rows, which go straight to their exchange. */
  #readRows(parser: PgParser): void {
    const connection = this.#connection;
    const pending = this.#pending;
    const standard = parser.handlePacket.bind(parser);
    parser.handlePacket = (offset, code, length, bytes) => {
      const exchange = pending[0];
      if (code !== DATA_ROW || exchange === undefined) return standard(offset, code, length, bytes);
      exchange.addRow(splitRow(bytes, offset, exchange.byteReaders), length);
      return undefined;
    };
    const emit = (message: { name: string } | undefined): void => {
      if (message !== undefined) connection.emit(message.name === "error" ? "errorMessage" : message.name, message);
    };
    connection.attachListeners = (stream) => stream.on("data", (chunk: Buffer) => parser.parse(chunk, emit));
  }

  #requireChannelBinding(): void {
    let proven = false;
    const refuse = (): void => this.destroy(new Error("the server did not use the channel binding that is required"));
    this.#connection
      .on("authenticationCleartextPassword", refuse)
      .on("authenticationMD5Password", refuse)
      .on("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
        if (!this.#client.ssl || !mechanisms.includes("SCRAM-SHA-256-PLUS")) refuse();
      })
      .on("authenticationSASLFinal", () => {
        proven = true;
      })
      .on("authenticationOk", () => proven || refuse());
  }
}
