import { stat } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import type { DriverConnection } from "../driver/driver.ts";
import { describe } from "../errors/describe.ts";
import {
  ConfigurationError,
  DataAccessError,
  IllegalTransactionStateError,
  ParameterError,
  UnsupportedOperationError,
} from "../errors/errors.ts";
import { countNewlines } from "../errors/position.ts";
import { checkOptionNames } from "../errors/suggestion.ts";
import { Executor } from "../execution/executor.ts";
import { Connection } from "../source/connection.ts";
import { TARGET } from "../source/target.ts";
import { decodeFile, UndecodableText } from "./decode-file.ts";
import { LineReader } from "./line-reader.ts";
import { ScriptSplitter, type ScriptStep } from "./split-script.ts";

export interface ScriptResult {
  /** How many statements ran. */
  statements: number;
}

export interface ScriptProgress extends ScriptResult {
  /** The line that reading has reached. */
  line: number;
  /** For a file: how much of it has been read, and its size. */
  bytes?: number;
  totalBytes?: number;
}

export interface ScriptOptions {
  /** Called after each statement. */
  onProgress?: (progress: ScriptProgress) => unknown;
}

export interface ScriptFileOptions extends ScriptOptions {
  /** For a file that is neither UTF-8 nor UTF-16: `"windows-1252"`, `"gbk"` and so on. A byte-order mark overrules it. */
  encoding?: string;
}

/** psql's commands that change only what it prints, or that guard it against the file. */
const HARMLESS =
  /^\\(?:restrict|unrestrict|echo|qecho|warn|timing|pset|x|a|t|encoding\s+'?utf-?8'?|set\s+(?:ON_ERROR_STOP|QUIET|VERBOSITY|ECHO))(?:\s|;|$)/i;
const CONNECT =
  /^\\c(?:onnect)?\s+(?:-reuse-previous=on\s+"dbname='((?:[^'\\]|\\.)*)'"|"((?:[^"]|"")+)"|([^\s;"'=-][^\s;=]*))\s*;?$/;

export function executeScript(executor: Executor, text: string, options: ScriptOptions = {}): Promise<ScriptResult> {
  return executor.compound(undefined, async (inner) => {
    checkOptionNames(options, ["onProgress"], "script option");
    if (typeof text !== "string") throw new ParameterError(`a script is a string, not ${describe(text)}`);
    if (!text.isWellFormed())
      throw new ParameterError("the script has half of a surrogate pair, which UTF-8 cannot hold");
    return await run(inner, "script", new LineReader([text].values()), options.onProgress);
  });
}

export function loadScript(
  executor: Executor,
  path: string | URL,
  options: ScriptFileOptions = {},
): Promise<ScriptResult> {
  return executor.compound(undefined, async (inner) => {
    checkOptionNames(options, ["onProgress", "encoding"], "script option");
    const name = path instanceof URL && path.protocol === "file:" ? fileURLToPath(path) : String(path);
    const file = await stat(path).catch(() => undefined);
    // A pipe can be read only once.
    if (file?.isFile() ?? true) await checkEncoding(name, decodeFile(path, options.encoding));
    let bytes = 0;
    const chunks = decodeFile(path, options.encoding, (length) => {
      bytes += length;
    });
    try {
      return await run(inner, name, new LineReader(chunks), (progress) =>
        options.onProgress?.({ ...progress, bytes, totalBytes: file?.size }),
      );
    } finally {
      await chunks.return(undefined);
    }
  });
}

/** Reads the file through once, so that a wrong encoding is found before half of the script has run. */
async function checkEncoding(name: string, chunks: AsyncIterable<string>): Promise<void> {
  let line = 1;
  try {
    for await (const text of chunks) line += countNewlines(text);
  } catch (error) {
    throw located(error, name, line);
  }
}

/** Gives the script a session of its own, unless the caller has one, so that what it sets ends with it. */
async function run(
  executor: Executor,
  name: string,
  reader: LineReader,
  onProgress: ScriptOptions["onProgress"],
): Promise<ScriptResult> {
  const place = executor.place();
  if (executor.needsReadOnlyBlock(place)) return executor.readOnly((inner) => run(inner, name, reader, onProgress));
  if (!place.pooled) return runSteps(executor, name, reader, onProgress);
  const { engine, settings } = executor;
  const session = await engine.pool.acquire(settings.signal, place.suspended);
  const connection = new Connection(engine, session);
  try {
    const result = await runSteps(new Executor(connection[TARGET], settings, true), name, reader, onProgress);
    if (session.transaction === "none") return result;
    throw new IllegalTransactionStateError(
      `${name}: the script ends inside a transaction, so that was rolled back; is the file cut short?`,
    );
  } finally {
    await connection.close();
  }
}

async function runSteps(
  executor: Executor,
  name: string,
  reader: LineReader,
  onProgress: ScriptOptions["onProgress"],
): Promise<ScriptResult> {
  const { dialect, events } = executor.engine;
  const splitter = new ScriptSplitter(reader, dialect);
  const { frame, held } = executor.place();
  const session = frame?.transaction.connection ?? held?.connection;
  let statements = 0;
  for (;;) {
    let step: ScriptStep | undefined;
    try {
      step = await splitter.next(session?.lexicon ?? dialect.lexicon);
      if (step === undefined) return { statements };
      const { kind, text } = step;
      if (kind === "statement") {
        await executor.perform({ ...dialect.plan([text])([]), verbatim: true }, undefined, "nothing", () => {});
      } else if (kind === "copy") {
        const copy = (connection: DriverConnection): Promise<number> =>
          connection.copyIn?.(text, splitter.copyData()) ?? unsupported(text);
        await executor.withConnection((connection) =>
          events.observe({ text, values: [] }, () => copy(connection), Number),
        );
      } else if (!HARMLESS.test(text)) await connect(executor, text);
      if (kind !== "command") statements++;
    } catch (error) {
      throw located(
        error,
        name,
        step?.line ?? (error as { line?: number } | undefined)?.line ?? reader.line,
        step && dialect.redact(step.text),
      );
    }
    await onProgress?.({ statements, line: reader.line });
  }
}

async function connect(executor: Executor, command: string): Promise<void> {
  const [, escaped, quoted, plain] = CONNECT.exec(command) ?? [];
  const database =
    escaped?.replace(/\\(.)/g, "$1").replaceAll('""', '"') ??
    quoted?.replaceAll('""', '"') ??
    plain ??
    unsupported(command);
  if (executor.place().frame !== undefined)
    throw new IllegalTransactionStateError("a script cannot change its database inside a transaction");
  await executor.withConnection((connection) => connection.useDatabase?.(database) ?? unsupported(command));
}

function unsupported(command: string): never {
  throw new UnsupportedOperationError(
    `${command.split(/\s/, 1)[0]} in this form is for the server's own client, and cannot be run here`,
  );
}

function located(error: unknown, name: string, line: number, statement?: string): unknown {
  if (error instanceof UndecodableText) {
    return new ConfigurationError(
      `${name}:${line}: ${error.message}; name the file's encoding in the encoding option, such as { encoding: "windows-1252" }`,
    );
  }
  if (!(error instanceof DataAccessError) || (error instanceof ConfigurationError && statement === undefined))
    return error;
  const excerpt =
    statement === undefined
      ? ""
      : `, in: ${statement.slice(0, 120).replace(/\s+/g, " ")}${statement.length > 120 ? "…" : ""}`;
  error.message = `${name}:${line}: ${error.message}${excerpt}`;
  if (statement !== undefined) error.statement = statement;
  return error;
}
