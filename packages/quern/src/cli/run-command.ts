import { JdbcTemplate, type ResultSet, type ScriptProgress } from "@quern/core";
import { createDataSource } from "../create-data-source.ts";
import { HELP, parseCommandLine } from "./command-line.ts";
import { counted, formatTable } from "./format-table.ts";
import { toJson } from "./printable.ts";

const PROGRESS_INTERVAL_MS = 100;
const CLEAR_LINE = "\r\x1b[K";

export async function runCommand(argv: readonly string[], signal: AbortSignal): Promise<void> {
  const request = parseCommandLine(argv, process.env.QUERN_URL);
  if (request.kind === "help") return print(HELP.trimEnd());
  const source = createDataSource(request.url);
  try {
    const jdbc = new JdbcTemplate(source).with({ signal });
    if (request.kind === "file") {
      const result = await withProgress((onProgress) =>
        jdbc.loadSQL(request.path, { encoding: request.encoding, onProgress }),
      );
      print(request.json ? toJson(result) : `ran ${counted(result.statements, "statement")}`);
    } else {
      const sets = await jdbc.query(request.statement, request.args, { all: (all) => all });
      print(request.json ? sets.map(asJson).join("\n") : sets.map(asText).join("\n\n"));
    }
  } finally {
    await source.close();
  }
}

function asJson(set: ResultSet): string {
  return toJson(set.columns.length === 0 ? { updateCount: set.updateCount } : set.rows);
}

function asText(set: ResultSet): string {
  return set.columns.length === 0
    ? `${counted(set.updateCount, "row")} affected`
    : formatTable(set.columns, set.values);
}

async function withProgress<T>(run: (onProgress?: (progress: ScriptProgress) => void) => Promise<T>): Promise<T> {
  if (!process.stderr.isTTY) return run();
  let shownAt = Number.NEGATIVE_INFINITY;
  try {
    return await run(({ statements, line, bytes = 0, totalBytes }) => {
      if (performance.now() - shownAt < PROGRESS_INTERVAL_MS) return;
      shownAt = performance.now();
      const share = totalBytes ? `${Math.floor((100 * bytes) / totalBytes)}% read, ` : "";
      process.stderr.write(`${CLEAR_LINE}${share}line ${line}, ${counted(statements, "statement")}`);
    });
  } finally {
    process.stderr.write(CLEAR_LINE);
  }
}

function print(text: string): void {
  process.stdout.write(`${text}\n`);
}
