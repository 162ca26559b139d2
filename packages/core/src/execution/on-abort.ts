const listeners = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `listener` when the signal aborts, and returns the way to stop listening. A signal gets one real listener
 * however many calls share it, since Node warns past ten.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  let waiting = listeners.get(signal);
  if (waiting === undefined) {
    const created = new Set<() => void>();
    signal.addEventListener("abort", () => created.forEach((each) => void each()), { once: true });
    listeners.set(signal, created);
    waiting = created;
  }
  waiting.add(listener);
  return () => void waiting.delete(listener);
}
