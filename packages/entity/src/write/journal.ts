import { CommitUnknownError, currentBlock } from "@quern/core";
import { assign, type ColumnProperty, type Member, valueIn } from "../model/property.ts";
import { storedInitials } from "../model/stored-initials.ts";
import type { Backend } from "../sql/backend.ts";
import type { Supplied } from "../sql/draft.ts";

/** Takes one change back. */
type Entry = () => void;

/** What the steps of one write share. */
export interface Writing {
  readonly backend: Backend;
  readonly supplied: Supplied;
  readonly journal: Journal;
}

/** One list for each transaction, so that the writes in it are undone from the last to the first. */
const byTransaction = new WeakMap<object, Entry[]>();

/** The keys and versions that a write gave to entities. They are taken back with the write, so that it can be retried. */
export class Journal {
  readonly #entries: Entry[] = [];

  /** Runs a write. With `atomic` its statements are all or nothing. */
  static async run<T>(
    { backend, supplied }: Omit<Writing, "journal">,
    atomic: boolean,
    steps: (writing: Writing) => Promise<T>,
  ): Promise<T> {
    const journal = new Journal();
    const frame = currentBlock(backend.executor.target)?.frame;
    const run = (inside: Backend): Promise<T> => steps({ backend: inside, supplied, journal });
    try {
      const result = await (atomic ? backend.atomically(run) : run(backend));
      if (frame !== undefined && journal.#entries.length > 0) {
        const all = byTransaction.get(frame.transaction) ?? [];
        const start = all.length;
        byTransaction.set(frame.transaction, all);
        for (const entry of journal.#entries) all.push(entry);
        frame.afterRollback.push(() => undo(all, start));
      }
      return result;
    } catch (error) {
      // The keys are how the caller can find out whether it was stored.
      if (!(error instanceof CommitUnknownError)) undo(journal.#entries, 0);
      throw error;
    }
  }

  set(entity: object, property: Member, value: unknown): void {
    const before = valueIn(entity, property);
    if (before === value || Object.isFrozen(entity)) return;
    this.#entries.push(() => assign(entity, property, before));
    assign(entity, property, value);
  }

  /** Gives an entity the version that its row has now. */
  setVersion(entity: object, version: ColumnProperty, value: unknown): void {
    this.set(entity, version, value);
    const stored = storedInitials(version);
    if (value !== version.initial || stored.has(entity)) return;
    stored.add(entity);
    this.#entries.push(() => stored.delete(entity));
  }
}

function undo(entries: Entry[], start: number): void {
  for (const takeBack of entries.splice(start).reverse()) takeBack();
}
