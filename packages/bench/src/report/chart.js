import { PRODUCTS } from "./format.js";

const [WIDTH, LABELS, PLOT, TOP, ROW] = [920, 290, 400, 84, 20];
const TICKS = [0.25, 0.5, 1, 2, 4, 8];
const [INK, FAINT, GRID, AHEAD, BEHIND] = ["#1f2328", "#59636e", "#d8dee4", "#1f6feb", "#d1730f"];

/** The scale is logarithmic, so that half as fast and twice as fast are bars of one length. */
function xOf(ratio) {
  const [least, most] = [TICKS[0], TICKS.at(-1)];
  return LABELS + (PLOT * Math.log(Math.min(most, Math.max(least, ratio)) / least)) / Math.log(most / least);
}

/**
 * An SVG with a bar for each line of the table.
 * @param {import("./outcome.js").Outcome[]} outcomes
 */
export function chart(outcomes) {
  const marks = [];
  let y = TOP;
  for (const [index, outcome] of outcomes.entries()) {
    if (outcome.backend !== outcomes[index - 1]?.backend) {
      marks.push(text(16, y + 18, PRODUCTS[outcome.backend], INK, 'font-weight="bold"'));
      y += ROW + 6;
    }
    marks.push(...bar(outcome, y));
    y += ROW;
  }
  const grid = TICKS.flatMap((tick) => [
    rect(xOf(tick) - 0.5, TOP, 1, y - TOP + 4, tick === 1 ? FAINT : GRID),
    text(xOf(tick), TOP - 8, `${tick}×`, FAINT, 'text-anchor="middle"'),
  ]);
  const title = "Quern's throughput over that of the fastest peer";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + 20}" viewBox="0 0 ${WIDTH} ${y + 20}" font-family="Helvetica, Arial, sans-serif" font-size="12" role="img">`,
    `<title>${title}</title>`,
    rect(0, 0, WIDTH, y + 20, "#ffffff"),
    text(16, 28, title, INK, 'font-size="16" font-weight="bold"'),
    text(16, 48, "Right of 1× Quern is faster. A black mark is the goal. The scale is logarithmic.", FAINT),
    ...grid,
    ...marks,
    "</svg>\n",
  ].join("\n");
}

function bar({ title, ratio, goal, ranking: [{ name }] }, y) {
  const [from, to] = [xOf(1), xOf(ratio)];
  const right = LABELS + PLOT;
  return [
    text(title.startsWith("…") ? 40 : 28, y + 14, title, INK),
    rect(Math.min(from, to), y + 4, Math.max(1, Math.abs(to - from)), ROW - 8, ratio < 1 ? BEHIND : AHEAD),
    ...(goal === undefined ? [] : [rect(xOf(goal) - 1, y + 2, 2, ROW - 4, INK)]),
    text(right + 42, y + 14, ratio.toFixed(2), INK, 'font-weight="bold" text-anchor="end"'),
    text(right + 50, y + 14, name === "Quern" ? "the template" : name.replace(/ on .*/, ""), FAINT),
  ];
}

function rect(x, y, width, height, fill) {
  return `<rect x="${x.toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${height}" fill="${fill}"/>`;
}

function text(x, y, content, fill, attributes = "") {
  return `<text x="${x.toFixed(1)}" y="${y}" fill="${fill}"${attributes && ` ${attributes}`}>${content}</text>`;
}
