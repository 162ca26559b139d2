import { deserialize, serialize } from "node:v8";
import { type DriverConnection, type Result, UnsupportedOperationError } from "@quern/core";
import type { Cursor } from "../binding/handle.ts";
import { type NativeDatabase, prepareNative } from "../binding/load-binding.ts";
import { translateError } from "../binding/translate-error.ts";
import type { RowShape } from "../values/row-shape.ts";

const BATCH_ROWS = 500;
const BATCH_BYTES = 1024 * 1024;
const SET_ASIDE_MB = 256;

/** The rows of an open query. They can be set aside, after which the query holds no lock and sees no later write. */
export class RowStream {
  readonly owner: DriverConnection;
  readonly #cursor: Cursor;
  readonly #openScratch: () => NativeDatabase;
  #shape: RowShape | undefined;
  #live = true;
  #failure: unknown;
  #scratch: NativeDatabase | undefined;
  #bytesSetAside = 0;

  constructor(owner: DriverConnection, cursor: Cursor, openScratch: () => NativeDatabase) {
    this.owner = owner;
    this.#cursor = cursor;
    this.#openScratch = openScratch;
  }

  /** The next batch, which has no rows at the end. */
  read(): Result {
    const rows = this.#takeBack() ?? this.#step();
    if (rows.length === 0 && this.#failure !== undefined) throw this.#failure;
    const shape = this.#shape as RowShape;
    return { columns: shape.columns, rows: shape.read(rows), count: 0 };
  }

  /** Moves the remaining rows to a temporary database. If there are too many it throws, and the stream goes on. */
  setAside(): void {
    if (!this.#live) return;
    try {
      if (this.#scratch === undefined) {
        this.#scratch = this.#openScratch();
        this.#scratch.exec("create table batch (content blob)");
      }
      const insert = prepareNative(this.#scratch, "insert into batch values (?)");
      while (this.#live) {
        if (this.#bytesSetAside > SET_ASIDE_MB * 1024 * 1024) throw tooLarge();
        const rows = this.#step();
        if (rows.length > 0) this.#keep(serialize(rows), insert.run.bind(insert));
      }
    } catch (error) {
      throw translateError(error);
    }
  }

  close(): void {
    this.#stop();
    this.#scratch?.close();
    this.#scratch = undefined;
  }

  #keep(content: Buffer, store: (content: Buffer) => void): void {
    try {
      store(content);
      this.#bytesSetAside += content.length;
    } catch (error) {
      this.#fail(error);
    }
  }

  #takeBack(): unknown[][] | undefined {
    if (this.#scratch === undefined) return undefined;
    const takeFirst = "delete from batch where rowid = (select min(rowid) from batch) returning content";
    try {
      const content = prepareNative(this.#scratch, takeFirst).all()[0]?.[0] as Uint8Array | undefined;
      this.#bytesSetAside -= content?.length ?? 0;
      return content && (deserialize(content) as unknown[][]);
    } catch (error) {
      throw translateError(error);
    }
  }

  /** A failure is kept for after the rows that came before it. */
  #step(): unknown[][] {
    const rows: unknown[][] = [];
    try {
      for (let bytes = 0; this.#live && rows.length < BATCH_ROWS && bytes < BATCH_BYTES; ) {
        const { done, value } = this.#cursor.next();
        this.#shape ??= this.#cursor.shape();
        if (done) this.#live = false;
        else {
          rows.push(value);
          for (const cell of value) bytes += (cell as { length?: number } | null)?.length ?? 8;
        }
      }
    } catch (error) {
      this.#fail(error);
    }
    return rows;
  }

  #fail(error: unknown): void {
    this.#failure = translateError(error);
    this.#stop();
  }

  #stop(): void {
    if (this.#live) this.#cursor.close();
    this.#live = false;
  }
}

function tooLarge(): Error {
  return new UnsupportedOperationError(
    `this write needs an open stream's remaining rows to be set aside, and they are more than ${SET_ASIDE_MB} MB; ` +
      "read in pages, or stream outside the transaction from a database with journal_mode=wal",
  );
}
