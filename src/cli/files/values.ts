// The outputs that are no pictures, as JSON lines. Each input has a file of its own, and a run ends by joining them.
import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { descOf } from '../../core/desc.js';
import { FuseError, messageOf } from '../../core/errors.js';
import { Mat } from '../../core/mat.js';
import { digestOfFile } from '../digest.js';
import { valuesPathOf, type OutFolder } from './out-folder.js';
import type { Item } from './task.js';

export const JOINED = 'results.jsonl';

/** Keeps what JSON would drop, refuse or make null. It looks at the holder, since a Buffer has become an object by now. */
function plain(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const own = this[key];
  if (own instanceof Mat) return { ...descOf(own as Mat), data: (own as Mat).clone().data };
  if (ArrayBuffer.isView(own) || own instanceof Map || own instanceof Set) return Array.from(own as Iterable<unknown>);
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? String(value) : value;
}

/** `head` says what they are of. An output that a slow branch has not given is left out. */
export function lineOf(head: object, names: readonly string[], results: Readonly<Record<string, unknown>>): string {
  const outputs = Object.fromEntries(
    names.filter((name) => name in results).map((name) => [name, results[name] ?? null]),
  );
  try {
    return `${JSON.stringify({ ...head, outputs }, plain)}\n`;
  } catch (cause) {
    throw new FuseError('invalid_data', `an output cannot be written as JSON: ${messageOf(cause)}`, { cause });
  }
}

/**
 * Joins the lines of the finished items, and those that other runs have left for inputs that still exist. `sources` are all
 * the inputs of this run, so one that has failed now has no line from before.
 */
export async function joinValues(
  folder: OutFolder,
  finished: readonly Item[],
  sources: ReadonlySet<string>,
  signal: AbortSignal,
): Promise<void> {
  const names = new Map(finished.map(({ source, name }) => [source, name]));
  for (const receipt of folder.receipts()) {
    const { source, name } = receipt;
    if (!sources.has(source) && folder.holds(receipt, valuesPathOf(name)) && existsSync(join(folder.path, source)))
      names.set(source, name);
  }
  async function* chunks(): AsyncIterable<unknown> {
    for (const name of [...names.values()].sort()) yield* createReadStream(folder.locate(valuesPathOf(name)));
  }
  const [draft, target] = [folder.draftFor(JOINED), folder.locate(JOINED)];
  try {
    await pipeline(chunks(), createWriteStream(draft), { signal });
    // Tools that go by its time should not take it for new.
    const isSame = (await digestOfFile(target).catch(() => undefined)) === (await digestOfFile(draft));
    if (!isSame) await rename(draft, target);
  } finally {
    await rm(draft, { force: true });
  }
}
