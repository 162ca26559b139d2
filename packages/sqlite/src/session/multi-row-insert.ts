import { type BoundValue, type Command, type Plan, type RunOptions, sizeOf } from "@quern/core";
import type { Handle } from "../binding/handle.ts";
import { sqliteDialect } from "../language/sqlite-dialect.ts";

/** Below this, asking about the table costs more than is saved. */
export const FEWEST_ENTRIES = 100;
const MOST_ROWS = 50;
const MOST_VALUES = 1000;
/** A compiled statement keeps a copy of its last values. */
const MOST_BYTES = 256 * 1024;
const HEAD = /^\s*insert\s+into\s+[\w"`]+\s*(?:\([\w\s,"`]+\)\s*)?values\s*\(\s*$/i;

/**
 * Finds the table if each insert stores exactly one row, and nothing can tell one statement from many: it is an
 * ordinary one, with no conflict clause, trigger or foreign key to itself.
 */
const INDIFFERENT_TABLE = `with t (name) as (select ?) select 1 from main.sqlite_schema s, t
where s.name = t.name collate nocase and type = 'table' and rootpage > 0 and sql not like '%conflict%'
and not exists (select 1 from main.sqlite_schema where type = 'trigger' and tbl_name = t.name collate nocase)
and not exists (select 1 from temp.sqlite_schema where tbl_name = t.name collate nocase)
and not exists (select 1 from pragma_foreign_key_list(t.name) where "table" = t.name collate nocase)`;

/** Stores several entries of a batch with one statement, since a call of the binding costs more than a row does. */
export class MultiRowInsert {
  readonly rows: number;
  readonly #handle: Handle;
  readonly #text: string;
  readonly #plan: Plan;

  /** For an insert that has just run, so that its transaction holds the write lock, and the schema cannot change. */
  static of(handle: Handle, command: Command): MultiRowInsert | undefined {
    const { parts, values } = command;
    const plain =
      HEAD.test(parts[0] as string) &&
      parts.slice(1, -1).every((part) => part.trim() === ",") &&
      parts.at(-1)?.trim() === ")";
    if (!plain || values.length * 2 > MOST_VALUES || !handle.inTransaction) return undefined;
    const table = handle.statement(command).facts.target?.table ?? null;
    return handle.query(INDIFFERENT_TABLE, table).length > 0 ? new MultiRowInsert(handle, command) : undefined;
  }

  private constructor(handle: Handle, { text, parts, values }: Command) {
    const width = values.length;
    this.rows = Math.min(MOST_ROWS, Math.floor(MOST_VALUES / width));
    this.#handle = handle;
    this.#text = text;
    const between = Array.from({ length: this.rows * width - 1 }, (_, at) => ((at + 1) % width === 0 ? "), (" : ", "));
    this.#plan = sqliteDialect.plan([parts[0] as string, ...between, ")"]);
  }

  /** Stores the `rows` entries from `start` on, or else nothing: run one by one, they show which is at fault. */
  store(commands: readonly Command[], start: number, options: RunOptions): boolean {
    const values: BoundValue[] = [];
    let bytes = 0;
    for (let at = start; at < start + this.rows; at++) {
      const command = commands[at];
      if (command?.text !== this.#text) return false;
      for (const value of command.values) {
        values.push(value);
        bytes += sizeOf(value);
      }
    }
    if (bytes > MOST_BYTES) return false;

    const handle = this.#handle;
    const command = this.#plan(values);
    let stored = true;
    // SQLite does not always undo the earlier rows of a statement that fails inside a transaction.
    handle.query("savepoint quern_rows");
    try {
      handle.run(handle.statement(command), command, options);
    } catch (error) {
      if (!handle.inTransaction) throw error;
      handle.query("rollback to quern_rows");
      stored = false;
    }
    handle.query("release quern_rows");
    return stored;
  }
}
