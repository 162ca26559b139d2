import { Redis } from "ioredis";

export function open(url, options) {
  const client = new Redis(url, options);
  return {
    readOne: (id) => client.get(`item:${id}`),
    transfer: ({ from, to, amount }) =>
      client.multi().decrby(`account:${from}`, amount).incrby(`account:${to}`, amount).exec(),
  };
}
