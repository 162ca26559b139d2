#!/usr/bin/env node
import { UsageError } from "./cli/command-line.ts";
import { errorLine } from "./cli/printable.ts";
import { runCommand } from "./cli/run-command.ts";

// `quern … | head` closes the pipe early, which is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 0 : 1));

const interruption = new AbortController();
process.once("SIGINT", () => interruption.abort(new Error("interrupted")));

try {
  await runCommand(process.argv.slice(2), interruption.signal);
} catch (error) {
  process.stderr.write(`quern: ${errorLine(error)}\n`);
  process.exitCode = interruption.signal.aborted ? 130 : error instanceof UsageError ? 2 : 1;
}
