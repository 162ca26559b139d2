import { deepStrictEqual } from "node:assert";
import { artists, asArtists, GRAPH_ROWS } from "../data/artists.js";
import { ACCOUNTS, asItem, ITEM_COUNT, item, items } from "../data/items.js";

/**
 * @typedef {object} Workload
 * @property {string} operation The contender's function that does it.
 * @property {number} callers
 * @property {number} units The rows that one call counts for.
 * @property {(turn: number) => unknown} input The argument of the nth call.
 * @property {(call: (turn: number) => Promise<any>, store: import("../data/store.js").Store) => Promise<void>} check
 *   Throws unless a call does the whole job.
 * @property {boolean} [fillsSink]
 */

const idAt = (turn) => ((turn * 7919) % ITEM_COUNT) + 1;
const byId = (rows) => rows.map(asItem).sort((a, b) => a.id - b.id);

/** @returns {Workload} */
function pointRead(operation, callers) {
  const check = async (call) => {
    const turns = Array.from({ length: 64 }, (_, turn) => turn);
    const rows = await Promise.all(turns.map(call));
    const parsed = rows.map((row) => asItem(typeof row === "string" ? JSON.parse(row) : row));
    deepStrictEqual(parsed, turns.map(idAt).map(item));
  };
  return { operation, callers, units: 1, input: idAt, check };
}

/** @returns {Workload} */
function fullRead(operation) {
  const check = async (call) => deepStrictEqual(byId(await call(0)), [...items(ITEM_COUNT)]);
  return { operation, callers: 1, units: ITEM_COUNT, input: () => undefined, check };
}

/** @returns {Workload} */
function load(operation, count) {
  let rows;
  const input = () => (rows ??= [...items(count)]);
  const check = async (call, store) => {
    await store.emptySink();
    await call(0);
    deepStrictEqual(byId(await store.jdbc.queryForList("select * from sink")), input());
  };
  return { operation, callers: 1, units: count, input, check, fillsSink: true };
}

/** @type {Workload} */
const transfer = {
  operation: "transfer",
  callers: 1,
  units: 1,
  input: (turn) => ({ from: (turn % ACCOUNTS) + 1, to: ((turn + 1) % ACCOUNTS) + 1, amount: 5 }),
  async check(call, store) {
    const balances = () => Promise.all([1, 2].map(store.balanceOf));
    const [from, to] = await balances();
    await call(0);
    deepStrictEqual(await balances(), [from - 5, to + 5]);
  },
};

/** @type {Record<string, Workload>} */
export const workloads = {
  point: pointRead("readOne", 1),
  crowd: pointRead("readOne", 64),
  transaction: transfer,
  scan: fullRead("readAll"),
  batch: load("batch", 1000),
  bulk: load("bulk", 20_000),
  graph: {
    operation: "readGraph",
    callers: 1,
    units: GRAPH_ROWS,
    input: () => undefined,
    check: async (call) => deepStrictEqual(asArtists(await call(0)), artists()),
  },
};
