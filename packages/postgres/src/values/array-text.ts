/** Reads the server's text of an array, of any number of dimensions. Lower bounds are not kept. */
export function readArray(text: string, delimiter: string, readElement: (text: string) => unknown): unknown[] {
  let at = text.indexOf("{");

  function readList(): unknown[] {
    const list: unknown[] = [];
    for (at++; at < text.length && text[at] !== "}"; ) {
      if (text[at] === delimiter) at++;
      else if (text[at] === "{") list.push(readList());
      else list.push(text[at] === '"' ? readQuoted() : readBare());
    }
    at++;
    return list;
  }

  function readQuoted(): unknown {
    let element = "";
    let from = ++at;
    for (; at < text.length && text[at] !== '"'; at++) {
      if (text[at] !== "\\") continue;
      element += text.slice(from, at);
      from = ++at;
    }
    return readElement(element + text.slice(from, at++));
  }

  function readBare(): unknown {
    const from = at;
    while (at < text.length && text[at] !== delimiter && text[at] !== "}") at++;
    const element = text.slice(from, at);
    return element === "NULL" ? null : readElement(element);
  }

  return readList();
}

export function quoteElement(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}
