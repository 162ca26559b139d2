let generated = 0;

/** Runs `source` with `inputs` as its variables. Gives `undefined` where that is forbidden. No data may be in `source`. */
export function generate<T>(source: string, inputs: Record<string, unknown>): T | undefined {
  try {
    // The number keeps V8 from sharing one compiled function between shapes of the same width.
    return new Function(...Object.keys(inputs), `"use strict"; /* ${generated++} */ ${source}`)(
      ...Object.values(inputs),
    );
  } catch (error) {
    if (error instanceof EvalError) return undefined; // The process forbids generated code.
    throw error;
  }
}
