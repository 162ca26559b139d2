import { AsyncLocalStorage } from "node:async_hooks";
import type { DriverConnection } from "../driver/driver.ts";
import { NO_CONNECTIONS } from "../pool/connection-pool.ts";
import type { Target } from "../source/target.ts";
import type { Block } from "./block.ts";

// Only ever entered with `run`: `enterWith` would leak a transaction into the siblings of a Promise.all.
const storage = new AsyncLocalStorage<LineOfWork>();

/** What one scope, or one transaction's function, knows of transactions: those it inherited, then those it began. */
export class LineOfWork {
  readonly blocks: Block[];
  /** A `begin` is under way. */
  beginning = false;
  /** Its function has returned. */
  ended = false;
  /** For each target, the last block that it began there, if that was rolled back. */
  rolledBack: Map<Target, Block> | undefined;

  constructor(blocks: Block[]) {
    this.blocks = blocks;
  }

  /** A copy of what the caller sees now, so that what the caller begins later stays the caller's own. */
  static branch(own?: Block): LineOfWork {
    const blocks: Block[] = own === undefined ? [] : [own];
    const line = storage.getStore();
    const inherited =
      (line?.ended && line.rolledBack ? [...line.rolledBack.values(), ...line.blocks] : line?.blocks) ?? [];
    for (let index = inherited.length - 1; index >= 0; index--) {
      const block = inherited[index] as Block;
      if (!blocks.some((other) => other.target === block.target)) blocks.unshift(block);
    }
    return new LineOfWork(blocks);
  }

  static current(): LineOfWork | undefined {
    return storage.getStore();
  }

  run<T>(fn: () => T): T {
    return storage.run(this, fn);
  }

  innermost(target: Target): Block | undefined {
    for (let index = this.blocks.length - 1; index >= 0; index--) {
      if (this.blocks[index]?.target === target) return this.blocks[index];
    }
    // Work that outlives a scope which failed was most likely a branch of that transaction.
    return this.ended ? this.rolledBack?.get(target) : undefined;
  }

  noteRollback(block: Block): void {
    this.rolledBack ??= new Map();
    this.rolledBack.set(block.target, block);
  }

  /** The blocks that `begin` opened here and that are still open, outermost first. */
  get unfinished(): Block[] {
    return this.blocks.filter((block) => block.line === this);
  }

  abandon(): Promise<void> {
    return rollBackAll(this.unfinished);
  }
}

/** The last first. One that fails does not keep the others open. */
export async function rollBackAll(blocks: Block[]): Promise<void> {
  const last = blocks.pop();
  if (last !== undefined) await last.rollback().finally(() => rollBackAll(blocks));
}

/** The caller's innermost block on the target. Ask when the call is made: later, the context may be someone else's. */
export function currentBlock(target: Target): Block | undefined {
  return storage.getStore()?.innermost(target) ?? target.held?.line.innermost(target);
}

/** The connections of the caller's open transactions on the same data source, which it keeps while it waits. */
export function suspendedConnections(target: Target): readonly DriverConnection[] {
  const line = storage.getStore();
  if (line === undefined && target.held === undefined) return NO_CONNECTIONS;
  const connections = new Set<DriverConnection>();
  for (const innermost of [...(line?.blocks ?? []), target.held?.line.innermost(target)]) {
    if (innermost?.target.engine !== target.engine) continue;
    for (let block: Block | undefined = innermost; block !== undefined; block = block.outer) {
      if (block.frame?.transaction.open) connections.add(block.frame.transaction.connection);
    }
  }
  return [...connections];
}
