import { createReadStream } from "node:fs";
import { TextDecoder } from "node:util";
import { ConfigurationError } from "../errors/errors.ts";

/** Bytes that are not text in the file's encoding. What came before them has been yielded, so the reader knows the line. */
export class UndecodableText extends Error {
  readonly encoding: string;

  constructor(encoding: string) {
    super(`bytes that are not valid ${encoding}`);
    this.encoding = encoding;
  }
}

/** A file's text in pieces. A byte-order mark decides the encoding, else `encoding` does, else it is UTF-8. */
export async function* decodeFile(
  path: string | URL,
  encoding: string | undefined,
  onBytes?: (bytes: number) => void,
): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  for await (const chunk of readChunks(path)) {
    decoder ??= createDecoder(markedEncoding(chunk) ?? encoding ?? unmarkedEncoding(chunk));
    onBytes?.(chunk.length);
    yield* decode(decoder, chunk);
  }
  if (decoder !== undefined) yield* decode(decoder, undefined);
}

async function* readChunks(path: string | URL): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(path, { highWaterMark: 256 * 1024 });
  } catch (cause) {
    throw new ConfigurationError(`cannot read the script: ${(cause as Error).message}`, { cause });
  }
}

function* decode(decoder: TextDecoder, chunk: Buffer | undefined): Generator<string> {
  let text: string;
  try {
    text = decoder.decode(chunk, { stream: chunk !== undefined });
  } catch {
    const lenient = new TextDecoder(decoder.encoding).decode(chunk);
    // The first few characters may be the rest of one that began in the chunk before.
    yield lenient.slice(0, Math.max(0, lenient.indexOf("\uFFFD", 3)));
    throw new UndecodableText(decoder.encoding);
  }
  yield text;
}

function createDecoder(encoding: string): TextDecoder {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch (cause) {
    throw new ConfigurationError(
      `unknown encoding "${encoding}"; use a name such as utf-8, utf-16le, windows-1252 or gbk`,
      { cause },
    );
  }
  return decoder;
}

export function markedEncoding([a, b, c]: Buffer): string | undefined {
  if (a === 0xef && b === 0xbb && c === 0xbf) return "utf-8";
  if (a === 0xff && b === 0xfe) return "utf-16le";
  return a === 0xfe && b === 0xff ? "utf-16be" : undefined;
}

// A script starts with ASCII, so a zero among its first two bytes can only be UTF-16.
export function unmarkedEncoding([a, b]: Buffer): string {
  if (a === 0 && b !== 0) return "utf-16be";
  return a !== 0 && b === 0 ? "utf-16le" : "utf-8";
}
