import { ParameterError } from "@quern/core";
import type { Scalar } from "./to-scalar.ts";

/** At least as many bytes as the value takes in a request, without the cost of encoding it. */
export function mostBytes(value: Scalar): number {
  if (typeof value === "string") return value.length * 3 + 12;
  if (typeof value === "bigint") return 72;
  return value instanceof Uint8Array ? value.length + 12 : 16;
}

/** The server's own answer to a request that is too large is to drop the connection. */
export function checkSize(text: string, values: readonly Scalar[], maxPacket: number): void {
  let bound = text.length * 3;
  for (const value of values) bound += mostBytes(value);
  if (bound < maxPacket) return;
  let size = 16;
  for (const value of values) size += typeof value === "string" ? Buffer.byteLength(value) + 12 : mostBytes(value);
  size = Math.max(size, Buffer.byteLength(text) + 1);
  if (size < maxPacket) return;
  throw new ParameterError(`the request has ${size} bytes and the server's max_allowed_packet is ${maxPacket}`);
}
