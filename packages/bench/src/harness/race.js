import { workloads } from "../plan/workloads.js";
import { Child } from "./child.js";
import { median } from "./median.js";

/**
 * @typedef {object} RaceSettings
 * @property {number} rounds For Quern and for the peers that could be the fastest.
 * @property {number} roundMs
 * @property {string} [profileFolder]
 *
 * @typedef {{ rate: number, cpuMicros: number }} Score Medians over the rounds.
 */

const ROUNDS_FOR_ALL = 5;
/** V8 has optimised a path after some tens of thousands of calls. A contender that is slow to make them stops at the time. */
const WARM_UP = { calls: { count: 30_000, ms: 4000 }, rows: { count: 300_000, ms: 1200 } };
/** A peer below this share of the fastest one's throughput sits out the later rounds. */
const IN_THE_RUNNING = 0.8;

/**
 * Runs one workload: a new process for each contender, all checked, then taking turns.
 * @param {import("../data/store.js").Store} store
 * @param {string[]} names
 * @param {import("../plan/comparisons.js").Comparison[]} lines Of one backend and workload.
 * @param {RaceSettings} settings
 * @returns {Promise<Map<string, Score>>}
 */
export async function race(store, names, lines, { rounds, roundMs, profileFolder }) {
  const workloadName = lines[0].workload;
  const workload = workloads[workloadName];
  const entrant = (name) => {
    const file = `${store.backend}-${workloadName}-${name.replaceAll(" ", "-")}.cpuprofile`;
    const flags = profileFolder ? ["--cpu-prof", `--cpu-prof-dir=${profileFolder}`, `--cpu-prof-name=${file}`] : [];
    return { name, child: new Child(new URL("runner.js", import.meta.url), flags), samples: [] };
  };
  const entrants = names.map(entrant);
  const scores = () => new Map(entrants.map(({ name, samples }) => [name, scoreOf(samples)]));
  const run = async ({ child }, ms, calls) => {
    if (workload.fillsSink) await store.emptySink();
    return child.call("round", ms, calls);
  };

  try {
    await Promise.all(entrants.map(({ name, child }) => child.call("open", name, store.url, workloadName)));
    for (const each of entrants) {
      await workload
        .check((turn) => each.child.call("once", turn), store)
        .catch((cause) => Promise.reject(new Error(`${each.name} failed the check of "${workloadName}"`, { cause })));
      const { count, ms } = workload.units === 1 ? WARM_UP.calls : WARM_UP.rows;
      await run(each, ms, (count * workload.callers) / workload.units);
    }
    let running = entrants;
    for (let round = 0; round < rounds; round++) {
      if (round === ROUNDS_FOR_ALL) running = entrants.filter(({ name }) => isFinalist(name, lines, scores()));
      // Each round starts one place later, so that nobody always goes first.
      for (let place = 0; place < running.length; place++) {
        const each = running[(round + place) % running.length];
        each.samples.push(await run(each, roundMs));
      }
    }
    return scores();
  } finally {
    await Promise.all(entrants.map(({ child }) => child.stop()));
  }
}

function isFinalist(name, lines, scores) {
  const rateOf = (contender) => scores.get(contender).rate;
  return lines.some(
    ({ subject, peers }) =>
      name === subject || (peers.includes(name) && rateOf(name) >= IN_THE_RUNNING * Math.max(...peers.map(rateOf))),
  );
}

function scoreOf(samples) {
  return {
    rate: median(samples.map(({ rate }) => rate)),
    cpuMicros: median(samples.map(({ cpuMicros }) => cpuMicros)),
  };
}
