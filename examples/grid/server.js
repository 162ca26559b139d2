// AG Grid over 100,000 orders in SQLite: npm run grid
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { createDataSource } from "quern";
import { GridDataProvider, LoadOptionsError } from "quern/grid";
import { createOrders, Order } from "./orders.js";

const MOST_BODY_BYTES = 1024 * 1024;
const files = new Map([
  ["/", ["index.html", "text/html"]],
  ["/page.js", ["page.js", "text/javascript"]],
  ["/ag-grid.js", ["../../node_modules/ag-grid-community/dist/ag-grid-community.min.js", "text/javascript"]],
]);

const ds = createDataSource("sqlite::memory:");
await createOrders(ds, 100_000);

const orders = new GridDataProvider(ds)
  .query(Order)
  .fields(["id", "placedOn", "customer.name", "customer.country", "product", "quantity", "price", "total"]);

async function answer(request) {
  if (request.method === "POST" && request.url === "/orders") {
    const block = await orders.agGridRequest(await readJson(request)).executeAgGrid();
    return [200, "application/json", JSON.stringify(block)];
  }
  const [file, type] = files.get(request.url) ?? [];
  if (file === undefined) return [404, "text/plain", "Not found"];
  return [200, type, await readFile(new URL(file, import.meta.url))];
}

async function readJson(request) {
  const chunks = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MOST_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MOST_BODY_BYTES) throw new LoadOptionsError("the request is too large");
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new LoadOptionsError("the request is not JSON");
  }
}

function explain(error) {
  if (error instanceof LoadOptionsError) return [400, "text/plain", error.message];
  console.error(error);
  return [500, "text/plain", "The server failed"];
}

const server = createServer(async (request, response) => {
  const [status, type, body] = await answer(request).catch(explain);
  response.writeHead(status, { "content-type": `${type}; charset=utf-8` }).end(body);
});
server.listen(Number(process.env.PORT ?? 0), "127.0.0.1", () => {
  console.log(`Open http://127.0.0.1:${server.address().port}/ (Ctrl+C stops the server)`);
});

for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, async () => {
    server.close();
    server.closeAllConnections();
    await ds.close();
  });
}
