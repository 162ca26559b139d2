import { DONE } from "../driver/done.ts";
import type { DriverConnection } from "../driver/driver.ts";
import { IllegalTransactionStateError } from "../errors/errors.ts";
import { deadline } from "../execution/deadline.ts";
import { interruptible } from "../execution/interruptible.ts";
import { limits } from "../limits.ts";
import { sourceClosed } from "../pool/connection-pool.ts";
import type { Held, Target } from "../source/target.ts";
import { Block, type Role } from "./block.ts";
import { Frame } from "./frame.ts";
import { currentBlock, suspendedConnections } from "./line-of-work.ts";
import { Transaction, transactionClosed } from "./transaction.ts";
import { type Isolation, isStricter, type Propagation, type TransactionOptions } from "./transaction-options.ts";

/** What each propagation does inside a transaction, and outside one. */
const ROLES: Record<Propagation, readonly [inside: Role | "refused", outside: Role | "refused"]> = {
  REQUIRED: ["joined", "began"],
  REQUIRES_NEW: ["began", "began"],
  NESTED: ["savepoint", "began"],
  SUPPORTS: ["joined", "none"],
  NOT_SUPPORTED: ["none", "none"],
  MANDATORY: ["joined", "refused"],
  NEVER: ["refused", "none"],
};

/** Opens a block inside the caller's innermost one. `signal` ends it as its timeout would. */
export async function openBlock(target: Target, options: TransactionOptions, signal?: AbortSignal): Promise<Block> {
  const innermost = currentBlock(target);
  const current = innermost?.frame;
  // Work that a finished block left running belongs to the block around that.
  const outer = firstOpen(innermost);
  const propagation = options.propagation ?? "REQUIRED";
  const role = ROLES[propagation][current === undefined ? 1 : 0];
  if (role === "refused") {
    throw new IllegalTransactionStateError(
      `propagation ${propagation} found ${current ? "a transaction under way" : "no transaction to join"}`,
    );
  }
  if ((outer?.depth ?? 0) >= limits.transactionDepth) {
    throw new IllegalTransactionStateError(`transactions nest past ${limits.transactionDepth} levels`);
  }
  const shares = role === "joined" || role === "savepoint";
  if (!shares && outer === undefined && target.engine.closed && suspendedConnections(target).length === 0)
    throw sourceClosed();
  const limit = deadline("transaction", options.timeoutMs, signal, shares ? outer?.signal : undefined);
  const { activity } = target.engine;
  activity.enter();
  try {
    let frame = shares ? current : undefined;
    if (frame !== undefined) {
      limit.signal?.throwIfAborted();
      if (frame.closed) throw transactionClosed();
      if (options.isolation !== undefined) await checkIsolation(frame, options.isolation, limit.signal);
      if (role === "savepoint") frame = await frame.nest(limit.signal);
    } else if (role === "began") {
      const beginning = begin(target, options, limit.signal);
      if (target.held !== undefined) target.held.beginning = beginning.catch(() => {});
      frame = await beginning;
    }
    return new Block(target, role, frame, outer, limit);
  } catch (error) {
    limit.dispose();
    throw error;
  } finally {
    activity.leave();
  }
}

/** The target's held connection, unless one of the caller's suspended transactions has it. */
export function freeHeld(target: Target, suspended: readonly DriverConnection[]): Held | undefined {
  const { held } = target;
  return held === undefined || suspended.includes(held.connection) ? undefined : held;
}

function firstOpen(block: Block | undefined): Block | undefined {
  return block?.completed ? firstOpen(block.outer) : block;
}

async function checkIsolation(frame: Frame, wanted: Isolation, signal: AbortSignal | undefined): Promise<void> {
  const { transaction } = frame;
  transaction.isolation ??= await frame.run((connection) => connection.isolation(), signal);
  if (!isStricter(wanted, transaction.isolation)) return;
  throw new IllegalTransactionStateError(
    `this block needs ${wanted}, but the transaction that it would join runs at ${transaction.isolation}; begin that one at ${wanted}, or use REQUIRES_NEW`,
  );
}

async function begin(target: Target, options: TransactionOptions, signal: AbortSignal | undefined): Promise<Frame> {
  const { engine } = target;
  const suspended = suspendedConnections(target);
  const settings = { isolation: options.isolation, readOnly: options.readOnly ?? false, suspended };
  const held = freeHeld(target, suspended);
  let connection: DriverConnection;
  let release: () => void;
  if (held === undefined) {
    const { pool } = engine;
    const loan = settings.readOnly
      ? await engine.replicas.acquire(signal, suspended)
      : { pool, connection: pool.take() ?? (await pool.acquire(signal, suspended)) };
    connection = loan.connection;
    release = () => loan.pool.release(connection);
  } else {
    await held.turns.take(signal);
    connection = held.connection;
    release = () => {
      held.frame = undefined;
      held.turns.give();
    };
  }

  const limit = deadline("statement", engine.timeoutMs, signal);
  try {
    held?.closing.throwIfAborted();
    if (connection.transaction !== "none" && !connection.broken) {
      throw new IllegalTransactionStateError(
        "a statement has begun a transaction on this connection; end that one first",
      );
    }
    const begun = interruptible(connection, limit.signal, () => connection.begin(settings));
    if (begun !== DONE) await begun;
  } catch (error) {
    release();
    throw error;
  } finally {
    limit.dispose();
  }
  const finish = (): void => {
    engine.activity.transactions.delete(frame);
    release();
  };
  const frame = new Frame(new Transaction(connection, settings, finish, engine.timeoutMs));
  engine.activity.transactions.add(frame);
  if (held !== undefined) held.frame = frame;
  const stopped = signal?.aborted ? signal : held?.closing;
  if (!stopped?.aborted) return frame;
  await frame.rollback();
  throw stopped.reason;
}
