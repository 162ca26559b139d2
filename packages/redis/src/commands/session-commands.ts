import { UnsupportedOperationError } from "@quern/core";
import { keyword } from "../grammar/word.ts";
import { type Call, SUBSCRIPTIONS } from "./call.ts";
import { byName } from "./names.ts";

/** The commands that change their connection, each with what does the same job on a data source. */
const ALTERNATIVES = byName({
  "MULTI EXEC DISCARD": "use jdbc.transaction(fn) or executeBatch",
  "WATCH UNWATCH": "use jdbc.transaction(fn), which watches the keys that it reads",
  SELECT: "name the database in the URL, as in redis://host/2",
  "AUTH HELLO": "put the user and password in the URL",
  "CLIENT|SETNAME": "put ?clientName= in the URL",
  "QUIT RESET": "use close()",
  "READONLY READWRITE ASKING": "use a redis+cluster:// URL, which follows the cluster's redirections",
  "CLIENT|SETINFO CLIENT|TRACKING CLIENT|CACHING CLIENT|NO-EVICT CLIENT|NO-TOUCH CLIENT|REPLY SCRIPT|DEBUG REPLCONF":
    "leave it out",
});

const IMPOSSIBLE = byName({
  "UNSUBSCRIBE PUNSUBSCRIBE SUNSUBSCRIBE": "a subscription ends when you leave its queryForStream loop",
  "SYNC PSYNC": "it turns the connection into a replica's",
});

export function changesSession(call: Call): boolean {
  return ALTERNATIVES.has(call.spec.name);
}

/** Throws for a command that needs a held connection. */
export function refuseSessionChange({ spec: { name } }: Call, where: string): void {
  const alternative = ALTERNATIVES.get(name);
  if (alternative === undefined) return;
  throw new UnsupportedOperationError(
    `${name.replace("|", " ")} changes its connection, so it cannot run ${where}; ${alternative}, ` +
      "or run it on a connection held with dataSource.getConnection()",
  );
}

/** Throws for a command after which the server would not send one reply for each command. */
export function refuseUnanswerable({ spec: { name }, words }: Call): void {
  let reason = IMPOSSIBLE.get(name);
  if (SUBSCRIPTIONS.has(name)) reason = "its replies never end, so read it with queryForStream, as the last command";
  else if (name === "HELLO" && keyword(words[1]) === "3") reason = "Quern speaks version 2 of the protocol";
  else if (name === "CLIENT|REPLY" && keyword(words[2]) !== "ON") reason = "Quern waits for every command's reply";
  else if (name === "SCRIPT|DEBUG" && keyword(words[2]) !== "NO") reason = "the Lua debugger needs redis-cli --ldb";
  if (reason !== undefined) throw new UnsupportedOperationError(`${name.replace("|", " ")} cannot run: ${reason}`);
}
