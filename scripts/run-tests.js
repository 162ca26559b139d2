// Runs every suite, then the cross-backend suites again in a time zone on the other side of UTC.
// With arguments, which go to vitest, there is only the first pass.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const args = process.argv.slice(2);

function runVitest(settings) {
  console.log(`\nTZ=${settings.TZ}`);
  const { status } = spawnSync(process.execPath, ["node_modules/vitest/vitest.mjs", "run", ...args], {
    cwd: root,
    env: { ...process.env, ...settings },
    stdio: "inherit",
  });
  if (status !== 0) process.exit(status ?? 1);
}

runVitest({ TZ: "America/St_Johns" });
if (args.length === 0) runVitest({ TZ: "Asia/Kathmandu", QUERN_TEST_CROSS_BACKEND_ONLY: "1" });
