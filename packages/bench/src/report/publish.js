import { readFile, writeFile } from "node:fs/promises";
import { chart } from "./chart.js";
import { scalingList } from "./scaling-list.js";
import { setting } from "./setting.js";
import { table } from "./table.js";

/**
 * @typedef {object} Results
 * @property {Record<string, string>} versions
 * @property {import("./outcome.js").Outcome[]} outcomes
 * @property {import("../scaling/measure-scaling.js").Volume[]} volumes
 * @property {import("../scaling/measure-scaling.js").Binding | undefined} binding
 */

const PAGE = new URL("../../../../docs/performance.md", import.meta.url);
const CHART = new URL("performance.svg", PAGE);

/**
 * Rewrites the chart, and the parts of the page that stand between `<!-- name -->` and `<!-- /name -->`.
 * @param {Results} results
 * @param {import("../harness/race.js").RaceSettings} settings
 */
export async function publish(results, settings) {
  const parts = {
    table: `${setting(results.versions, settings)}\n\n${table(results.outcomes)}`,
    scaling: scalingList(results),
  };
  let page = await readFile(PAGE, "utf8");
  for (const [name, text] of Object.entries(parts)) {
    const place = new RegExp(`(?<=<!-- ${name} -->\n).*(?=<!-- /${name} -->)`, "s");
    if (!place.test(page))
      throw new Error(`docs/performance.md has lost its marks <!-- ${name} --> and <!-- /${name} -->`);
    page = page.replace(place, () => `\n${text}\n\n`);
  }
  await writeFile(PAGE, page);
  await writeFile(CHART, chart(results.outcomes));
}
