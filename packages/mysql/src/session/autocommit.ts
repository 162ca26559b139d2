import type { Link } from "../client/link.ts";

/** After so many transactions in a row, the next use is likely to be another. A wrong guess costs a round trip. */
const STREAK = 4;

/**
 * Keeps autocommit off while a session runs nothing but transactions, so that beginning one takes no round trip.
 * Sending `start transaction` together with the first statement would save the same, but the server can refuse the
 * one and autocommit the other, as MariaDB does at `max_queries_per_hour`.
 */
export class Autocommit {
  readonly #link: Link;
  readonly #allowed: boolean;
  #switchedOff = false;
  #streak = 0;

  constructor(link: Link, allowed: boolean) {
    this.#link = link;
    this.#allowed = allowed;
  }

  /** The server has the last word, since a procedure can turn it back on. */
  get suspended(): boolean {
    this.#switchedOff &&= !this.#link.autocommits;
    return this.#switchedOff;
  }

  /** Counts a transaction that is beginning. Where the user has turned autocommit off, it is the user's to turn on. */
  worthSuspending(): boolean {
    return this.suspended || (this.#allowed && this.#link.autocommits && ++this.#streak > STREAK);
  }

  /** Notes a statement outside any transaction. */
  noteUse(): void {
    this.#streak = 0;
  }

  async suspend(): Promise<void> {
    await this.#link.query("set autocommit = 0");
    this.#switchedOff = true;
  }

  async resume(): Promise<void> {
    await this.#link.query("set autocommit = 1");
  }
}
