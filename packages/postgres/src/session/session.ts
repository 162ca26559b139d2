import { setTimeout as delay } from "node:timers/promises";
import { type Lexicon, QueryTimeoutError, type TransactionState, UnexpectedRollbackError } from "@quern/core";
import { translateError } from "../errors/translate-error.ts";
import { backslashLexicon, postgresLexicon } from "../sql/postgres-lexicon.ts";
import { type Exchange, plainStep, type Reply, type Step, type WireValue } from "../wire/exchange.ts";
import type { Wire } from "../wire/wire.ts";

const CANCEL_AGAIN_MS = 50;
// Local to the transaction, so it is safe behind a pooler. The order of day and month for input stays as it is.
const ISO_DATES = plainStep("select pg_catalog.set_config('DateStyle', 'ISO', true)");

/** What the server holds for one connection, and the way to it: BEGIN is put off, and a cancel stops what follows. */
export class Session {
  readonly wire: Wire;
  /** A BEGIN that goes out with the next exchange. */
  unsentBegin: string | undefined;
  /** The call under way was cancelled, so it may send nothing more but what cleans up. */
  cancelled = false;
  readonly #cancelTimeoutMs: number;
  /** The reported settings that differ from what they were at login. */
  readonly #changed = new Set<string>();
  #isoDates: boolean;
  #beginFailed = false;
  #cancelling: Promise<void> | undefined;

  constructor(wire: Wire, cancelTimeoutMs: number) {
    this.wire = wire;
    this.#cancelTimeoutMs = cancelTimeoutMs;
    const initial = new Map(wire.parameters);
    const isIso = (): boolean => wire.parameters.get("DateStyle")?.toUpperCase().startsWith("ISO") ?? true;
    this.#isoDates = isIso();
    wire.onParameter = (name, value) => {
      this.#isoDates = isIso();
      if (initial.get(name) === value) this.#changed.delete(name);
      else this.#changed.add(name);
    };
  }

  get transaction(): TransactionState {
    if (this.#beginFailed) return "rolledBack";
    if (this.wire.status === "E") return "failed";
    return this.wire.status === "T" || this.unsentBegin !== undefined ? "open" : "none";
  }

  get settingsChanged(): boolean {
    return this.#changed.size > 0;
  }

  get isoDates(): boolean {
    return this.#isoDates;
  }

  get lexicon(): Lexicon {
    return this.wire.parameters.get("standard_conforming_strings") === "off" ? backslashLexicon : postgresLexicon;
  }

  /**
   * Resolves also when the server refused a step. The exchange's `replies` are those of `steps` alone. With `dates`,
   * the steps' dates arrive in the ISO style: the others name time zones by abbreviations, which are ambiguous.
   */
  send(steps: readonly Step[], dates = false, retired?: readonly string[]): Promise<Exchange> {
    this.checkCancelled();
    if (this.#cancelling) return this.#cancelling.then(() => this.send(steps, dates, retired));
    const restyle = dates && !this.#isoDates;
    const begin = this.unsentBegin;
    if (begin === undefined && !restyle) return this.wire.send(steps, retired).done;

    this.unsentBegin = undefined;
    const before = [...(begin === undefined ? [] : [plainStep(begin)]), ...(restyle ? [ISO_DATES] : [])];
    return this.wire.send([...before, ...steps], retired).done.then((exchange) => {
      if (begin !== undefined && exchange.replies.length === 0) this.#beginFailed = this.wire.status === "I";
      exchange.replies.splice(0, before.length);
      return exchange;
    });
  }

  /** Runs statements of the driver's own in one round trip, and gives the last one's reply. */
  async execute(...steps: Step[]): Promise<Reply> {
    const { error, replies } = await this.send(steps);
    if (error) throw translateError(error);
    return replies.at(-1) as Reply;
  }

  /** The rows of a query of the driver's own, as text. */
  async lookUp(text: string, ...values: WireValue[]): Promise<(string | null)[][]> {
    return (await this.execute(plainStep(text, values, "text"))).rows as (string | null)[][];
  }

  /** Runs a statement that must run even after a cancel, and that no cancel on its way may hit. Gives its tag. */
  async settle(text: string): Promise<string> {
    if (this.#cancelling) await this.#cancelling;
    const { error, reply } = await this.wire.sendText(text).done;
    if (error) throw translateError(error);
    return reply.tag;
  }

  async commit(): Promise<void> {
    if (this.unsentBegin !== undefined) return this.rollback();
    const { lost } = this.wire;
    if (lost) {
      const message = `the connection was lost before the commit was sent, so nothing was stored: ${lost.message}`;
      throw new UnexpectedRollbackError(message, { cause: lost });
    }
    const failed = this.#beginFailed;
    this.#beginFailed = false;
    if (failed || (await this.settle("commit")) === "ROLLBACK") throw commitRolledBack();
  }

  async rollback(): Promise<void> {
    this.unsentBegin = undefined;
    this.#beginFailed = false;
    if (this.wire.status !== "I") await this.settle("rollback");
  }

  checkCancelled(): void {
    if (this.cancelled) throw new QueryTimeoutError("the statement was cancelled", { code: "57014" });
  }

  cancel(): Promise<void> {
    this.cancelled = true;
    this.#cancelling ??= this.#interrupt().finally(() => {
      this.#cancelling = undefined;
    });
    return this.#cancelling;
  }

  /** The server ignores a request that comes before the statement or between two of a batch, so it is repeated. */
  async #interrupt(): Promise<void> {
    const { wire } = this;
    for (let waitMs = CANCEL_AGAIN_MS; wire.last !== undefined; waitMs *= 2) {
      const ended = wire.last.done.catch(() => {});
      // A request that was not acknowledged could still arrive, at any time.
      if (!(await wire.requestCancel(this.#cancelTimeoutMs))) wire.destroy(new Error("a cancel request failed"));
      await Promise.race([ended, delay(waitMs, undefined, { ref: false })]);
    }
  }
}

export function commitRolledBack(): UnexpectedRollbackError {
  return new UnexpectedRollbackError(
    "a statement had failed, so PostgreSQL rolled the transaction back; run what may fail in a NESTED transaction",
  );
}
