import { once } from "node:events";
import { Socket } from "node:net";
import { type Command, Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { useRedis } from "./use-redis.ts";

const redis = useRedis();

// What packages/redis/src/network/link.ts assumes beyond ioredis's documentation.
test("ioredis sends a plain object through a stand-in socket, and hands it the reply untouched", async () => {
  const client = new Redis(redis.url, { protocol: 2, stringNumbers: true, retryStrategy: null });
  onTestFinished(() => client.disconnect());
  await once(client, "ready");
  const written: string[] = [];
  const socket = { write: (text: string) => written.push(text) && client.stream.write(text) };
  const send = (text: string) =>
    new Promise((resolve, reject) => {
      const request = {
        name: "call",
        args: [],
        isTraced: true,
        setReplyContext() {},
        toWritable: () => text,
        resolve,
        reject,
      };
      client.sendCommand(request as unknown as Command, socket as unknown as Socket);
    });

  expect(client.stream).toBeInstanceOf(Socket);
  expect(await send("INCRBY n 9007199254740993\r\n")).toBe("9007199254740993");
  expect(await send("MGET n missing\r\n")).toEqual([Buffer.from("9007199254740993"), null]);
  await expect(send("LPOP n\r\n")).rejects.toMatchObject({ name: "ReplyError" });
  const unanswered = send("BLPOP q 0\r\n");
  client.stream.destroy();
  await expect(unanswered).rejects.toThrow("Connection is closed");
  expect(written).toHaveLength(4);
});
