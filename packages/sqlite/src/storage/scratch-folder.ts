import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

// One listener serves all folders, since Node warns of a leak at the eleventh.
const unremoved = new Set<ScratchFolder>();

function removeAll(): void {
  for (const folder of unremoved) folder.remove();
}

/** A temporary folder that only its owner can read. It goes at `remove`, or else when the process exits. */
export class ScratchFolder {
  readonly path = mkdtempSync(join(tmpdir(), "quern-memory-"));

  constructor() {
    if (unremoved.size === 0) process.on("exit", removeAll);
    unremoved.add(this);
  }

  remove(): void {
    try {
      rmSync(this.path, { recursive: true, force: true });
    } catch {
      // Windows cannot remove a file that is still open. There is another try at exit.
      return;
    }
    unremoved.delete(this);
    if (unremoved.size === 0) process.off("exit", removeAll);
  }
}
