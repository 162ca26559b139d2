import { warnOf } from "../errors/annotate.ts";
import { IllegalTransactionStateError, TransactionClosedError, UnexpectedRollbackError } from "../errors/errors.ts";
import { type Deadline, deadline } from "../execution/deadline.ts";
import { onAbort } from "../execution/on-abort.ts";
import type { Target } from "../source/target.ts";
import type { Frame, Hook } from "./frame.ts";
import { LineOfWork } from "./line-of-work.ts";
import { transactionClosed } from "./transaction.ts";

/** What a block did about transactions: began one, set a savepoint, joined one, or runs without. */
export type Role = "began" | "savepoint" | "joined" | "none";

/** One `execute`, or one `begin`: its part in a transaction, and what ending it does to that. */
export class Block {
  readonly target: Target;
  readonly role: Role;
  /** Where its statements run; absent if it has no transaction. */
  readonly frame: Frame | undefined;
  /** The block that was innermost when this one opened. */
  readonly outer: Block | undefined;
  readonly depth: number;
  /** The line of work in which `begin` opened it; absent for a function's block. */
  line: LineOfWork | undefined;
  rollbackOnly = false;
  completed = false;
  /** Its commit is under way, or has succeeded. */
  committed = false;
  readonly #deadline: Deadline;
  /** Open blocks that cannot outlive this one. */
  #inner: Set<Block> | undefined;
  readonly #stopWatching: (() => void) | undefined;
  /** Hooks of a block without a transaction, whose statements are stored as they run. */
  readonly #afterwards: Hook[] = [];

  constructor(target: Target, role: Role, frame: Frame | undefined, outer: Block | undefined, limit: Deadline) {
    this.target = target;
    this.role = role;
    this.frame = frame;
    this.outer = outer;
    this.depth = (outer?.depth ?? 0) + 1;
    this.#deadline = limit;
    if (outer !== undefined && (role === "joined" || role === "savepoint")) outer.#adopt(this);
    // Locks are let go when the time is up, not when the function gets round to returning.
    const release = (): void => void frame?.rollback().catch(() => {});
    this.#stopWatching = role === "began" && limit.signal !== undefined ? onAbort(limit.signal, release) : undefined;
  }

  /** Aborts when its time is up. */
  get signal(): AbortSignal | undefined {
    return this.#deadline.signal;
  }

  /** Makes it the innermost block of a line of work, until it ends. */
  enter(line: LineOfWork): void {
    this.line = line;
    line.blocks.push(this);
    line.rolledBack?.delete(this.target);
    if (this.outer?.line === line) this.outer.#adopt(this);
  }

  addHook(when: "afterCommit" | "afterRollback", hook: Hook): void {
    if (this.frame === undefined ? this.completed : this.frame.closed) throw transactionClosed();
    if (this.frame !== undefined) this.frame[when].push(hook);
    else if (when === "afterCommit") this.#afterwards.push(hook);
  }

  commit(): Promise<void> {
    if (this.completed) {
      return Promise.reject(
        new TransactionClosedError("this transaction has ended already, so it cannot be committed"),
      );
    }
    const obstacle = this.#obstacle();
    if (obstacle !== undefined) return this.rollback(obstacle).then(() => Promise.reject(obstacle));
    if (this.rollbackOnly) return this.rollback();
    return this.#complete("commit", () => (this.role === "joined" ? undefined : this.frame?.commit(this.signal)));
  }

  /** Does nothing if it has ended already. `cause` is why, for the error that a doomed transaction will give. */
  async rollback(cause?: unknown): Promise<void> {
    if (this.completed) return;
    const { frame } = this;
    await this.#complete("rollback", async () => {
      if (this.role === "joined" && frame !== undefined) frame.doom ??= { cause };
      try {
        if (this.#inner?.size) for (const inner of [...this.#inner].reverse()) await inner.rollback(cause);
      } finally {
        if (this.role !== "joined") await frame?.rollback();
      }
    });
  }

  #adopt(inner: Block): void {
    this.#inner ??= new Set();
    this.#inner.add(inner);
  }

  /** Why it cannot be committed. */
  #obstacle(): unknown {
    const { frame } = this;
    if (this.signal?.aborted && frame !== undefined) return this.signal.reason;
    if (this.#inner?.size) {
      return new IllegalTransactionStateError(
        "the transaction was rolled back, because a block inside it was still open; commit, roll back or await the inner one first",
      );
    }
    if (this.rollbackOnly) return undefined;
    if (this.role === "joined") return frame?.closed ? transactionClosed() : undefined;
    if (frame?.doom === undefined) return undefined;
    const what = this.role === "began" ? "the transaction" : "the nested block";
    return new UnexpectedRollbackError(
      `${what} was rolled back, because a block that had joined it failed or was marked rollback-only; make that block NESTED to carry on after it`,
      frame.doom,
    );
  }

  async #complete(outcome: "commit" | "rollback", end: () => Promise<void> | undefined): Promise<void> {
    const { frame, line } = this;
    const { activity } = this.target.engine;
    this.completed = true;
    this.#stopWatching?.();
    activity.enter();
    this.committed = outcome === "commit";
    try {
      await end();
    } catch (error) {
      this.committed = false;
      throw error;
    } finally {
      activity.leave();
      this.#deadline.dispose();
      if (this.outer !== undefined) this.outer.#inner?.delete(this);
      if (line !== undefined) {
        line.blocks.splice(line.blocks.indexOf(this), 1);
        if (this.role === "began" && frame?.outcome !== "kept") line.noteRollback(this);
      }
      const hooks = this.#dueHooks();
      if (hooks.length > 0) await this.#runHooks(hooks);
    }
  }

  async #runHooks(hooks: readonly Hook[]): Promise<void> {
    const name = this.frame?.outcome === "undone" ? "afterRollback" : "afterCommit";
    // A whole transaction's hooks must not join the one that it had suspended, which may yet roll back.
    const apart =
      this.role === "began"
        ? new Block(this.target, "none", undefined, this.outer, deadline(name, undefined))
        : undefined;
    const line = LineOfWork.branch(apart);
    const { activity } = this.target.engine;
    activity.enterBlock();
    for (const hook of hooks) {
      try {
        await line.run(hook);
        if (line.unfinished.length > 0) throw new IllegalTransactionStateError("it left a transaction open");
      } catch (error) {
        warnOf(name, error);
        await line.abandon().catch(() => {});
      }
    }
    line.ended = true;
    if (apart !== undefined) apart.completed = true;
    activity.leaveBlock();
  }

  #dueHooks(): readonly Hook[] {
    const { frame } = this;
    if (frame === undefined) return this.committed ? this.#afterwards : [];
    if (this.role === "joined" || frame.outcome === undefined) return [];
    return frame.outcome === "kept" ? frame.afterCommit : frame.afterRollback;
  }
}
