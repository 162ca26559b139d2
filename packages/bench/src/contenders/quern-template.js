import { valuesOf } from "../data/items.js";
import { CREDIT, DEBIT, insertOf, SELECT_ALL, SELECT_ONE } from "../data/statements.js";
import { quern } from "../quern.js";

/**
 * A data source with default options. Unless it is to be `fresh` it has run a transaction, as an application's soon
 * has: before Node 24 the first one makes every later promise of the process slower.
 * @param {string} url
 */
export async function openSource(url, fresh = false) {
  const source = quern.createDataSource(url);
  if (!fresh) await new quern.TransactionManager(source).execute(() => {});
  return source;
}

export async function open(url, { fresh, urlParameters = "" }) {
  const jdbc = new quern.JdbcTemplate(await openSource(url + urlParameters, fresh));
  return url.startsWith("redis") ? redisOperations(jdbc) : sqlOperations(jdbc);
}

function sqlOperations(jdbc) {
  const insert = insertOf(1);
  return {
    readOne: (id) => jdbc.queryForMap(SELECT_ONE, id),
    readAll: () => jdbc.queryForList(SELECT_ALL),
    transfer: ({ from, to, amount }) =>
      jdbc.transaction(async () => {
        await jdbc.executeUpdate(DEBIT, [amount, from]);
        await jdbc.executeUpdate(CREDIT, [amount, to]);
      }),
    batch: (rows) => jdbc.executeBatch(insert, rows.map(valuesOf)),
    bulk: (rows) => jdbc.bulkInsert("sink", rows),
  };
}

function redisOperations(jdbc) {
  return {
    readOne: (id) => jdbc.queryForString("GET ?", `item:${id}`),
    transfer: ({ from, to, amount }) =>
      jdbc.transaction(async () => {
        await jdbc.execute("DECRBY ? ?", [`account:${from}`, amount]);
        await jdbc.execute("INCRBY ? ?", [`account:${to}`, amount]);
      }),
  };
}
