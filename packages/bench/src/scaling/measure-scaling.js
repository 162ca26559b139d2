import { strictEqual } from "node:assert";
import { Child } from "../harness/child.js";

/**
 * @typedef {{ rows: number, seconds: number, megabytes: number }} Pass
 * @typedef {{ backend: string, what: string, small: Pass, large: Pass }} Volume
 * @typedef {{ bindMicros: number, growth: { what: string, size: number, factor: number }[] }} Binding
 */

const [SMALL, LARGE] = [100_000, 1_000_000];

/**
 * Loads and then streams 100,000 and 1,000,000 rows, after one pass that warms the process up.
 * @param {import("../data/store.js").Store} store
 * @returns {Promise<Volume[]>}
 */
export function measureVolume(store) {
  return withProbe(store.url, async (probe) => {
    const passes = async (count) => {
      await store.emptySink();
      const both = [await probe.call("load", count), await probe.call("stream", count)];
      for (const { rows } of both) strictEqual(rows, count);
      return both;
    };
    await passes(SMALL);
    const [small, large] = [await passes(SMALL), await passes(LARGE)];
    const { backend } = store;
    return ["bulkInsert", "queryForStream"].map((what, n) => ({ backend, what, small: small[n], large: large[n] }));
  });
}

/**
 * Sends nothing to the server.
 * @param {import("../data/store.js").Store} store
 * @returns {Promise<Binding>}
 */
export function measureBinding(store) {
  return withProbe(store.url, async (probe) => ({
    bindMicros: await probe.call("bind"),
    growth: await probe.call("growth"),
  }));
}

async function withProbe(url, work) {
  const probe = new Child(new URL("probe.js", import.meta.url), ["--expose-gc"]);
  try {
    await probe.call("open", url);
    return await work(probe);
  } finally {
    await probe.stop();
  }
}
