/**
 * @typedef {import("../plan/comparisons.js").Comparison & {
 *   rate: number,
 *   ranking: { name: string, rate: number }[],
 *   ratio: number,
 *   short: boolean,
 * }} Outcome `ranking` has the peers, fastest first.
 */

/**
 * A line of the table with its figures, or `undefined` if one of its sides did not run.
 * @param {import("../plan/comparisons.js").Comparison} line
 * @param {Map<string, import("../harness/race.js").Score>} scores
 * @returns {Outcome | undefined}
 */
export function outcomeOf(line, scores) {
  if (!scores.has(line.subject) || line.peers.length === 0) return undefined;
  const { rate } = scores.get(line.subject);
  const ranking = line.peers.map((name) => ({ name, rate: scores.get(name).rate })).sort((a, b) => b.rate - a.rate);
  // Judged as it is shown.
  const [ratio, goal] = [rate / ranking[0].rate, line.goal ?? 0].map((value) => Number(value.toFixed(2)));
  return { ...line, rate, ranking, ratio, short: ratio < goal };
}
