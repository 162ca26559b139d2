import { type Command, ParameterError } from "@quern/core";
import { translateError } from "../errors/translate-error.ts";
import { tupleProbe } from "../sql/in-list.ts";
import { isNullTest } from "../sql/null-test.ts";
import { naturalOid } from "../values/encode.ts";
import { plainStep, type Reply } from "../wire/exchange.ts";
import type { Session } from "./session.ts";
import type { Description } from "./statement.ts";
import type { TypeCatalog } from "./type-catalog.ts";

const INDETERMINATE_TYPE = "42P18";
const SAVEPOINT = plainStep("savepoint quern_describe");
const RELEASE = plainStep("release quern_describe");
const UNDO = plainStep("rollback to quern_describe");

/** Parses a command under `name`, and learns the types of its values and columns. It does not run it. */
export async function describe(
  session: Session,
  catalog: TypeCatalog,
  command: Command,
  name = "",
  retired: readonly string[] = [],
): Promise<Description> {
  const { text, values, parts } = command;
  const declared: number[] = values.map(() => 0);
  const untyped: number[] = [];

  async function parse(name: string, text: string): Promise<Reply> {
    const step = { name, text, types: declared };
    // A value without a type is found out by an error, which must not doom the transaction.
    const guarded = values.length > 0 && session.transaction === "open";
    for (;;) {
      const { error, replies } = await session.send(guarded ? [SAVEPOINT, step, RELEASE] : [step], false, retired);
      if (!error) return replies[guarded ? 1 : 0] as Reply;
      const index = error.code === INDETERMINATE_TYPE ? Number(/\$(\d+)/.exec(error.message)?.[1]) - 1 : -1;
      if (declared[index] !== 0) throw translateError(error, text);
      if (guarded) await session.execute(UNDO, RELEASE);
      declared[index] = naturalOid(values[index]);
      untyped.push(index);
    }
  }

  const probe = tupleProbe(text);
  if (probe) {
    const { parameterTypes = [] } = await parse("", probe.text);
    for (const index of probe.indexes) declared[index] = (await catalog.typeOf(parameterTypes[index] ?? 0)).arrayOid;
  }
  const { parameterTypes: oids = [], fields = [] } = await parse(name, text);
  if (oids.length > values.length) {
    throw new ParameterError(`the statement has $${oids.length} in it, and no value for that; write ? or :name`);
  }
  const types = await catalog.typesOf(oids);
  const parameters = types.map((type, index) => (isNullTest(index, parts) ? undefined : type));
  return { name, text, oids, parameters, untyped, shape: await catalog.shapeOf(fields) };
}
