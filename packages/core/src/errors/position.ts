import { StatementSyntaxError } from "./errors.ts";

export interface Position {
  line: number;
  column: number;
}

export function positionOf(text: string, offset: number): Position {
  let line = 1;
  let lineStart = 0;
  for (let at = text.indexOf("\n"); at !== -1 && at < offset; at = text.indexOf("\n", at + 1)) {
    line++;
    lineStart = at + 1;
  }
  return { line, column: offset - lineStart + 1 };
}

export function countNewlines(text: string): number {
  return positionOf(text, text.length).line - 1;
}

export function syntaxError(problem: string, text: string, offset: number): StatementSyntaxError {
  return new StatementSyntaxError(problem, positionOf(text, offset));
}
