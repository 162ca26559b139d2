import { Template } from "@quern/core";
import { BodyCompiler } from "../dynamic/body-compiler.ts";
import { expandIncludes } from "../dynamic/expand-includes.ts";
import { generatedKeys, selectKey } from "../execution/keys.ts";
import type { Bindable, MappedStatement, Rows } from "../execution/mapped-statement.ts";
import { asTemplateArguments } from "../execution/method-scope.ts";
import { MappedRows } from "../results/mapped-rows.ts";
import { ResultMapReader } from "../results/result-map-reader.ts";
import { typedRows } from "../results/typed-rows.ts";
import type { Catalog } from "./catalog.ts";
import {
  type Content,
  checkAttributes,
  type Element,
  flag,
  isElement,
  locating,
  optional,
  placeOf,
  refuse,
  unsupported,
} from "./element.ts";
import { FileScope } from "./file-scope.ts";

export interface FileStatement extends MappedStatement {
  /** The names that it asks of its arguments, each with where it first does. */
  readonly names: ReadonlyMap<string, Content>;
}

const STATEMENTS = ["select", "insert", "update", "delete", "execute"];
// From parameterType on, they mean something to Java alone.
const ATTRIBUTES =
  "id databaseId resultType resultMap timeout statementType lang useGeneratedKeys keyProperty keyColumn " +
  "parameterType fetchSize flushCache useCache resultSetType resultOrdered affectData";

export function compileStatement(element: Element, catalog: Catalog): FileStatement {
  if (!STATEMENTS.includes(element.name)) unsupported(element, [...STATEMENTS, "sql", "resultMap"]);
  checkAttributes(element, ATTRIBUTES);
  const language = optional(element, "lang") ?? "xml";
  if (!/^(?:xml|raw)$|\.(?:XML|Raw)LanguageDriver$/i.test(language))
    refuse(element, `the language "${language}" is not supported`);

  const contents = expandIncludes(element, catalog.library);
  const queries = contents.filter(isSelectKey).filter((query) => catalog.library.applies(query));
  const query = queries.find((each) => optional(each, "databaseId") !== undefined) ?? queries[0];
  const body = new BodyCompiler(catalog.engine.compiler);
  const main = bindable(
    element,
    contents.filter((content) => !isSelectKey(content)),
    body,
    catalog,
  );
  return {
    ...main,
    name: `${placeOf(element)}: ${optional(element, "id")}`,
    names: body.names,
    stacked: body.stacked,
    callable: isCallable(element),
    settings: { timeoutMs: timeoutOf(element) },
    rows: rowsOf(element, catalog),
    ...(query === undefined ? generatedKeysOf(element) : selectKeyOf(query, catalog)),
  };
}

function bindable(element: Element, contents: readonly Content[], body: BodyCompiler, catalog: Catalog): Bindable {
  const sql = body.statement(contents) ?? refuse(element, `<${element.name}> has no statement`);
  const { databaseId } = catalog.library;
  const positional = sql instanceof Template && sql.usage.positionalCount > 0 && !sql.usesNames;
  return {
    sql,
    argumentsFor(args, signature) {
      if (!positional || signature.params !== undefined) return new FileScope(args, signature, databaseId);
      return signature.packed ? args[0] : asTemplateArguments(args, sql);
    },
  };
}

function rowsOf(element: Element, catalog: Catalog): Rows {
  const id = optional(element, "resultMap");
  if (id === undefined) return typedRows(catalog.types.find(optional(element, "resultType")), catalog.engine.reader);
  if (id.includes(",")) refuse(element, "several result maps for one statement are not supported");
  return new MappedRows(new ResultMapReader(catalog).referredTo(element, "resultMap"), catalog.engine);
}

function generatedKeysOf(element: Element): Pick<MappedStatement, "generatedKeys"> {
  const property = optional(element, "keyProperty");
  if (!flag(element, "useGeneratedKeys") || property === undefined) return {};
  // The attributes are often copied onto an update, which generates nothing.
  const [first] = element.children;
  if (first !== undefined && !isElement(first) && /^\s*(?:update|delete)\b/i.test(first.text)) return {};
  return { generatedKeys: locating(element, () => generatedKeys(property, optional(element, "keyColumn"))) };
}

function selectKeyOf(element: Element, catalog: Catalog): Pick<MappedStatement, "selectKey"> {
  checkAttributes(element, "keyProperty keyColumn order resultType statementType databaseId");
  const query = bindable(element, element.children, new BodyCompiler(catalog.engine.compiler), catalog);
  const options = {
    keyProperty: optional(element, "keyProperty"),
    keyColumn: optional(element, "keyColumn"),
    order: optional(element, "order"),
    resultType: catalog.types.find(optional(element, "resultType")),
  };
  return { selectKey: locating(element, () => selectKey(query, options)) };
}

function isSelectKey(content: Content): content is Element {
  return isElement(content) && content.name === "selectKey";
}

function isCallable(element: Element): boolean {
  const type = optional(element, "statementType") ?? "prepared";
  if (/^(?:statement|prepared|callable)$/i.test(type)) return type.toLowerCase() === "callable";
  return refuse(element, `statementType is STATEMENT, PREPARED or CALLABLE, not "${type}"`);
}

/** JDBC counts in seconds, and takes 0 and -1 for no limit of the statement's own. */
function timeoutOf(element: Element): number | undefined {
  const seconds = optional(element, "timeout") ?? "0";
  if (!/^(?:-1|\d{1,6})$/.test(seconds)) refuse(element, `timeout is a whole number of seconds, not "${seconds}"`);
  return Number(seconds) > 0 ? Number(seconds) * 1000 : undefined;
}
