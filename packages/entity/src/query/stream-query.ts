import {
  type BoundValue,
  currentBlock,
  LineOfWork,
  NO_ARGUMENTS,
  openBlock,
  type Result,
  RowStream,
} from "@quern/core";
import { joined, toStatement } from "../sql/phrase.ts";
import type { Source } from "../sql/source.ts";
import { Fetch, type Reading } from "./fetch.ts";
import type { QueryState } from "./select.ts";

const ROOTS_AT_A_TIME = 500;

/** A query's rows as the loop asks for them. The stream belongs to the transaction in which this is called. */
export function streamQuery(state: QueryState, reading: Reading): AsyncIterableIterator<unknown> {
  const fetch = new Fetch(state, reading);
  fetch.select.checkLock();
  if (fetch.hasCollections) return streamGraphs(fetch, reading, LineOfWork.branch());
  const statement = toStatement(fetch.select.rows());
  return new RowStream(state.backend.executor, statement, NO_ARGUMENTS, (batch, first) => fetch.read(batch, first));
}

/**
 * A cursor gives the roots' keys, and their graphs are loaded some hundreds at a time. Keys are all that has to be
 * set aside by a server which cannot run a statement while a cursor is open.
 */
async function* streamGraphs({ select }: Fetch, reading: Reading, caller: LineOfWork): AsyncGenerator<unknown> {
  const { state } = select;
  const { backend, model, guards = [] } = state;
  const { executor } = backend;
  model.requireKey("streaming its collections");
  // A transaction of its own on a held connection would keep the loop's body waiting, so there each batch has one.
  const block = await caller.run(() =>
    executor.place().pooled
      ? openBlock(
          executor.target,
          { ...backend.snapshotOptions, propagation: "REQUIRES_NEW" },
          executor.settings.signal,
        )
      : undefined,
  );
  // A generator runs in its reader's context, so each step goes back to the stream's own.
  const line = block === undefined ? caller : caller.run(() => LineOfWork.branch(block));
  const home = line.innermost(executor.target)?.frame;
  const within = <T>(step: () => T): T => {
    // A reader inside a savepoint of that transaction has its turn already, and would wait for itself.
    const readers = currentBlock(executor.target)?.frame;
    return home !== undefined && readers?.closed === false && readers.isWithin(home) ? step() : line.run(step);
  };
  let keys: RowStream<Result["rows"]> | undefined;
  try {
    const statement = toStatement(select.rows((root) => joined(root.keys)));
    const cursor = line.run(() => new RowStream(executor, statement, NO_ARGUMENTS, ({ rows }) => [rows]));
    keys = cursor;
    const next = (): Promise<IteratorResult<Result["rows"]>> => within(() => cursor.next());
    for (let step = await next(); !step.done; step = await next()) {
      for (let at = 0; at < step.value.length; at += ROOTS_AT_A_TIME) {
        const some = step.value.slice(at, at + ROOTS_AT_A_TIME) as BoundValue[][];
        const among = (root: Source) => backend.among(root.keys, some);
        // The offset keeps the order of a paged query, which ends in the key.
        const paged = state.limit !== undefined || state.offset !== undefined;
        const batch = { ...state, guards: [...guards, among], limit: undefined, offset: paged ? 0 : undefined };
        yield* await within(() => new Fetch(batch, reading).list());
      }
    }
  } finally {
    await within(async () => await keys?.return()).finally(() => block?.rollback());
  }
}
