import { JdbcTemplate, Propagation, TransactionManager } from "quern";
import { heading, note, show } from "./print.js";

export async function transactions({ sql, redis }) {
  heading("Nested begin and commit on SQL");
  await nest(sql, "update account set balance = balance + ? where id = 1", "select balance from account where id = 1");

  heading("The same code on Redis");
  await new JdbcTemplate(redis).execute("SET balance 100");
  await nest(redis, "INCRBY balance ?", "GET balance");
}

async function nest(source, add, read) {
  const jdbc = new JdbcTemplate(source);
  const manager = new TransactionManager(source);
  await manager.scope(async () => {
    note("begin");
    const outer = await manager.begin();
    await jdbc.execute(add, 5);

    note("begin NESTED");
    const inner = await manager.begin(Propagation.NESTED);
    await jdbc.execute(add, 1000);
    await show(jdbc.queryForNumber(read));

    note("roll back the inner, commit the outer");
    await manager.rollback(inner);
    await manager.commit(outer);
  });
  await show(jdbc.queryForNumber(read));
}
