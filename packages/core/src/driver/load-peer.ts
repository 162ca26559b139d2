import { ConfigurationError } from "../errors/errors.ts";

/** Imports an optional peer dependency. If it is not installed, the error has the command that installs it. */
export async function loadPeer<T>(name: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    const code = (cause as { code?: unknown } | null)?.code;
    const problem =
      code === "ERR_MODULE_NOT_FOUND" || code === "MODULE_NOT_FOUND" ? "is not installed" : "could not be loaded";
    throw new ConfigurationError(
      `this database needs the package ${name}, which ${problem}; run: npm install ${name}`,
      {
        cause,
      },
    );
  }
}
