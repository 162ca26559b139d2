import { formatRate, PRODUCTS } from "./format.js";

/** @param {import("./outcome.js").Outcome[]} outcomes */
export function table(outcomes) {
  const row = (...cells) => `| ${cells.join(" | ")} |`;
  const peer = ({ name, rate }) => `${name === "Quern" ? "the template" : name} ${formatRate(rate)}`;
  const rows = outcomes.flatMap(
    ({ backend, title, rate, ranking: [fastest, ...others], ratio, goal, short }, index) => {
      const heading =
        backend === outcomes[index - 1]?.backend ? [] : [row(`**${PRODUCTS[backend]}**`, "", "", "", "", "")];
      const verdict = goal === undefined ? "" : `${goal.toFixed(2)}${short ? ", **missed**" : ""}`;
      const figures = [formatRate(rate), peer(fastest), `**${ratio.toFixed(2)}**`, verdict];
      return [...heading, row(title, ...figures, others.map(peer).join(", "))];
    },
  );
  const head = row("Work", "Quern", "Fastest peer", "Ratio", "Goal", "Other peers");
  return [head, "|---|--:|---|--:|---|---|", ...rows].join("\n");
}
