import type { Call } from "../commands/call.ts";
import { type Word, wordId } from "../grammar/word.ts";
import type { Effect } from "./effect.ts";
import { foreseeFailure } from "./foresee-failure.ts";
import { type Kind, kindAfter } from "./known-kind.ts";
import type { MemberIndex } from "./member-index.ts";

/** A key, and the pending write that last changed it. Without one, the key is as the server has it. */
export interface Input {
  readonly key: Word;
  readonly from: PendingWrite | undefined;
}

export interface PendingWrite {
  readonly index: number;
  readonly call: Call;
  readonly effect: Effect;
  /** The cluster slot of this write and all before it. */
  readonly slot: number | undefined;
  readonly inputs: readonly Input[];
  /** The refusal that a preview has shown it will get. */
  doom?: Error;
  /** A rollback has removed it. */
  dropped?: boolean;
  /** Worked out by the first preview that asks. */
  memberIndex?: MemberIndex | null;
}

/** A key's pending writes, as a stack. */
interface Version {
  readonly write: PendingWrite;
  readonly kind: Kind | undefined;
  readonly previous: Version | undefined;
}

/** The writes of a transaction in order, each linked to the earlier ones that it builds on. */
export class WriteBuffer {
  readonly writes: PendingWrite[] = [];
  readonly #versions = new Map<string, Version>();
  /** The writes that may have changed any key. */
  readonly #barriers: PendingWrite[] = [];
  readonly #seen = new Map<string, Kind>();

  get slot(): number | undefined {
    return this.writes.at(-1)?.slot;
  }

  get changesData(): boolean {
    return this.#versions.size > 0 || this.#barriers.length > 0;
  }

  inputOf(key: Word): Input {
    const write = this.#versions.get(wordId(key))?.write;
    const barrier = this.#barriers.at(-1);
    return { key, from: barrier !== undefined && barrier.index > (write?.index ?? -1) ? barrier : write };
  }

  /** Notes what a watched key holds on the server. */
  see(key: Word, kind: Kind | undefined): void {
    if (kind !== undefined) this.#seen.set(wordId(key), kind);
  }

  /** Throws if the write is certain to fail after those before it. */
  check(call: Call, { keys: [key] }: Effect): void {
    foreseeFailure(call, key === undefined ? undefined : this.#kindOf(wordId(key)));
  }

  add(call: Call, effect: Effect, slot: number | undefined): void {
    const inputs = effect.reads.map((key) => this.inputOf(key));
    const write: PendingWrite = { index: this.writes.length, call, effect, slot, inputs };
    for (const [index, key] of effect.writes.entries()) {
      const id = wordId(key);
      const kind = kindAfter(call, index, this.#kindOf(id));
      this.#versions.set(id, { write, kind, previous: this.#versions.get(id) });
    }
    if (effect.anyKey) this.#barriers.push(write);
    this.writes.push(write);
  }

  /** Drops all but the first `length` writes. */
  truncate(length: number): void {
    for (const write of this.writes.splice(length)) {
      const { effect } = write;
      write.dropped = true;
      if (effect.anyKey) this.#barriers.pop();
      for (const id of effect.writes.map(wordId)) {
        const previous = this.#versions.get(id)?.previous;
        if (previous === undefined) this.#versions.delete(id);
        else this.#versions.set(id, previous);
      }
    }
  }

  #kindOf(id: string): Kind | undefined {
    const version = this.#versions.get(id);
    if ((this.#barriers.at(-1)?.index ?? -1) > (version?.write.index ?? -1)) return undefined;
    return version === undefined ? this.#seen.get(id) : version.kind;
  }
}
