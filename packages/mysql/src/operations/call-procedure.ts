import { type CallOutcome, type Command, OutParameter, ParameterError, tokenize } from "@quern/core";
import { significant, unquote } from "../language/statement-facts.ts";
import type { Session } from "../session/session.ts";
import { mendOutputs } from "./mend-outputs.ts";

/** The server sends the outputs of a prepared call, with their types, as a last result set named for the procedure. */
export async function callProcedure(session: Session, command: Command): Promise<CallOutcome> {
  const { runner } = session;
  const outputs = command.values.filter((value) => value instanceof OutParameter);
  const procedure = procedureName(command, session);
  if (outputs.length > 0 && procedure === undefined) {
    throw new ParameterError("on MySQL only a call statement has outputs; read a function's value with select");
  }

  const statement = runner.statement(command);
  const values = command.values.map((value) => (value instanceof OutParameter ? value.value : value));
  const sets = (await session.send(statement, { ...command, values })).filter(({ fields }) => fields);
  const last = sets.at(-1);
  const hasOutputs = outputs.length > 0 && last?.fields?.every(({ orgTable }) => orgTable.toLowerCase() === procedure);
  if (hasOutputs && last?.fields) await mendOutputs(session, last.fields, last.rows[0] ?? []);
  const [row = []] = last && hasOutputs ? runner.read(statement, last).rows : [];
  if (row.length !== outputs.length) {
    throw new ParameterError(
      `the procedure ran and gave ${row.length} outputs, but the statement marks ${outputs.length}; ` +
        "mark exactly its out and inout parameters with mode=out and mode=inout",
    );
  }
  return {
    out: Object.fromEntries(outputs.map(({ name }, index) => [name, row[index]])),
    results: (hasOutputs ? sets.slice(0, -1) : sets).map((reply) => runner.read(statement, reply)),
  };
}

function procedureName({ parts }: Command, { runner }: Session): string | undefined {
  const tokens = significant(tokenize(parts[0] ?? "", runner.lexicon));
  const name = tokens[tokens[2]?.word === "." ? 3 : 1];
  return tokens[0]?.word === "call" && name ? unquote(name).toLowerCase() : undefined;
}
