interface Entry<V> {
  readonly value: V;
  readonly weight: number;
  used: boolean;
}

export interface CacheLimits<V> {
  entries: number;
  /** A bound on the sum of the keys' lengths. A longer key is never kept. */
  characters?: number;
  onEvict?: (value: V, key: string) => void;
}

/** A cache keyed by text. Eviction gives used entries a second chance, so a hit costs one lookup and no reordering. */
export class BoundedCache<V> {
  readonly #entries = new Map<string, Entry<V>>();
  readonly #limits: CacheLimits<V>;
  #weight = 0;

  constructor(limits: CacheLimits<V>) {
    this.#limits = limits;
  }

  get size(): number {
    return this.#entries.size;
  }

  get(key: string): V | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined) return undefined;
    entry.used = true;
    return entry.value;
  }

  /** Returns `value`, whether or not it was kept. */
  set(key: string, value: V): V {
    const { entries, characters = Number.POSITIVE_INFINITY } = this.#limits;
    if (key.length > characters) return value;
    this.delete(key);
    for (const [oldKey, entry] of this.#entries) {
      if (this.#entries.size < entries && this.#weight + key.length <= characters) break;
      if (entry.used) {
        entry.used = false;
        this.#entries.delete(oldKey);
        this.#entries.set(oldKey, entry);
      } else this.delete(oldKey);
    }
    this.#entries.set(key, { value, weight: key.length, used: false });
    this.#weight += key.length;
    return value;
  }

  delete(key: string): void {
    const entry = this.#entries.get(key);
    if (entry === undefined) return;
    this.#entries.delete(key);
    this.#weight -= entry.weight;
    this.#limits.onEvict?.(entry.value, key);
  }
}
