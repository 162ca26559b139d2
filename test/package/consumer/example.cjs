/** The same few lines for each way of loading the package. */
module.exports = async ({ createDataSource, JdbcTemplate }) => {
  const cache = createDataSource(process.argv[2]);
  const jdbc = new JdbcTemplate(cache);
  await jdbc.executeUpdate("SET ? ? EX ?", ["greeting", "hello", 60]);
  await jdbc.executeUpdate("ZADD board @<pairs, :arg0, :v :k>", [{ ann: 3, bo: 1 }]);
  console.log(
    await jdbc.queryForString("GET ?", "greeting"),
    await jdbc.queryForPairs("ZRANGE board 0 -1 WITHSCORES", String, Number),
  );
  await cache.close();
};
