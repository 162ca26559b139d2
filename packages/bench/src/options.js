import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { comparisons } from "./plan/comparisons.js";

const USAGE = `Usage: npm run bench -- [options]

  --backend <name>     only this one; may be repeated, like the next two
  --workload <name>
  --contender <name>   Quern and its peers are each run only if named
  --rounds <n>         11
  --round-ms <n>       150
  --profile <folder>   write a CPU profile of each contender there
  --write              put the results of a full run into docs/performance.md and its chart`;

const CHOICES = {
  backend: comparisons.map(({ backend }) => backend),
  workload: [...comparisons.map(({ workload }) => workload), "volume", "binding"],
  contender: comparisons.flatMap(({ subject, peers }) => [subject, ...peers]),
};

/** The command line's options. Exits with the usage if they are wrong. */
export function readOptions() {
  try {
    return parse();
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}

function parse() {
  const list = { type: "string", multiple: true };
  const text = { type: "string" };
  const flag = { type: "boolean" };
  const { values } = parseArgs({
    options: {
      backend: list,
      workload: list,
      contender: list,
      rounds: text,
      "round-ms": text,
      profile: text,
      write: flag,
    },
  });
  for (const [option, choices] of Object.entries(CHOICES)) {
    const unknown = values[option]?.find((name) => !choices.includes(name));
    if (unknown)
      throw new Error(`There is no ${option} "${unknown}". Choose from: ${[...new Set(choices)].join(", ")}`);
  }
  if (values.write && Object.keys(values).length > 1) throw new Error("--write takes a full run, with no other option");
  const count = (option, otherwise) => {
    const value = Number(values[option] ?? otherwise);
    if (!Number.isInteger(value) || value < 1) throw new Error(`--${option} must be a whole number above 0`);
    return value;
  };
  return {
    /** @type {(option: keyof typeof CHOICES, name: string) => boolean} */
    wants: (option, name) => values[option]?.includes(name) ?? true,
    rounds: count("rounds", 11),
    roundMs: count("round-ms", 150),
    profileFolder: values.profile && resolve(values.profile),
    write: values.write ?? false,
  };
}
