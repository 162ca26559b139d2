import { formatRate } from "./format.js";

/**
 * @param {string} heading
 * @param {Map<string, import("../harness/race.js").Score>} scores
 * @param {import("./outcome.js").Outcome[]} outcomes
 */
export function printScores(heading, scores, outcomes) {
  console.log(`\n${heading}`);
  for (const [name, { rate, cpuMicros }] of scores) {
    console.log(`  ${name.padEnd(32)}${formatRate(rate).padStart(7)}/s ${cpuMicros.toFixed(2).padStart(9)} µs of CPU`);
  }
  for (const { subject, ranking, ratio, goal, short } of outcomes) {
    const verdict = goal === undefined ? "" : `, ${short ? "SHORT of" : "meets"} ${goal.toFixed(2)}`;
    console.log(`  ${ratio.toFixed(2)} ${subject} over ${ranking[0].name}${verdict}`);
  }
}
