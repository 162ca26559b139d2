import { readFileSync } from "node:fs";
import { Propagation } from "quern";
import { describe, expect, test } from "vitest";
import { backends } from "../fixture/databases.ts";
import { useMarks } from "../fixture/marks.ts";

// Each line of the table is a nesting of blocks, outermost first, as PROPAGATION:ending[:catches], with the error
// and the marks that Spring 4.3 gave on PostgreSQL 15. Block N writes beforeN and, after its inner block, afterN.
const cases = readFileSync(new URL("propagation.tsv", import.meta.url), "utf8")
  .split("\n")
  .slice(1)
  .filter(Boolean)
  .map((line) => line.split("\t"));

class ApplicationError extends Error {
  name = "application";
}

const styles = {
  callbacks: (manager, propagation, body) => manager.execute(body, { propagation }),
  async "begin and commit"(manager, propagation, body) {
    const status = await manager.begin(propagation);
    try {
      await body(status);
    } catch (error) {
      await manager.rollback(status);
      throw error;
    }
    await manager.commit(status);
  },
};

describe.each(backends)("propagation on %s", (backend) => {
  const db = useMarks(backend);

  async function play(inBlock, levels, seen, depth = 1) {
    const [propagation, ending, catches] = levels[depth - 1].split(":");
    await inBlock(db.manager, Propagation[propagation], async (status) => {
      await db.mark(`before${depth}`);
      if (depth < levels.length) {
        await play(inBlock, levels, seen, depth + 1).catch((error) => {
          seen.push(error);
          if (!catches) throw error;
        });
        await db.mark(`after${depth}`);
      }
      if (ending === "throw") throw new ApplicationError();
      if (ending === "rollbackOnly") status.setRollbackOnly();
    });
  }

  test.each(Object.keys(styles))(
    "all 903 nestings have Spring's outcome, through %s",
    { timeout: 120_000 },
    async (style) => {
      expect(cases).toHaveLength(903);
      const wrong = [];
      for (const [levels, error, committed] of cases) {
        const seen = [];
        const thrown = await db.manager
          .scope(() => play(styles[style], levels.split(" > "), seen))
          .then(
            () => "none",
            (caught) => caught.name,
          );
        const stored = (await db.stored()).join(",");
        await db.clear();
        const needsSecondWriter =
          backend === "sqlite" && /^(REQUIRED|REQUIRES_NEW|NESTED):.* > (REQUIRES_NEW|NOT_SUPPORTED):/.test(levels);
        if (needsSecondWriter) {
          expect(seen[0]).toMatchObject({
            name: "IllegalTransactionStateError",
            message: expect.stringMatching(/one writer/),
          });
          expect(stored).not.toContain("before2");
        } else if (thrown !== error || stored !== committed) wrong.push({ levels, thrown, stored, error, committed });
      }
      expect(wrong).toEqual([]);
    },
  );

  test.each(Object.keys(styles))(
    "savepoints nest 200 deep, and a failure undoes only what is below it, through %s",
    async (style) => {
      const levels = Array.from({ length: 200 }, (_, at) =>
        at === 149 ? "NESTED:return:catches" : at === 199 ? "NESTED:throw" : "NESTED:return",
      );
      await db.manager.scope(() => play(styles[style], levels, []));
      const kept = Array.from({ length: 150 }, (_, at) => [`before${at + 1}`, `after${at + 1}`]);
      expect(await db.stored()).toEqual(kept.flat().sort());
    },
  );

  test("a NESTED block that a participant doomed rolls back alone, and says so", async () => {
    const seen = [];
    await play(styles.callbacks, ["REQUIRED:return:catches", "NESTED:return:catches", "REQUIRED:throw"], seen);
    expect(seen.map((error) => error.name)).toEqual(["application", "UnexpectedRollbackError"]);
    expect(await db.stored()).toEqual(["after1", "before1"]);
  });
});
