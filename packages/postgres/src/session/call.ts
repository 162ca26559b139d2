import { type CallOutcome, type Command, OutParameter, ParameterError, type Result } from "@quern/core";
import { translateError } from "../errors/translate-error.ts";
import { postgresDialect } from "../sql/postgres-dialect.ts";
import { statementTraits } from "../sql/statement-traits.ts";
import type { RowShape } from "../values/row-shape.ts";
import { Oid } from "../values/sql-type.ts";
import { plainStep, type Reply, type Step } from "../wire/exchange.ts";
import { describe } from "./describe.ts";
import { indexOfName } from "./generated-keys.ts";
import type { Runner } from "./runner.ts";
import { resultOf, stepOf } from "./statement.ts";

const NAMED_ARGUMENT = /(?:"([^"]+)"|([\w$\u0080-\uffff]+))\s*(?:=>|:=)\s*$/;

/** Runs `call p(…)`, or a `select` of a function. Each refcursor that comes back is read as one more result. */
export async function call(runner: Runner, command: Command): Promise<CallOutcome> {
  const { session } = runner;
  const values = command.values.map((value) => (value instanceof OutParameter ? value.value : value));
  const statement = await describe(session, runner.catalog, { ...command, values });
  const shape = statement.shape as RowShape;
  const outputs = outputColumns(command, shape);
  const cursors = shape.fields.flatMap((field, index) => (field.dataTypeID === Oid.refcursor ? [index] : []));
  const step = stepOf(statement, values, true);
  runner.dirty ||= statementTraits(command.text, session.lexicon).changesSession;

  // Cursors end with their transaction. Without any, the procedure stays free to commit by itself.
  const own = cursors.length > 0 && session.transaction === "none";
  if (own) session.unsentBegin = "begin";
  try {
    const result = await read(runner, [step], shape.hasDates);
    const claimed = new Set([...outputs.values(), ...cursors]);
    const results = claimed.size < result.columns.length ? [result] : [];
    for (const portal of result.rows.flatMap((row) => cursors.map((index) => row[index]))) {
      if (typeof portal !== "string") continue;
      const name = postgresDialect.sql.quoteName(portal);
      results.push(await read(runner, [plainStep(`fetch all from ${name}`, [], "text"), plainStep(`close ${name}`)]));
    }
    if (own) await session.commit();
    const out = Object.fromEntries([...outputs].map(([name, index]) => [name, result.rows[0]?.[index] ?? null]));
    return { out, results };
  } catch (error) {
    if (own) await session.rollback().catch(() => {});
    throw error;
  }
}

async function read(runner: Runner, steps: readonly Step[], dates = true): Promise<Result> {
  const { error, replies } = await runner.session.send(steps, dates);
  if (error) throw translateError(error);
  const reply = replies[0] as Reply;
  return resultOf(reply, await runner.decode(reply));
}

/** The column of each output: by the argument's name, else by position if all are marked, else by its own name. */
function outputColumns({ values, parts }: Command, { columns }: RowShape): Map<string, number> {
  const marked = values.flatMap((value, index) => {
    const [, quoted, bare] =
      (value instanceof OutParameter && NAMED_ARGUMENT.exec(parts[index]?.slice(-200) ?? "")) || [];
    return value instanceof OutParameter ? [{ name: value.name, argument: quoted ?? bare }] : [];
  });
  return new Map(
    marked.map(({ name, argument }, position) => {
      const inOrder = argument === undefined && marked.length === columns.length;
      const index = inOrder ? position : indexOfName(columns, argument ?? name);
      if (index !== -1) return [name, index];
      const names = columns.map((column) => column.name).join(", ") || "none";
      throw new ParameterError(
        `cannot tell which output "${name}" is; mark every output, or use the routine's own names (it has: ${names})`,
      );
    }),
  );
}
