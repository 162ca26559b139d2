import { JdbcTemplate } from "quern";
import { heading, show } from "./print.js";

class Account {
  id;
  ownerName;
  balance;
}

export async function statements({ sql, redis }) {
  heading("SQL");
  const jdbc = new JdbcTemplate(sql);
  await jdbc.execute("create table account (id integer primary key, owner_name text, balance decimal(10, 2))");
  await show(
    jdbc.executeInsert("insert into account (owner_name, balance) values @{pairs, ?}", { Ann: "100.00", Bo: "20.50" }),
  );
  await show(jdbc.queryForObject("select * from account where id = ?", Account, 1));
  await show(
    jdbc.queryForList("select owner_name from account @{and, id in (:ids)} @{and, balance > :min}", String, {
      ids: [1, 2],
    }),
  );

  heading("Redis, through the same methods");
  const cache = new JdbcTemplate(redis);
  await show(cache.executeUpdate("SET ? ? EX ?", ["greeting", "hello", 60]));
  await show(cache.queryForString("GET ?", "greeting"));
  await show(cache.executeUpdate("ZADD board @<pairs, :arg0, :v :k>", [{ ann: 3, bo: 1 }]));
  await show(cache.queryForPairs("ZRANGE board 0 -1 WITHSCORES", String, Number));
}
