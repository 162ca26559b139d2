import { type Result, UnsupportedOperationError } from "@quern/core";
import type { FieldPacket } from "mysql2";
import type { Link, Reply, RowSink } from "../client/link.ts";
import { cancellation } from "./statement-runner.ts";

const BATCH_ROWS = 1000;
const BATCH_BYTES = 1024 * 1024;
const BUFFER_MB = 64;

interface Batch {
  readonly rows: unknown[][];
  bytes: number;
}

/** The rows of a statement's first result, with the socket paused while a full batch waits to be read. */
export class RowStream implements RowSink {
  readonly #link: Link;
  readonly #convert: (reply: Reply) => Result;
  readonly #full: Batch[] = [];
  #filling: Batch = { rows: [], bytes: 0 };
  #fullBytes = 0;
  /** The socket is paused while the full batches hold more than this. */
  #limit = 0;
  #fields: FieldPacket[] | undefined;
  #discarding = false;
  #ended = false;
  #failure: { readonly error: unknown } | undefined;
  #interruption: Error | undefined;
  readonly #waiting: (() => void)[] = [];

  constructor(link: Link, convert: (reply: Reply) => Result) {
    this.#link = link;
    this.#convert = convert;
  }

  get ended(): boolean {
    return this.#ended;
  }

  fields(fields: FieldPacket[] | undefined): void {
    if (this.#fields === undefined) this.#fields = fields;
    else this.#discarding = true;
  }

  row(row: unknown[]): void {
    if (this.#discarding) return;
    const batch = this.#filling;
    for (const value of row) batch.bytes += 24 + ((value as { length?: number } | null)?.length ?? 0);
    if (batch.rows.push(row) < BATCH_ROWS && batch.bytes < BATCH_BYTES) return;
    this.#seal();
    if (this.#fullBytes > this.#limit) this.#link.pause();
  }

  /** The server has sent everything, or never will. */
  end(failure?: { readonly error: unknown }): void {
    this.#ended = true;
    this.#failure ??= failure;
    this.#seal();
  }

  /** The next batch, or `undefined` at the end. A failure comes after the rows that arrived before it. */
  async read(): Promise<Result | undefined> {
    while (this.#full.length === 0 && !this.#ended) await this.#flow();
    const batch = this.#full.shift();
    if (batch === undefined && this.#failure !== undefined) throw this.#failure.error;
    this.#fullBytes -= batch?.bytes ?? 0;
    return batch && this.#convert({ fields: this.#fields as FieldPacket[], rows: batch.rows });
  }

  /** Takes the remaining rows into memory, to free the connection. If they are too many, the stream goes on. */
  async buffer(): Promise<void> {
    const earlier = this.#interruption;
    this.#limit = BUFFER_MB * 1024 * 1024;
    while (!this.#ended && (this.#discarding || this.#fullBytes <= this.#limit)) await this.#flow();
    this.#limit = 0;
    // A cancel that came during the wait was meant for the call that is waiting.
    if (this.#interruption !== earlier) throw cancellation();
    if (this.#ended) return;
    throw new UnsupportedOperationError(
      `MySQL runs one statement at a time on a connection, and the open stream has more than ${BUFFER_MB} MB left ` +
        "to read; stream outside the transaction, or read in pages",
    );
  }

  /** Drops the rows that are still to come, as fast as they arrive. */
  discard(): void {
    this.#discarding = true;
    if (!this.#ended) this.#link.resume();
  }

  /** Discards the rest, and has the reader told so. */
  interrupt(): void {
    this.#interruption = cancellation();
    this.#failure ??= { error: this.#interruption };
    this.discard();
  }

  #seal(): void {
    if (this.#filling.rows.length > 0) this.#full.push(this.#filling);
    this.#fullBytes += this.#filling.bytes;
    this.#filling = { rows: [], bytes: 0 };
    for (const wake of this.#waiting.splice(0)) wake();
  }

  #flow(): Promise<void> {
    return new Promise((resolve) => {
      this.#waiting.push(resolve);
      this.#link.resume();
    });
  }
}
