import { openStore } from "./data/store.js";
import { race } from "./harness/race.js";
import { readOptions } from "./options.js";
import { comparisons } from "./plan/comparisons.js";
import { printScores } from "./report/console.js";
import { outcomeOf } from "./report/outcome.js";
import { publish } from "./report/publish.js";
import { scalingList } from "./report/scaling-list.js";
import { measureBinding, measureVolume } from "./scaling/measure-scaling.js";

const options = readOptions();
const { wants } = options;
const lines = comparisons
  .filter(({ backend, workload }) => wants("backend", backend) && wants("workload", workload))
  .map((line) => ({ ...line, peers: line.peers.filter((peer) => wants("contender", peer)) }));

/** @type {import("./report/publish.js").Results} */
const results = { versions: {}, outcomes: [], volumes: [], binding: undefined };

for (const backend of new Set(comparisons.map((line) => line.backend))) {
  const own = lines.filter((line) => line.backend === backend && namesIn([line]).length > 0);
  const scales = (workload) => wants("backend", backend) && wants("workload", workload) && wants("contender", "Quern");
  const volume = backend !== "redis" && scales("volume");
  const binding = backend === "postgres" && scales("binding");
  if (own.length === 0 && !volume && !binding) continue;

  const store = await openStore(backend);
  try {
    results.versions[backend] = store.version;
    for (const workload of new Set(own.map((line) => line.workload))) {
      const group = own.filter((line) => line.workload === workload);
      const scores = await race(store, namesIn(group), group, options);
      const outcomes = group.flatMap((line) => outcomeOf(line, scores) ?? []);
      printScores(`${backend} ${workload}`, scores, outcomes);
      results.outcomes.push(...outcomes);
    }
    if (volume) results.volumes.push(...(await measureVolume(store)));
    if (binding) results.binding = await measureBinding(store);
  } finally {
    await store.close();
  }
}

console.log(`\n${scalingList(results)}`);
if (options.write) await publish(results, options);

/** @param {typeof comparisons} group */
function namesIn(group) {
  const names = new Set(group.flatMap(({ subject, peers }) => [subject, ...peers]));
  return [...names].filter((name) => wants("contender", name));
}
