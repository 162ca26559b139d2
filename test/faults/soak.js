// The long form of chaos.test.ts, which also watches the heap: npm run soak -- [faults per server] [seed]
import { seededRandom } from "../fixture/seeded-random.js";
import { runChaos } from "./chaos.js";

const [faults = 300, seed = 1] = process.argv.slice(2).map(Number);
/** The run itself keeps one outcome for each unit of work. */
const BYTES_PER_UNIT = 32;
const SLACK_BYTES = 4 * 2 ** 20;
const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1);

for (const backend of ["postgres", "mysql", "redis"]) {
  const samples = [];
  const onFault = (_, units) => {
    globalThis.gc();
    samples.push({ heap: process.memoryUsage().heapUsed, units });
  };
  const { wrong, tally, sessions } = await runChaos(backend, { random: seededRandom(seed), faults, onFault });
  const [early, last] = [samples[Math.floor(samples.length / 5)], samples.at(-1)];
  if (last.heap - early.heap > SLACK_BYTES + BYTES_PER_UNIT * (last.units - early.units))
    wrong.push("the heap keeps growing");
  console.log(
    `${backend}: ${faults} faults, heap ${megabytes(early.heap)} to ${megabytes(last.heap)} MB, ${sessions} sessions`,
    tally,
  );
  for (const problem of wrong.slice(0, 20)) console.error(`  ${problem}`);
  if (wrong.length > 0) process.exitCode = 1;
}
