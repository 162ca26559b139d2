import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { type Browser, chromium, type Page } from "playwright-core";
import { createDataSource, JdbcTemplate } from "quern";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { createOrders } from "../../examples/grid/orders.js";
import { findBinary } from "../fixture/binaries/find-binary.js";

// The same orders as the example's, to say in SQL what its page should show.
const ds = createDataSource("sqlite::memory:");
const jdbc = new JdbcTemplate(ds);
let server: ChildProcess | undefined;
let browser: Browser | undefined;
let url: string;
let page: Page;
let complaints: string[];

beforeAll(async () => {
  // On a machine without Chromium, the first run downloads it.
  const executablePath = process.env.QUERN_TEST_CHROMIUM ?? (await findBinary("chromium"));
  const script = fileURLToPath(new URL("../../examples/grid/server.js", import.meta.url));
  const child = spawn(process.execPath, [script], {
    env: { ...process.env, PORT: "0" },
    stdio: ["ignore", "pipe", "inherit"],
  });
  server = child;
  const started = Promise.race([once(child.stdout, "data"), once(child, "exit")]);
  await createOrders(ds, 100_000);
  url = /http:\S+/.exec(String((await started)[0]))?.[0] ?? expect.fail("the example did not start");
  browser = await chromium.launch({
    executablePath,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
    // As root, Chromium does not start with its sandbox.
    chromiumSandbox: process.getuid?.() !== 0,
  });
}, 600_000);

afterAll(async () => {
  await browser?.close();
  if (server?.kill()) await once(server, "exit");
  await ds.close();
});

/** Waits until the rows from `first` on are these orders. */
async function shows(first: number, ids: (number | null)[]): Promise<void> {
  const cells = (at: number): Promise<string[]> =>
    page.locator(`[row-index="${first + at}"] [col-id="id"]`).allTextContents();
  await expect
    .poll(async () => (await Promise.all(ids.map((_, at) => cells(at)))).flat().map(Number), { timeout: 15_000 })
    .toEqual(ids);
}

const idsOf = (rest: string): Promise<(number | null)[]> =>
  jdbc.queryForList(`select o.id from orders o join customer c on c.id = o.customer_id ${rest}`, Number);
const sortBy = (column: string): Promise<void> =>
  page.locator(`.ag-header-cell[col-id="${column}"] .ag-header-cell-text`).click();

describe("in Chromium", () => {
  beforeEach(async () => {
    page = await (browser as Browser).newPage({ viewport: { width: 1100, height: 480 }, locale: "en-GB" });
    complaints = [];
    page.on("pageerror", ({ message }) => complaints.push(message));
    page.on("console", (message) => ["error", "warning"].includes(message.type()) && complaints.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || complaints.push(`fetched ${request.url()}`));
    await page.goto(url);
    await shows(0, [1, 2, 3]);
  });

  afterEach(async () => {
    await page.close();
    expect(complaints).toEqual([]);
  });

  test("a click on a header sorts all orders, by a linked column too", async () => {
    await sortBy("customer.name");
    await shows(0, await idsOf("order by c.name, o.id limit 5"));
    await sortBy("customer.name");
    await shows(0, await idsOf("order by c.name desc, o.id limit 5"));
  });

  test("what is typed into the filters narrows the orders and their count", async () => {
    await page.getByLabel("Customer Filter Input").fill("CAFÉ");
    await page.getByRole("spinbutton", { name: "Price Filter Input" }).fill("4.2");
    await sortBy("total");
    const ids = await idsOf("where c.name like '% Café' and o.product = 'Spelt' order by o.quantity, o.id");
    await shows(0, ids.slice(0, 5));
    await expect.poll(() => page.locator("#status").textContent()).toBe(`Orders: ${ids.length.toLocaleString("en")}`);

    await page.locator('.ag-floating-filter input[type="date"]').fill("2024-02-29");
    await shows(
      0,
      await idsOf(
        "where c.name like '% Café' and o.product = 'Spelt' and o.placed_on = '2024-02-29' order by o.quantity, o.id limit 3",
      ),
    );
  });

  test("scrolling fetches the blocks that come into view, down to the last order", async () => {
    await page.mouse.move(500, 300);
    const rowHeight = (await page.locator('[row-index="0"]').first().boundingBox())?.height as number;
    await page.mouse.wheel(0, 5000 * rowHeight);
    await shows(5000, [5001, 5002, 5003]);
    await page.mouse.wheel(0, 100_000 * rowHeight);
    await shows(99_998, [99_999, 100_000]);
  });
});

test("the endpoint answers a bad request with 400 and the reason", async () => {
  const response = await fetch(`${url}orders`, {
    method: "POST",
    body: '{"sortModel":[{"colId":"customer.id","sort":"asc"}]}',
  });
  expect([response.status, await response.text()]).toEqual([400, 'unknown field "customer.id"']);
});
