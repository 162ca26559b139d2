import { randomBytes } from "node:crypto";
import { BoundedCache, type Command, type RunOptions, UnsupportedOperationError } from "@quern/core";
import { copiesThroughClient, statementTraits } from "../sql/statement-traits.ts";
import { naturalOid } from "../values/encode.ts";
import { describe } from "./describe.ts";
import { returningKey } from "./generated-keys.ts";
import { losesDetail } from "./loses-detail.ts";
import type { Session } from "./session.ts";
import type { Description, Statement } from "./statement.ts";
import type { TypeCatalog } from "./type-catalog.ts";

/** Counts the changes of schema that a data source's connections have made or noticed. */
export interface SchemaVersion {
  current: number;
}

const ENTRIES = 256;
const CHARACTERS = 2 * 1024 * 1024;
const LONGEST_KEPT = CHARACTERS / 8;
const UNDESCRIBED: Omit<Description, "text"> = { name: "", oids: [], parameters: [], untyped: [], shape: undefined };

/** The statements that one connection has described and, unless it is behind a pooler, prepared. */
export class StatementCache {
  readonly #session: Session;
  readonly #catalog: TypeCatalog;
  readonly #schema: SchemaVersion;
  /** Random, so that behind a pooler a name can never mean another client's statement. */
  readonly #prefix: string | undefined;
  /** Names to close with the next parse. */
  readonly #retired: string[] = [];
  readonly #kept = new BoundedCache<Statement>({
    entries: ENTRIES,
    characters: CHARACTERS,
    onEvict: ({ name }) => name && this.#retired.push(name),
  });
  #named = 0;

  constructor(session: Session, catalog: TypeCatalog, schema: SchemaVersion, prepare: boolean) {
    this.#session = session;
    this.#catalog = catalog;
    this.#schema = schema;
    this.#prefix = prepare ? `quern_${randomBytes(6).toString("hex")}_` : undefined;
  }

  find(command: Command, options: RunOptions): Statement | undefined {
    const key = keyOf(command, options);
    let statement = this.#current(key);
    if (statement?.untyped.length) statement = this.#current(variantKey(key, statement, command));
    return statement !== undefined && losesDetail(statement, command.values) ? undefined : statement;
  }

  async load(command: Command, options: RunOptions): Promise<Statement> {
    const session = this.#session;
    const traits = statementTraits(command.text, session.lexicon);
    if (traits.verb === "copy" && copiesThroughClient(command.text, session.lexicon)) {
      throw new UnsupportedOperationError(
        "COPY through stdin or stdout is not a statement to run; use bulkInsert, a script, or queryForStream",
      );
    }
    const version = this.#schema.current;
    const keep = traits.plannable && !command.verbatim && command.text.length <= LONGEST_KEPT;
    const sent = options.want === "keys" ? await returningKey(session, command, options.keyColumn) : command;
    if (!keep && command.values.length === 0 && session.isoDates) {
      return { ...UNDESCRIBED, text: sent.text, traits, version, key: undefined };
    }

    const name = keep && this.#prefix ? this.#prefix + ++this.#named : "";
    const retired = this.#retired.splice(0);
    const description = await describe(session, this.#catalog, sent, name, retired).catch((error: unknown) => {
      // Closing a name that the server does not know is no error.
      if (session.cancelled) this.#retired.push(...retired);
      if (name) this.#retired.push(name);
      throw error;
    });
    if (!keep) return { ...description, traits, version, key: undefined };

    let key = keyOf(command, options);
    if (description.untyped.length > 0) {
      // The entry under the plain key only says which values tell the variants apart.
      this.#kept.set(key, { ...description, name: "", traits, version, key });
      key = variantKey(key, description, command);
    }
    return this.#kept.set(key, { ...description, traits, version, key });
  }

  forget(statement: Statement): void {
    if (statement.key !== undefined && this.#kept.get(statement.key) === statement) this.#kept.delete(statement.key);
  }

  #current(key: string): Statement | undefined {
    const statement = this.#kept.get(key);
    return statement?.version === this.#schema.current ? statement : undefined;
  }
}

// No statement has a NUL in it, so these keys are not the text of any.
function keyOf({ text }: Command, { want, keyColumn = "" }: RunOptions): string {
  return want === "keys" ? `${keyColumn}\0${text}` : text;
}

function variantKey(key: string, { untyped }: Description, { values }: Command): string {
  return `${key}\0${untyped.map((index) => naturalOid(values[index])).join()}`;
}
