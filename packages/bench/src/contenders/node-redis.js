import { createClient } from "redis";

export async function open(url) {
  // The default timeout costs a timer for every command, and Quern has none by default.
  const client = await createClient({ url, commandOptions: { timeout: 0 } }).connect();
  return {
    readOne: (id) => client.get(`item:${id}`),
    transfer: ({ from, to, amount }) =>
      client.multi().decrBy(`account:${from}`, amount).incrBy(`account:${to}`, amount).exec(),
  };
}
