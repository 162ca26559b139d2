import { TextDecoder } from "node:util";
import { markedEncoding, unmarkedEncoding } from "@quern/core";
import { countLines, type MapperFile, refuse } from "./element.ts";

const DECLARED = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;

/** A byte-order mark decides the encoding, else the XML declaration does, else it is UTF-8. */
export function decodeXml(bytes: Buffer, file: MapperFile): string {
  const encoding = encodingOf(bytes);
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch (cause) {
    refuse({ file, line: 1 }, `unknown encoding "${encoding}"; save the file as UTF-8, and declare that`, cause);
  }
  try {
    // Without `stream`, Node 20 reads the quotes, dashes and euro sign of windows-1252 as control characters.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (cause) {
    const text = new TextDecoder(encoding).decode(bytes);
    return refuse(
      { file, line: 1 + countLines(text.slice(0, text.indexOf("\uFFFD"))) },
      `bytes that are not valid ${encoding}; name the file's encoding in <?xml version="1.0" encoding="…"?>, or save it as UTF-8`,
      cause,
    );
  }
}

function encodingOf(bytes: Buffer): string {
  const marked = markedEncoding(bytes);
  if (marked !== undefined) return marked;
  const evident = unmarkedEncoding(bytes);
  const declared = DECLARED.exec(bytes.toString("latin1", 0, 1024))?.[1];
  // A declaration that can be read byte by byte is not in UTF-16, whatever it says.
  return declared === undefined || /^utf-?16/i.test(declared) ? evident : declared;
}
