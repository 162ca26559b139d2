import { ConfigurationError } from "../errors/errors.ts";
import { checkOptionNames, checkWholeNumber } from "../errors/suggestion.ts";

export interface TemplateSettings {
  /** A call that takes longer is cancelled on the server, and rejects with `QueryTimeoutError`. A stream gets this long for each batch. */
  readonly timeoutMs?: number;
  /** When it aborts, the running statement is cancelled on the server, and the call rejects with its reason. */
  readonly signal?: AbortSignal;
  /** Outside a transaction, each call runs in a read-only one of its own, on a replica if there is one. */
  readonly readOnly?: boolean;
  /** Lets an update or delete run although all of its dynamic conditions dropped out. */
  readonly allowEmptyWhere?: boolean;
}

export function checkSettings(settings: TemplateSettings): void {
  checkOptionNames(settings, ["timeoutMs", "signal", "readOnly", "allowEmptyWhere"], "setting");
  checkWholeNumber(settings.timeoutMs, "timeoutMs", 1);
  if (settings.signal !== undefined && !(settings.signal instanceof AbortSignal)) {
    throw new ConfigurationError("signal must be an AbortSignal, such as controller.signal");
  }
  for (const name of ["readOnly", "allowEmptyWhere"] as const) {
    if (typeof (settings[name] ?? false) !== "boolean") throw new ConfigurationError(`${name} must be true or false`);
  }
}
