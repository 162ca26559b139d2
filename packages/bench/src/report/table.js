import { formatRate, PRODUCTS } from "./format.js";

const HEAD = ["Work", "Quern", "Fastest peer", "Ratio", "Goal", "Other peers"];

/** @param {import("./outcome.js").Outcome[]} outcomes */
export function table(outcomes) {
  const rows = outcomes.flatMap((outcome, index) => {
    const above = outcomes[index - 1];
    const heading = HEAD.map((_, column) => (column === 0 ? `**${PRODUCTS[outcome.backend]}**` : ""));
    return [...(outcome.backend === above?.backend ? [] : [heading]), cellsOf(outcome, above)];
  });
  return [HEAD, ["---", "--:", "---", "--:", "---", "---"], ...rows]
    .map((cells) => `| ${cells.join(" | ")} |`)
    .join("\n");
}

function cellsOf({ title, rate, ranking, ratio, goal, short }, above) {
  const [fastest, ...others] = listed(ranking);
  const repeated = above !== undefined && listed(above.ranking).join() === listed(ranking).join();
  const verdict = goal === undefined ? "" : `${goal.toFixed(2)}${short ? ", **missed**" : ""}`;
  return [title, formatRate(rate), fastest, `**${ratio.toFixed(2)}**`, verdict, repeated ? "" : others.join(", ")];
}

function listed(ranking) {
  return ranking.map(({ name, rate }) => `${name === "Quern" ? "the template" : name} ${formatRate(rate)}`);
}
