// The output folder: where each result goes, the receipts that say what is done, and how results come to appear whole.
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isObject } from '../../core/check.js';
import { digestOf } from '../digest.js';
import type { Ports } from '../pipeline/ports.js';
import { confined } from './paths.js';
import type { Item } from './task.js';

const OWN = '.fusecv';
const [RECEIPTS, VALUES, DRAFTS, GRAPHS] = ['done', 'values', 'drafts', 'graphs'].map((name) => `${OWN}/${name}`);
const RECEIPT_VERSION = 1;
const LONGEST_RECEIPT = 2 ** 24;

/** Says which input the results of one name are of. */
export interface Receipt extends Pick<Item, 'name' | 'source' | 'key'> {
  readonly force?: string;
  /** For each path in the folder, the size and time of the file that was put there. */
  readonly results: Readonly<Record<string, unknown>>;
}

/** Nothing if it is damaged or of another version. Its file is then done again. */
export function parseReceipt(text: string): Receipt | undefined {
  try {
    const found: unknown = JSON.parse(text.replace(/^\uFEFF/, ''));
    if (!isObject(found) || found.version !== RECEIPT_VERSION || !isObject(found.results)) return undefined;
    const isWhole = [found.name, found.source, found.key].every((member) => typeof member === 'string');
    return isWhole ? (found as unknown as Receipt) : undefined;
  } catch {
    return undefined;
  }
}

/** An output may have any name, such as `..`. What is not safe in a folder's name is escaped as in a URL. */
const folderFor = (output: string): string =>
  output.replace(/[\p{Cc}/\\:*?"<>|%]|^\.|[. ]$/gu, (unsafe) => `%${Buffer.from(unsafe).toString('hex')}`) || '%';

export const valuesPathOf = (name: string): string => `${VALUES}/${digestOf(name)}.jsonl`;

export const graphPathOf = (digest: string): string => `${GRAPHS}/${digest}.json`;

/** The paths in the folder of what one file gives: its pictures, and then its other values. */
export function resultsOf({ pictures, values }: Ports, name: string): string[] {
  const paths = pictures.map((output) => (pictures.length === 1 ? name : `${folderFor(output)}/${name}`));
  return values.length > 0 ? [...paths, valuesPathOf(name)] : paths;
}

/** Whole milliseconds, since machines that share a folder may differ in the rest. */
function stampOf(path: string): string | undefined {
  try {
    const stats = fs.lstatSync(path, { throwIfNoEntry: false });
    return stats?.isFile() ? `${stats.size} ${Math.floor(stats.mtimeMs)}` : undefined;
  } catch {
    return undefined;
  }
}

/** It never waits, so that no signal is handled between the results of one file. */
export class OutFolder {
  /** If there is a `root`, no path may lead outside it. */
  constructor(
    readonly path: string,
    readonly root?: string,
  ) {}

  /** The entry for a path in the folder. A link in that very place is replaced, and never followed. */
  locate(path: string): string {
    const whole = join(this.path, path);
    return join(confined(this.root, dirname(whole)), basename(whole));
  }

  /** As `locate`, and makes the folders on the way. */
  prepare(path: string): string {
    const entry = this.locate(path);
    fs.mkdirSync(dirname(entry), { recursive: true });
    return entry;
  }

  /** Makes the folder. Returns whether its file system takes names in either case for the same. */
  create(): boolean {
    fs.mkdirSync(join(this.path, DRAFTS), { recursive: true });
    fs.accessSync(join(this.path, DRAFTS), fs.constants.W_OK);
    return fs.existsSync(join(this.path, OWN.toUpperCase()));
  }

  isNew(): boolean {
    return !fs.existsSync(join(this.path, RECEIPTS));
  }

  receiptOf(name: string): Receipt | undefined {
    return this.#readReceipt(`${digestOf(name)}.json`);
  }

  *receipts(): Iterable<Receipt> {
    for (const file of this.#list(RECEIPTS)) {
      const receipt = this.#readReceipt(file);
      if (receipt) yield receipt;
    }
  }

  /** Whether the file at a path in the folder is still the one that the receipt tells of. */
  holds({ results }: Receipt, path: string): boolean {
    return Object.hasOwn(results, path) && results[path] === stampOf(this.locate(path));
  }

  isDone(item: Item, results: readonly string[], force?: string, receipt = this.receiptOf(item.name)): boolean {
    if (receipt?.key !== item.key || (force !== undefined && receipt.force !== force)) return false;
    return results.every((path) => this.holds(receipt, path));
  }

  /** A path that nothing has, out of sight, for a file or a folder in which the results of a name are made. */
  draftFor(name: string): string {
    return this.prepare(`${DRAFTS}/${digestOf(name)}-${randomUUID()}`);
  }

  /** Removes what processes that were killed have left of these names. */
  sweep(names: readonly string[]): void {
    const drafts = this.#list(DRAFTS);
    const digests = new Set(drafts.length > 0 ? names.map((name) => digestOf(name)) : []);
    for (const draft of drafts.filter((each) => digests.has(each.split('-')[0])))
      fs.rmSync(this.locate(`${DRAFTS}/${draft}`), { recursive: true, force: true, maxRetries: 3 });
  }

  /**
   * Moves finished files from a draft folder to their paths. The receipt goes first: it counts only once all the files that
   * it tells of are in place, so whenever the process is killed, a result that has appeared need not be made again.
   */
  commit({ name, source, key }: Item, force: string | undefined, files: ReadonlyMap<string, string>): void {
    const moves = [...files].map(([path, draft]) => ({ path, draft, target: this.prepare(path) }));
    const results = Object.fromEntries(moves.map(({ path, draft }) => [path, stampOf(draft)]));
    const receipt = join(dirname(moves[0].draft), 'receipt');
    fs.writeFileSync(receipt, `${JSON.stringify({ version: RECEIPT_VERSION, name, source, key, force, results })}\n`);
    fs.renameSync(receipt, this.prepare(`${RECEIPTS}/${digestOf(name)}.json`));
    for (const { draft, target } of moves) move(draft, target);
  }

  #list(folder: string): string[] {
    const path = confined(this.root, join(this.path, folder));
    return fs.existsSync(path) ? fs.readdirSync(path) : [];
  }

  #readReceipt(file: string): Receipt | undefined {
    const path = this.locate(`${RECEIPTS}/${file}`);
    try {
      const stats = fs.lstatSync(path, { throwIfNoEntry: false });
      return stats?.isFile() && stats.size < LONGEST_RECEIPT ? parseReceipt(fs.readFileSync(path, 'utf8')) : undefined;
    } catch {
      return undefined;
    }
  }
}

/** A folder of the results may lie on another disk, which no rename reaches. */
function move(draft: string, target: string): void {
  try {
    fs.renameSync(draft, target);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EXDEV') throw error;
    const hidden = join(dirname(target), `.${randomUUID()}.tmp`);
    try {
      fs.copyFileSync(draft, hidden, fs.constants.COPYFILE_EXCL);
      // The middle of the millisecond stays in it, however it is rounded.
      const time = (Math.floor(fs.statSync(draft).mtimeMs) + 0.5) / 1000;
      fs.utimesSync(hidden, time, time);
      fs.renameSync(hidden, target);
    } finally {
      fs.rmSync(hidden, { force: true });
    }
  }
}
