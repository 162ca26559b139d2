import { Session as MapperSession } from "@quern/mapper";
import type { EntityClass } from "../lambda-template.ts";
import { BaseMapper } from "./base-mapper.ts";

/**
 * Creates mappers, and runs the statements of mapper files by id. It holds no connection and needs no closing, so one
 * serves a whole program. Every call joins the caller's transaction, if there is one.
 */
export class Session extends MapperSession {
  createBaseMapper<T extends object>(type: EntityClass<T>): BaseMapper<T> {
    return BaseMapper(type).create(this.jdbc);
  }
}
