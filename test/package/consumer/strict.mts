import { createDataSource, JdbcTemplate } from "quern";

await using cache = createDataSource(process.argv[2] as string);
const jdbc = new JdbcTemplate(cache);

await jdbc.executeUpdate("SET ? ? EX ?", ["greeting", "hello", 60]);
await jdbc.executeUpdate("ZADD board @<pairs, :arg0, :v :k>", [{ ann: 3, bo: 1 }]);
const board: Map<string, number> = await jdbc.queryForPairs("ZRANGE board 0 -1 WITHSCORES", String, Number);
console.log(await jdbc.queryForString("GET ?", "greeting"), board);
