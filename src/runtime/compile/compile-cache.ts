import { cached } from '../../core/collections.js';
import type { Compiled } from './compiled.js';

/** Enough for a pyramid of sizes, and few enough that their memory stays bounded. */
const CAPACITY = 8;

interface Entry {
  readonly pending: Promise<Compiled>;
  compiled?: Compiled;
  users: number;
}

/** The graphs that `apply` compiled most recently. One that is dropped is disposed when its last run ends. */
export class CompileCache {
  /** Least recently used first. */
  readonly #entries = new Map<string, Entry>();

  /** Whether `use` would start its action at once. */
  isReady(key: string): boolean {
    return this.#entries.get(key)?.compiled !== undefined;
  }

  async use<T>(key: string, compile: () => Promise<Compiled>, action: (compiled: Compiled) => Promise<T>): Promise<T> {
    const entry = cached(this.#entries, key, () => ({ pending: compile(), users: 0 }));
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    entry.users++;
    if (this.#entries.size > CAPACITY) this.#drop([...this.#entries.keys()][0]);
    try {
      return await action((entry.compiled ??= await entry.pending));
    } catch (error) {
      if (!entry.compiled && this.#entries.get(key) === entry) this.#drop(key);
      throw error;
    } finally {
      if (--entry.users === 0 && this.#entries.get(key) !== entry) entry.compiled?.dispose();
    }
  }

  clear(): void {
    for (const key of this.#entries.keys()) this.#drop(key);
  }

  #drop(key: string): void {
    const entry = this.#entries.get(key);
    this.#entries.delete(key);
    if (entry?.users === 0) entry.compiled?.dispose();
  }
}
