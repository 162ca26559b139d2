import { DataAccessError, MapperError, suggestion } from "@quern/core";

export interface MapperFile {
  readonly path: string;
  /** How errors name it. */
  readonly name: string;
  namespace: string;
}

export interface Located {
  readonly file: MapperFile;
  readonly line: number;
}

/** The text between two tags, with its CDATA sections and without its comments. */
export interface TextRun extends Located {
  text: string;
}

export interface Element extends Located {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: Content[];
}

export type Content = Element | TextRun;

export function isElement(content: Content): content is Element {
  return "name" in content;
}

export function placeOf({ file, line }: Located): string {
  return `${file.name}:${line}`;
}

export function refuse(at: Located, problem: string, cause?: unknown): never {
  throw new MapperError(`${placeOf(at)}: ${problem}`, { cause });
}

/** Gives a file and a line to the errors of code that knows neither. */
export function locating<T>(at: Located, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof DataAccessError)) throw error;
    return refuse(at, withoutPosition(error.message), error);
  }
}

/** A line and a column within one piece of text would mislead beside the file's line. */
export function withoutPosition(message: string): string {
  return message.replace(/ \(line \d+, column \d+\)/g, "");
}

/** Refuses any attribute outside `known`, a list separated by spaces. */
export function checkAttributes(element: Element, known: string): void {
  const names = known.split(" ");
  const unknown = Object.keys(element.attributes).find((name) => !names.includes(name));
  if (unknown !== undefined)
    refuse(element, `the attribute ${unknown} of <${element.name}> is not supported${suggestion(unknown, names)}`);
}

export function required(element: Element, name: string): string {
  return optional(element, name) ?? refuse(element, `<${element.name}> needs the attribute ${name}`);
}

/** An attribute that is blank counts as absent. */
export function optional(element: Element, name: string): string | undefined {
  return element.attributes[name]?.trim() || undefined;
}

export function flag(element: Element, name: string): boolean | undefined {
  const value = optional(element, name)?.toLowerCase();
  if (value === undefined || value === "true" || value === "false")
    return value === undefined ? undefined : value === "true";
  return refuse(element, `${name} must be true or false, not "${value}"`);
}

/** The children of an element that holds only elements of the given names, separated by spaces. */
export function childElements(element: Element, known: string): Element[] {
  const names = known.split(" ");
  return element.children.flatMap((child) => {
    if (isElement(child)) return names.includes(child.name) ? [child] : unsupported(child, names);
    return child.text.trim() === "" ? [] : refuse(child, `text cannot stand directly in <${element.name}>`);
  });
}

export function unsupported(element: Element, known: readonly string[]): never {
  return refuse(element, `<${element.name}> is not supported here${suggestion(element.name, known)}`);
}

export function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at !== -1; at = text.indexOf("\n", at + 1)) count++;
  return count;
}
