import { type Command, type Result, type RunOptions, TransactionClosedError } from "@quern/core";
import { translateError } from "../errors/translate-error.ts";
import { wordsOf } from "../sql/postgres-lexicon.ts";
import { sideEffects, statementTraits } from "../sql/statement-traits.ts";
import type { RowShape } from "../values/row-shape.ts";
import { plainStep, type Reply, type Step } from "../wire/exchange.ts";
import { describe } from "./describe.ts";
import type { Runner } from "./runner.ts";
import { stepOf } from "./statement.ts";

const FIRST_ROWS = 32;
const MOST_ROWS = 2048;
const BATCH_BYTES = 512 * 1024;

/**
 * The rows of one stream, by DECLARE and FETCH, which leave the connection free between batches. Outside a transaction
 * it opens one of its own, and gives that up before any other statement runs.
 */
export class Cursor {
  /** The savepoints that were open when it was declared: rolling one back closes it. */
  readonly savepoints: readonly string[];
  /** What keeps it open on the server. */
  scope: "none" | "ownTransaction" | "transaction" | "session" = "none";
  readonly #runner: Runner;
  readonly #name: string;
  #holdable = false;
  #shape: RowShape | undefined;
  #size = FIRST_ROWS;
  /** Batches that were read and not yet asked for. */
  readonly #ready: Result[] = [];
  #failure: unknown;

  constructor(runner: Runner, name: string, savepoints: readonly string[]) {
    this.#runner = runner;
    this.#name = name;
    this.savepoints = savepoints;
  }

  /** `mayHold` says that the cursor may outlive its transaction, which it cannot behind a pooler. */
  async open(command: Command, options: RunOptions, mayHold: boolean): Promise<void> {
    const runner = this.#runner;
    const { session } = runner;
    const effects = sideEffects(wordsOf(command.text, session.lexicon));
    if (effects === "other") {
      const result = await runner.run(command, options);
      for (let at = 0; at === 0 || at < result.rows.length; at += MOST_ROWS) {
        this.#ready.push({ ...result, rows: result.rows.slice(at, at + MOST_ROWS) });
      }
      return;
    }

    const own = session.transaction === "none";
    if (own) session.unsentBegin = "begin";
    this.scope = own ? "ownTransaction" : "transaction";
    this.#holdable = own && mayHold && effects === "nothing";
    runner.dirty ||= statementTraits(command.text, session.lexicon).changesSession;
    try {
      const query = await describe(session, runner.catalog, command);
      const text = `declare ${this.#name} no scroll cursor ${this.#holdable ? "with hold " : ""}for ${query.text}`;
      this.#shape = query.shape;
      await this.#fetch(stepOf({ ...query, text }, command.values, false));
    } catch (error) {
      await this.#abandon();
      throw error;
    }
  }

  /** The next batch, or `undefined` after the last. */
  async read(): Promise<Result | undefined> {
    if (this.#ready.length === 0 && this.scope !== "none") await this.#keepingFailure(() => this.#fetch());
    if (this.#ready.length === 0 && this.#failure !== undefined) throw this.#failure;
    return this.#ready.shift();
  }

  /**
   * Commits the cursor's own transaction, so that other statements are stored as they run. The server then keeps the
   * remaining rows; where it cannot, they are read into memory. A failure is left for the stream's reader.
   */
  leaveTransaction(): Promise<void> {
    return this.#keepingFailure(async () => {
      if (this.#holdable) {
        await this.#runner.session.commit();
        this.scope = "session";
      } else while (this.scope !== "none") await this.#fetch();
    });
  }

  /** The server has closed it, with the transaction or savepoint that it was declared in. */
  expire(): void {
    this.scope = "none";
    this.#failure = new TransactionClosedError("the stream's transaction has ended; read the stream inside it");
  }

  async close(): Promise<void> {
    const { session } = this.#runner;
    const { scope } = this;
    this.scope = "none";
    if (scope === "none" || session.wire.lost) return;
    if (session.transaction === "failed") {
      // It cannot be closed now, and a rollback to a savepoint would leave it open until the transaction ends.
      this.#runner.dirty ||= scope === "session";
    } else if (scope !== "ownTransaction") await session.settle(`close ${this.#name}`);
    else await session.settle(`close ${this.#name}; commit`).catch((error) => this.#rollBack(error));
  }

  async #fetch(...before: Step[]): Promise<void> {
    const runner = this.#runner;
    const size = this.#size;
    const fetch = { ...plainStep(`fetch ${size} from ${this.#name}`, [], "text"), expected: this.#shape };
    const { error, replies } = await runner.session.send([...before, fetch], this.#shape?.hasDates);
    if (error) throw translateError(error);
    const reply = replies.at(-1) as Reply;
    const { rows, bytes } = reply;
    this.#shape = await runner.decode(reply, this.#shape);
    if (rows.length > 0 || before.length > 0) this.#ready.push({ columns: this.#shape.columns, rows, count: 0 });
    if (rows.length < size) await this.close();
    else this.#size = Math.min(MOST_ROWS, size * 8, Math.ceil((BATCH_BYTES * size) / bytes));
  }

  async #keepingFailure(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.#failure = error;
      await this.#abandon();
    }
  }

  async #abandon(): Promise<void> {
    const { scope } = this;
    this.scope = "none";
    this.#runner.dirty ||= scope === "session";
    // If this fails the connection is lost, and the first error says more.
    if (scope === "ownTransaction") await this.#runner.session.rollback().catch(() => {});
  }

  async #rollBack(error: unknown): Promise<never> {
    this.scope = "ownTransaction";
    await this.#abandon();
    throw error;
  }
}
