import { formatCount, PRODUCTS } from "./format.js";

/** @param {import("./publish.js").Results} results */
export function scalingList({ volumes, binding }) {
  const pass = ({ rows, seconds, megabytes }) =>
    `${formatCount(rows)} rows in ${seconds.toFixed(2)} s and ${megabytes.toFixed(0)} MB`;
  const lines = volumes.map(
    ({ backend, what, small, large }) => `\`${what}\` on ${PRODUCTS[backend]}: ${pass(small)}, ${pass(large)}.`,
  );
  if (binding !== undefined) {
    const grown = binding.growth.map(
      ({ what, size, factor }) =>
        `Ten times the ${what} (from ${formatCount(size)}): ${factor.toFixed(1)} times the time.`,
    );
    lines.push(`Binding a cached statement: ${binding.bindMicros.toFixed(2)} µs.`, ...grown);
  }
  return lines.map((line) => `- ${line}`).join("\n");
}
