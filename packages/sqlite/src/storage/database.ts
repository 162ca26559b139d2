import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ConnectionError, type DriverSettings } from "@quern/core";
import { Handle } from "../binding/handle.ts";
import { type Binding, loadBinding, type NativeDatabase } from "../binding/load-binding.ts";
import { isBusy, translateError } from "../binding/translate-error.ts";
import type { RowStream } from "../session/row-stream.ts";
import { Wait } from "../session/wait.ts";
import { WriterQueue } from "../session/writer-queue.ts";
import { ScratchFolder } from "./scratch-folder.ts";
import type { SqliteUrl } from "./sqlite-url.ts";

const STATEMENTS_PER_TURN = 256;

/** One data source's database: where it is stored, and what its connections have in common. */
export class Database {
  readonly writers = new WriterQueue();
  readonly streams = new Set<RowStream>();
  readonly settings: DriverSettings;
  /** Open from the first connection until `close`, which also keeps a `:memory:` database alive. */
  sharedHandle: Handle | undefined;
  /** Whether readers and the writer stay out of each other's way. */
  writeAheadLog = false;

  readonly #url: SqliteUrl;
  #binding: Binding | undefined;
  #location: string | undefined;
  #folder: ScratchFolder | undefined;
  #statements = 0;
  #closed = false;

  constructor(url: SqliteUrl, settings: DriverSettings) {
    this.#url = url;
    this.settings = settings;
  }

  async open(): Promise<Handle> {
    this.#binding ??= await loadBinding();
    try {
      return await this.#openWhenFree(new Wait(this.settings.connectTimeoutMs, "connectTimeoutMs"));
    } catch (error) {
      const { message, code, cause } = translateError(error);
      throw new ConnectionError(`cannot open ${this.#url.path ?? this.#memoryName()}: ${message}`, { code, cause });
    }
  }

  /** A private database that SQLite keeps in memory while it is small, and deletes when it is closed. */
  openScratch(): NativeDatabase {
    return new (this.#binding as Binding).DatabaseSync("", {});
  }

  /** Counts a statement. Now and then it is true, so that a loop of awaited statements cannot starve timers and I/O. */
  owesTurn(statements = 1): boolean {
    this.#statements += statements;
    if (this.#statements < STATEMENTS_PER_TURN) return false;
    this.#statements = 0;
    return true;
  }

  close(): void {
    this.#closed = true;
    if (this.writeAheadLog && this.#folder === undefined) this.#checkpoint();
    this.sharedHandle?.close();
    this.sharedHandle = undefined;
    this.#folder?.remove();
  }

  // Leaves everything in the main file, even if the binding puts off the real close.
  #checkpoint(): void {
    try {
      this.sharedHandle?.query("pragma wal_checkpoint(truncate)");
    } catch {
      // The log is as durable as the file, and whoever opens it next reads both.
    }
  }

  #memoryName(): string {
    return this.#url.vfs ? ":memory:" : "the temporary file behind :memory: (set TMPDIR, or add ?vfs=memdb)";
  }

  #locate(): string {
    const { path, mode, vfs } = this.#url;
    if (path !== undefined && mode === "rw" && !existsSync(path)) throw new Error("the file does not exist");
    if (path !== undefined) return path;
    if (vfs !== undefined) return `file:/${randomUUID()}?vfs=memdb`;
    // SQLite's own memory databases have no write-ahead log, without which nobody can read beside a writer.
    this.#folder = new ScratchFolder();
    return join(this.#folder.path, "memory.db");
  }

  async #openWhenFree(wait: Wait): Promise<Handle> {
    for (;;) {
      try {
        this.sharedHandle ??= this.#openHandle();
        return this.#openHandle();
      } catch (error) {
        if (!isBusy(error)) throw error;
      }
      await wait.backOff();
    }
  }

  #openHandle(): Handle {
    if (this.#closed) throw new Error("the data source is closed");
    const { path, mode, foreign_keys = "on", synchronous = path === undefined ? "off" : "full" } = this.#url;
    this.#location ??= this.#locate();
    // Defensive mode would refuse the dumps of databases that have virtual tables.
    const options = { readOnly: mode === "ro", defensive: false, ...this.settings.driverOptions, timeout: 0 };
    const handle = new Handle(new (this.#binding as Binding).DatabaseSync(this.#location, options));
    try {
      handle.query(`pragma foreign_keys = ${foreign_keys}`);
      handle.query(`pragma synchronous = ${synchronous}`);
      const isNew = handle.query("pragma page_count")[0]?.[0] === 0 && !options.readOnly;
      const journal = this.#url.journal_mode ?? (isNew ? "wal" : undefined);
      const inForce = handle.query(journal ? `pragma journal_mode = ${journal}` : "pragma journal_mode")[0]?.[0];
      this.writeAheadLog = inForce === "wal";
      return handle;
    } catch (error) {
      handle.close();
      throw error;
    }
  }
}
