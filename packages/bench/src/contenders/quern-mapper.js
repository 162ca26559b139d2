import { SELECT_ONE } from "../data/statements.js";
import { quern } from "../quern.js";
import { openSource } from "./quern-template.js";

export async function open(url) {
  const { defineMapper, QueryOne, Session } = quern;
  const mapper = new Session(await openSource(url)).createMapper(defineMapper({ find: QueryOne(SELECT_ONE) }));
  return { readOne: (id) => mapper.find(id) };
}
