import type { GridGroup } from "quern/grid";
import { describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { series } from "../fixture/portable-sql.ts";
import { runNode } from "../fixture/run-node.ts";
import { useDatabase } from "../fixture/use-database.ts";

describe.each(sqlBackends)("a million rows on %s", (backend) => {
  const db = useDatabase(backend);

  test("a page of groups, with their rows and totals, takes five statements and a heap of 24 MB", async () => {
    // A thousand shops, each with the amounts from 1 to 1000.
    await db.jdbc.execute(
      `create table sale as select (a.n - 1) * 1000 + b.n as id, a.n as shop, b.n as amount
       from (${series(backend, 1000)}) a cross join (${series(backend, 1000)}) b`,
    );
    const sum = [{ selector: "amount", summaryType: "sum" }];
    const request = {
      group: "shop",
      skip: 500,
      take: 3,
      groupSummary: sum,
      totalSummary: sum,
      requireTotalCount: true,
      requireGroupCount: true,
    };
    const script = new URL("grouped-page.js", import.meta.url);
    const run = await runNode(["--max-old-space-size=24", script, db.url, JSON.stringify(request)], {
      timeout: 90_000,
    });
    expect(run).toMatchObject({ code: 0, stderr: "" });

    const { answer, selects } = JSON.parse(run.stdout);
    const groups = [501, 502, 503].map(
      (shop): GridGroup => ({
        key: shop,
        count: 1000,
        summary: [500_500],
        items: Array.from({ length: 1000 }, (_, at) => ({ id: (shop - 1) * 1000 + at + 1, shop, amount: at + 1 })),
      }),
    );
    expect(answer).toEqual({ data: groups, totalCount: 1_000_000, groupCount: 1000, summary: [500_500_000] });
    expect(selects).toBe(5);
  }, 120_000);
});
