import { ConfigurationError, IllegalTransactionStateError } from "../errors/errors.ts";
import type { Block } from "./block.ts";
import { transactionClosed } from "./transaction.ts";

/** A transactional block, as its code sees it. Disposing of one that `begin` gave rolls it back if it is unfinished. */
export class TransactionStatus implements AsyncDisposable {
  readonly #block: Block;

  /** @internal */
  constructor(block: Block) {
    this.#block = block;
  }

  /** @internal The block of a status that `begin` gave. */
  static explicitBlock(status: unknown, method: string): Block {
    if (!(status instanceof TransactionStatus)) {
      throw new IllegalTransactionStateError(`${method} needs the status that begin resolved to`);
    }
    if (status.#block.line !== undefined) return status.#block;
    throw new IllegalTransactionStateError(
      `a function's transaction ends when it returns or throws; use setRollbackOnly(), not ${method}`,
    );
  }

  /** Whether this block began the transaction, and so is the one whose commit stores it. */
  get isNewTransaction(): boolean {
    return this.#block.role === "began";
  }

  get hasTransaction(): boolean {
    return this.#block.frame !== undefined;
  }

  get isRollbackOnly(): boolean {
    return this.#block.rollbackOnly || this.#block.frame?.doom !== undefined;
  }

  get isCompleted(): boolean {
    return this.#block.completed;
  }

  /** Makes the block roll back when it ends, without an error. If it had joined a transaction, that is doomed. */
  setRollbackOnly(): void {
    if (this.#block.completed) throw transactionClosed();
    this.#block.rollbackOnly = true;
  }

  /**
   * Runs `hook` once the whole transaction is stored, outside it, before the commit returns. If it throws, the commit
   * still succeeds, and the error becomes a process warning.
   */
  afterCommit(hook: () => unknown): void {
    this.#block.addHook("afterCommit", checked(hook));
  }

  /** Runs `hook` once this block's work is known to be undone. */
  afterRollback(hook: () => unknown): void {
    this.#block.addHook("afterRollback", checked(hook));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#block.line !== undefined) await this.#block.rollback();
  }
}

function checked(hook: () => unknown): () => unknown {
  if (typeof hook !== "function")
    throw new ConfigurationError("a hook must be a function, not the result of calling one");
  return hook;
}
