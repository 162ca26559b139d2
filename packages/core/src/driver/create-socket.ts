import { Socket, type SocketConstructorOpts } from "node:net";

/** Every read is copied out before the next, so all sockets can share it. */
const READ_BUFFER = Buffer.allocUnsafeSlow(64 * 1024);

/**
 * An unconnected socket that behaves like any other, and reads for less: Node's own way allocates 64 KB for every
 * reply, and takes an extra tick to pass it through the stream's queue.
 */
export function createSocket(): Socket {
  const callback = (length: number): boolean => {
    const chunk = Buffer.allocUnsafe(length);
    READ_BUFFER.copy(chunk, 0, 0, length);
    return (socket.readableFlowing && socket.readableLength === 0 && socket.emit("data", chunk)) || socket.push(chunk);
  };
  const socket = new Socket({ onread: { buffer: READ_BUFFER, callback } } as SocketConstructorOpts);
  return socket;
}
