import { type Command, DataAccessError } from "@quern/core";
import type { InsertForm } from "../language/insert-form.ts";
import { mysqlDialect } from "../language/mysql-dialect.ts";
import { mostBytes } from "../values/request-size.ts";
import { type Scalar, toScalar } from "../values/to-scalar.ts";

type Repeatable = NonNullable<InsertForm["repeatable"]>;

/** Entries of a batch as one multi-row insert. */
export interface InsertGroup {
  readonly rows: number;
  readonly text: string;
  readonly values: Scalar[];
}

const MOST_BYTES = 4 * 1024 * 1024;
const MOST_CHARACTERS = 64 * 1024;

/** Cuts a run of entries that share one plain insert into groups. Their sizes are powers of two, so few texts are ever prepared. */
export class InsertGroups {
  /** The index after the run's last entry. */
  readonly end: number;
  readonly #commands: readonly Command[];
  readonly #form: Repeatable;
  readonly #mostRows: number;
  readonly #mostBytes: number;
  /** Finding a long text in the cache is quick only when it is the very same string. */
  readonly #texts = new Map<number, string>();

  constructor(commands: readonly Command[], start: number, form: Repeatable, maxPacket: number) {
    const { text, values } = commands[start] as Command;
    let end = start;
    while (commands[end]?.text === text) end++;
    this.end = end;
    this.#commands = commands;
    this.#form = form;
    // A short run needs smaller groups for one to be encoded while another is stored.
    const rows = end - start < 2048 ? 256 : 512;
    this.#mostRows = powerOfTwoIn(
      Math.min(rows, mysqlDialect.sql.maxParameters / values.length, MOST_CHARACTERS / form.row.length),
    );
    this.#mostBytes = Math.min(MOST_BYTES, maxPacket / 2);
  }

  /** The small groups come first, since the server has nothing to do until the first is encoded. */
  at(start: number): InsertGroup {
    const left = this.end - start;
    const wanted = Math.min(left & -left, this.#mostRows);
    const values: Scalar[] = [];
    let room = this.#mostBytes;
    let fitting = 0;
    try {
      for (; fitting < wanted; fitting++) {
        for (const bound of (this.#commands[start + fitting] as Command).values) {
          const value = toScalar(bound);
          room -= mostBytes(value);
          values.push(value);
        }
        room -= this.#form.row.length * 3;
        if (room < 0) break;
      }
    } catch (error) {
      throw atEntry(error, start + fitting);
    }
    const rows = powerOfTwoIn(fitting);
    values.length = rows * (this.#commands[start] as Command).values.length;
    return { rows, text: this.#text(rows), values };
  }

  #text(rows: number): string {
    const { head, row } = this.#form;
    if (!this.#texts.has(rows)) this.#texts.set(rows, head + row + `,${row}`.repeat(rows - 1));
    return this.#texts.get(rows) as string;
  }
}

export function atEntry(error: unknown, entry: number): unknown {
  if (error instanceof DataAccessError) error.entry = entry;
  return error;
}

function powerOfTwoIn(count: number): number {
  return 2 ** Math.floor(Math.log2(Math.max(count, 1)));
}
