import type { FieldPacket } from "mysql2";
import type { Session } from "../session/session.ts";
import { ColumnType as Type } from "../values/column-type.ts";

const CHARACTER_SETS = `select parameter_name, character_set_name from information_schema.parameters
  where specific_schema = ? and specific_name = ? and routine_type = 'PROCEDURE' and character_set_name <> 'binary'`;

/** Changes a procedure's outputs, in place, to what columns of their types would have given. */
export async function mendOutputs(session: Session, fields: readonly FieldPacket[], row: unknown[]): Promise<void> {
  let characterSets: Map<unknown, unknown> | undefined;
  for (const [index, field] of fields.entries()) {
    const value = row[index];
    if (!Buffer.isBuffer(value)) continue;
    if (field.type === Type.BIT) {
      // Both servers send its decimal digits, and MySQL signs them.
      const bits = Buffer.alloc(8);
      bits.writeBigUInt64BE(BigInt.asUintN(64, BigInt(value.toString())));
      row[index] = bits;
    } else if (!session.runner.server.mariadb) {
      // MySQL sends text as bytes in the parameter's own character set, and does not say which that is.
      characterSets ??= new Map(
        (await ask(session, CHARACTER_SETS, [String(field.schema), field.orgTable])) as [string, string][],
      );
      const characterSet = characterSets.get(field.name);
      if (typeof characterSet === "string") row[index] = await decode(session, value, characterSet);
    }
  }
}

async function decode(session: Session, bytes: Buffer, characterSet: string): Promise<unknown> {
  if (characterSet.startsWith("utf8")) return bytes.toString();
  const text = `select convert(unhex(?) using \`${characterSet.replaceAll("`", "``")}\`)`;
  return (await ask(session, text, [bytes.toString("hex")]))[0]?.[0];
}

async function ask(session: Session, text: string, values: string[]): Promise<unknown[][]> {
  const [reply] = await session.send(session.runner.statement({ text }), { values, parts: text.split("?") });
  return reply?.rows ?? [];
}
