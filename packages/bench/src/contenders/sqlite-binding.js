import { CREDIT, DEBIT, insertOf, SELECT_ALL, SELECT_ONE } from "../data/statements.js";

export async function open(url, { synchronous = "full" }) {
  const { DatabaseSync } = process.getBuiltinModule("node:sqlite") ?? (await import("@photostructure/sqlite"));
  const database = new DatabaseSync(url.slice("sqlite:".length));
  database.exec(`pragma synchronous = ${synchronous}`);
  const [selectOne, selectAll, debit, credit, insert, begin, commit] = [
    SELECT_ONE,
    SELECT_ALL,
    DEBIT,
    CREDIT,
    insertOf(1),
    "begin immediate",
    "commit",
  ].map((text) => database.prepare(text));

  return {
    readOne: (id) => selectOne.get(id),
    readAll: () => selectAll.all(),
    transfer({ from, to, amount }) {
      begin.run();
      debit.run(amount, from);
      credit.run(amount, to);
      commit.run();
    },
    batch(rows) {
      begin.run();
      for (const { id, name, email, age, score, price, active, created } of rows) {
        insert.run(id, name, email, age, score, price, Number(active), created.toISOString());
      }
      commit.run();
    },
  };
}
