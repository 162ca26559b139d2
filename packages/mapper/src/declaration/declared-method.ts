import {
  checkOptionNames,
  DataAccessError,
  describe,
  isResultType,
  type JdbcTemplate,
  MapperError,
  TARGET,
  type Template,
} from "@quern/core";
import { createMethod } from "../execution/create-method.ts";
import { generatedKeys, selectKey } from "../execution/keys.ts";
import { hasSeparator, type Kind, type MappedStatement, type Method } from "../execution/mapped-statement.ts";
import { asTemplateArguments, MethodScope, Signature } from "../execution/method-scope.ts";
import { typedRows } from "../results/typed-rows.ts";
import type { Declaration } from "./annotations.ts";
import { checkNames } from "./check-names.ts";
import type { StatementText, WriteOptions } from "./statement-options.ts";

const QUERY = ["resultType", "resultSetExtractor"];
const WRITE = ["useGeneratedKeys", "keyProperty", "keyColumn", "selectKey", "allowEmptyWhere"];
const OPTIONS: Record<Kind, readonly string[]> = {
  Query: QUERY,
  QueryOne: QUERY,
  QueryPage: ["resultType"],
  Insert: WRITE,
  Update: WRITE,
  Delete: WRITE,
  Execute: WRITE,
  Call: [],
};

/** Checks and compiles an annotation's statement. Whatever is wrong with it is a `MapperError` that names the method. */
export function declaredMethod(name: string, declaration: Declaration, jdbc: JdbcTemplate): Method {
  return naming(name, () => {
    const { kind, options } = declaration;
    checkOptionNames(options, ["params", "timeoutMs", ...OPTIONS[kind]], `${kind} option`);
    const signature = new Signature(options.params);
    return createMethod(kind, statementOf(name, declaration, signature, jdbc), signature, jdbc);
  });
}

export function naming<T>(method: string, create: () => T): T {
  try {
    return create();
  } catch (cause) {
    if (!(cause instanceof DataAccessError)) throw cause;
    throw new MapperError(`${method}: ${cause.message}`, { cause });
  }
}

function statementOf(name: string, declared: Declaration, signature: Signature, jdbc: JdbcTemplate): MappedStatement {
  const { resultType, resultSetExtractor, timeoutMs, allowEmptyWhere } = declared.options;
  checkResultOptions(declared.options);
  const compile = (text: StatementText): Template => {
    const template = jdbc[TARGET].engine.compiler.compile(joined(text), { joinLines: true });
    if (signature.params === undefined) return template;
    const named = template.usesNames || template.usage.operatorCount > 0 ? template.forNames : template;
    checkNames(named, signature.params);
    return named;
  };
  const sql = compile(declared.text);
  const scope = (args: readonly unknown[]): MethodScope => new MethodScope(args, signature, sql.usesNames);
  return {
    name,
    sql,
    stacked: hasSeparator(sql.text, sql.compiler),
    settings: { timeoutMs, allowEmptyWhere },
    argumentsFor: signature.params === undefined ? (args) => asTemplateArguments(args, sql) : scope,
    rows: typedRows(resultType, jdbc[TARGET].engine.reader),
    extractor: resultSetExtractor,
    ...keysOf(declared.options, compile, signature),
  };
}

function checkResultOptions(options: Declaration["options"]): void {
  const { resultType, resultSetExtractor: extractor } = options;
  // An import cycle leaves a class undefined, which must not quietly give plain objects.
  if ("resultType" in options && !isResultType(resultType)) {
    throw new MapperError(
      `resultType must be a class, a row mapper, a type handler or a schema, not ${describe(resultType)}`,
    );
  }
  if (extractor === undefined) return;
  if (resultType !== undefined) throw new MapperError("give resultType or resultSetExtractor, not both");
  if (typeof extractor !== "function" && !("all" in Object(extractor) || "stream" in Object(extractor)))
    throw new MapperError("resultSetExtractor must be a function of the ResultSet, or one of Extractors");
}

function keysOf(
  options: WriteOptions,
  compile: (text: StatementText) => Template,
  signature: Signature,
): Pick<MappedStatement, "generatedKeys" | "selectKey"> {
  const { useGeneratedKeys, keyProperty, keyColumn, selectKey: query } = options;
  if (query === undefined) {
    if (useGeneratedKeys) return { generatedKeys: generatedKeys(keyProperty, keyColumn) };
    if (useGeneratedKeys === undefined && (keyProperty ?? keyColumn) !== undefined)
      throw new MapperError("keyProperty and keyColumn need useGeneratedKeys: true, or a selectKey");
    return {};
  }
  if (useGeneratedKeys) throw new MapperError("give useGeneratedKeys or selectKey, not both");
  checkOptionNames(query, ["statement", "keyProperty", "keyColumn", "order", "resultType"], "selectKey option");
  const sql = compile(query.statement);
  const argumentsFor = (args: readonly unknown[]): MethodScope => new MethodScope(args, signature, sql.usesNames);
  return { selectKey: selectKey({ sql, argumentsFor }, { keyProperty, keyColumn, ...query }) };
}

function joined(text: StatementText): string {
  const lines: unknown[] = [text].flat();
  if (lines.some((line) => typeof line !== "string"))
    throw new MapperError("a statement is a string or an array of lines");
  const statement = lines.join("\n");
  if (statement.trim() === "") throw new MapperError("the statement is empty");
  return statement;
}
