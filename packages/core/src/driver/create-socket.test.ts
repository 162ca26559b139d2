import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { createSocket } from "./create-socket.ts";

async function receiving(data: Buffer): Promise<Socket> {
  const server = createServer((peer) => peer.end(data)).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return createSocket().connect((server.address() as AddressInfo).port, "127.0.0.1");
}

test("sockets that read at once each get their own bytes, in order, across pauses", async () => {
  const receive = async (data: Buffer): Promise<boolean> => {
    const socket = await receiving(data);
    const chunks: Buffer[] = [];
    socket.on("data", (chunk) => {
      if (chunks.push(chunk) % 3 > 0) return;
      socket.pause();
      setImmediate(() => socket.resume());
    });
    await once(socket, "end");
    return Buffer.concat(chunks).equals(data);
  };
  expect(await Promise.all([randomBytes(2_000_000), randomBytes(2_000_000)].map(receive))).toEqual([true, true]);
});

test("what arrives before anyone listens is kept", async () => {
  const socket = await receiving(Buffer.from("greeting"));
  await once(socket, "readable");
  expect(Buffer.concat(await socket.toArray()).toString()).toBe("greeting");
});
