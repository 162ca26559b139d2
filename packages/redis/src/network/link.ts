// The only file that touches ioredis. Beyond its documented surface it relies on `sendCommand` accepting any object
// shaped like `Request`, and a stand-in for the socket; test/redis/ioredis-contract.test.ts fails if that changes.
import type { Socket } from "node:net";
import { ConnectionError, createSocket, loadPeer } from "@quern/core";
import type { AbstractConnector, Command, Redis, RedisOptions } from "ioredis";
import type { Word } from "../grammar/word.ts";
import { decodeReply } from "./decode-reply.ts";
import { type Reply, textOrBytes } from "./reply.ts";

/** A command must never be sent twice, or on a connection other than the one its caller knows. */
export const FIXED_OPTIONS = {
  lazyConnect: true,
  retryStrategy: null,
  reconnectOnError: null,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  autoResubscribe: false,
  enableReadyCheck: false,
  enableAutoPipelining: false,
  disableClientInfo: true,
  maintNotifications: "disabled",
  protocol: 2,
  // Integers then arrive as strings, all their digits kept, and everything else as buffers.
  stringNumbers: true,
  connectTimeout: 0,
  disconnectTimeout: 0,
} as const satisfies RedisOptions;

export type Commands = readonly (readonly Word[])[];

const NO_ARGUMENTS: readonly Word[] = [];
/** The server starts on these while the rest of a crowd is still being woken. */
const REQUESTS_PER_WRITE = 32;
const FLUSH_AT_CHARACTERS = 64 * 1024;

/** One socket to one server. It never reconnects. The commands sent in one tick share their writes. */
export class Link {
  /** `host:port`, or a socket's path. */
  readonly address: string;
  /** The server's id for this connection, if it told. */
  clientId: string | undefined;
  /** Why the server would run the commands after a `MULTI` one by one. */
  multiRefusal: Error | undefined;
  closed = false;
  /** How many commands were sent, and how many of them have been settled. */
  sent = 0;
  settled = 0;
  /** Hears every refusal. */
  onRefusal: ((refusal: Error) => void) | undefined;

  readonly #client: Redis;
  readonly #gatherer = { write: (data: Word): void => this.#gather(data) };
  readonly #closeListeners: (() => void)[] = [];
  #unsent = "";
  #gathered = 0;
  #flushDue = false;
  /** The last request had the link to itself, so the next probably has nothing to wait for. */
  #alone = false;
  #failure: Error | undefined;

  private constructor(client: Redis, address: string) {
    this.#client = client;
    this.address = address;
    client.on("error", (error: Error) => this.close(error));
    client.on("end", () => this.close());
  }

  static async create(address: string, options: Readonly<Record<string, unknown>>): Promise<Link> {
    const { Redis, AbstractConnector } = await loadPeer("ioredis", () => import("ioredis"));
    const Connector = options.tls ? undefined : plainConnector(AbstractConnector, options);
    return new Link(new Redis({ Connector, ...options, ...FIXED_OPTIONS }), address);
  }

