import { expect, test } from "vitest";
import { runNode } from "../fixture/run-node.ts";

test("past each limit comes a clear refusal, and large input is handled, within a cap on memory and time", {
  timeout: 100_000,
}, async () => {
  const run = await runNode(["--max-old-space-size=512", new URL("hostile-sizes.js", import.meta.url)], {
    timeout: 90_000,
  });
  expect(run).toMatchObject({ code: 0, stderr: "" });
  expect(JSON.parse(run.stdout)).toEqual({
    "statement size": expect.stringMatching(/^StatementSyntaxError: the statement has more than 16777216 characters/),
    "rule depth": expect.stringMatching(/^StatementSyntaxError: rules nest past 64 levels/),
    "macro expansion": expect.stringMatching(/^StatementSyntaxError: .*more than 10000 times/),
    "expression size": expect.stringMatching(/^StatementSyntaxError: more than 10000 characters/),
    "expression depth": expect.stringMatching(/^StatementSyntaxError: nesting past 200 levels/),
    "expression brackets": expect.stringMatching(/^StatementSyntaxError: nesting past 200 levels/),
    "fragment depth": expect.stringMatching(/^ParameterError: sql fragments nest past 1000 levels/),
    "value depth": expect.stringMatching(/^ParameterError: .*past 256 levels/),
    "parameter count": expect.stringMatching(/^ParameterError: .*the server takes 65535/),
    "transaction depth": expect.stringMatching(/^IllegalTransactionStateError: transactions nest past 1000 levels/),
    "waiting callers": expect.stringMatching(/^PoolTimeoutError: 100000 callers are waiting/),
    "many strings, comments and dollars": "done",
    "many lists": "done",
    "many rules": "done",
    "long white space": "done",
    "a password's redaction": expect.stringMatching(/^ParameterError: the statement takes 1/),
    "many words": "done",
    "many pairs": "done",
    "many empty statements": "done",
    "a script's long string": expect.stringMatching(
      /^StatementSyntaxError: script:1: this quote or comment is never closed/,
    ),
  });
});
