import { throws } from "node:assert/strict";
import * as quern from "quern";
import { parseJson } from "quern/driver";
import example from "./example.cjs";

// A class is the same one from every entry point.
throws(() => parseJson("{"), quern.DataAccessError);
await example(quern);