  async connect(): Promise<void> {
    await this.#client.connect().catch((error: Error) => {
      this.close(error);
      throw this.lost("could not connect to");
    });
    this.#socket?.unref().once("end", () => this.close());
  }

  /** A refusal is a reply like any other: only a lost connection fails. */
  request(
    words: readonly Word[],
    resolve: (reply: Reply) => void,
    reject: (error: Error) => void,
    name = "call",
  ): void {
    const idle = this.sent === this.settled;
    this.#submit(new Request(this, name, words, resolve, reject));
    this.#dispatch(idle);
  }

  /** Sends the commands with nothing between them, and gives a reply for each. */
  send(commands: Commands): Promise<Reply[]> {
    return new Promise((resolve, reject) => {
      const replies: Reply[] = [];
      const collect = (reply: Reply): void => {
        if (replies.push(reply) === commands.length) resolve(replies);
      };
      const idle = this.sent === this.settled;
      for (const words of commands) this.#submit(new Request(this, "call", words, collect, reject));
      this.#dispatch(idle);
    });
  }

  /** Sends a command after which the server pushes messages. Each is given as the values of one row. */
  listen(words: readonly Word[], onMessage: (row: Reply[]) => void): Promise<Reply> {
    const name = String(words[0]).toLowerCase();
    const client = this.#client;
    for (const event of ["messageBuffer", "pmessageBuffer", "smessageBuffer"]) {
      client.on(event, (...row: Word[]) => onMessage(row.map(textOrBytes)));
    }
    client.on("moved", () => this.close(new Error("the channel's slot moved to another node")));
    client.on("monitor", (time: string, args: string[], source: string, database: string) =>
      onMessage([Number(time), Number(database), source, args]),
    );
    client.options.monitor = name === "monitor";
    return new Promise((resolve, reject) => this.request(words, resolve, reject, name));
  }

  /** Stops or resumes reading, so that a slow consumer's backlog stays on the server. */
  throttle(paused: boolean): void {
    if (paused) this.#socket?.pause();
    else this.#socket?.resume();
  }

  /** Tells the server that no more is coming, yet still reads what it has already sent. */
  finishSending(): void {
    this.#flush();
    this.#socket?.end();
  }

  onClose(listener: () => void): void {
    if (this.closed) listener();
    else this.#closeListeners.push(listener);
  }

  /** Drops the socket at once. Every unanswered command fails, with `reason` as the cause. */
  close(reason?: Error): void {
    if (this.closed) return;
    this.closed = true;
    this.#failure = reason;
    if (this.#socket === undefined) this.#client.disconnect();
    else this.#socket.destroy();
    for (const listener of this.#closeListeners.splice(0)) listener();
  }

  lost(what = "lost the connection to"): ConnectionError {
    const cause: NodeJS.ErrnoException | undefined = this.#failure;
    const reason = cause === undefined ? "" : `: ${cause.message || cause.code}`;
    return new ConnectionError(`${what} Redis at ${this.address}${reason}`, { cause, code: cause?.code });
  }

  get #socket(): Socket | undefined {
    return this.#client.stream;
  }

  #submit(request: Request): void {
    this.sent++;
    if (this.closed) request.reject(new Error("closed"));
    else this.#client.sendCommand(request as unknown as Command, this.#gatherer as unknown as Socket);
  }

  /** `idle` says that the link owed no reply before what was just submitted. */
  #dispatch(idle: boolean): void {
    const wasAlone = this.#alone;
    this.#alone = idle;
    if ((wasAlone && idle) || ++this.#gathered === REQUESTS_PER_WRITE) this.#flush();
    else if (!this.#flushDue) {
      this.#flushDue = true;
      process.nextTick(this.#flush);
    }
  }

  #gather(data: Word): void {
    if (typeof data === "string") this.#unsent += data;
    if (typeof data === "string" && this.#unsent.length < FLUSH_AT_CHARACTERS) return;
    if (this.#socket?.writableCorked === 0) this.#socket.cork();
    this.#writeText();
    if (typeof data !== "string") this.#socket?.write(data);
  }

  readonly #flush = (): void => {
    this.#flushDue = false;
    this.#gathered = 0;
    this.#writeText();
    this.#socket?.uncork();
  };

  #writeText(): void {
    if (this.#unsent !== "" && !this.closed) this.#socket?.write(this.#unsent);
    this.#unsent = "";
  }
}

/** Connects as ioredis does without TLS, on a socket that costs less to read. */
function plainConnector(Base: typeof AbstractConnector, options: RedisOptions): RedisOptions["Connector"] {
  const { path, host, port, family } = options;
  return class extends Base {
    constructor() {
      super(FIXED_OPTIONS.disconnectTimeout);
    }

    async connect(): Promise<Socket> {
      const socket = createSocket().once("error", (error) => {
        this.firstError = error;
      });
      this.stream = socket;
      return socket.connect(path ? { path } : { host, port: port as number, family: family ?? 0 });
    }
  };
}

/**
 * Stands in for ioredis's `Command`, which costs a promise and several copies of its arguments, reshapes replies by
 * the command's name, and puts the arguments into errors.
 */
class Request {
  readonly name: string;
  /** ioredis counts a subscription's confirmations by them. */
  readonly args: readonly Word[];
  readonly isTraced = true;
  readonly #link: Link;
  readonly #words: readonly Word[];
  readonly #resolve: (reply: Reply) => void;
  readonly #reject: (error: Error) => void;

  constructor(
    link: Link,
    name: string,
    words: readonly Word[],
    resolve: (reply: Reply) => void,
    reject: (error: Error) => void,
  ) {
    this.name = name;
    this.args = name === "call" ? NO_ARGUMENTS : words.slice(1);
    this.#link = link;
    this.#words = words;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  setReplyContext(): void {}

  toWritable(): Word {
    let text = `*${this.#words.length}\r\n`;
    let chunks: Buffer[] | undefined;
    for (const word of this.#words) {
      if (typeof word === "string") text += `$${Buffer.byteLength(word)}\r\n${word}\r\n`;
      else {
        chunks ??= [];
        chunks.push(Buffer.from(`${text}$${word.length}\r\n`), word);
        text = "\r\n";
      }
    }
    return chunks === undefined ? text : Buffer.concat([...chunks, Buffer.from(text)]);
  }

  resolve(raw: unknown): void {
    this.#link.settled++;
    let reply: Reply;
    try {
      reply = decodeReply(raw, this.#words);
    } catch (error) {
      // A value can be longer than the longest string.
      reply = error as Error;
    }
    this.#resolve(reply);
  }

  reject(error: Error): void {
    if (error.name === "ReplyError") {
      this.resolve(error);
      this.#link.onRefusal?.(error);
      return;
    }
    this.#link.settled++;
    this.#link.close();
    this.#reject(this.#link.lost());
  }
}
