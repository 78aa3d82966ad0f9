// Decides for each input whether it is done, is to be done, or cannot be done without overwriting something.
import { existsSync, lstatSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { messageOf } from '../../core/errors.js';
import { everyMs } from '../../core/task.js';
import { digestOf } from '../digest.js';
import type { Ports } from '../pipeline/ports.js';
import type { InputFile, Report } from './find.js';
import { resultName, type Formats } from './formats.js';
import { resultsOf, type OutFolder } from './out-folder.js';
import { entryOf, isInside, portableRelative, realPathOf } from './paths.js';
import type { Batch, Item } from './task.js';

export interface Planned extends Item {
  /** As the user would write it. */
  readonly path: string;
  readonly bytes: number;
}

export interface Plan {
  readonly todo: readonly Planned[];
  readonly done: readonly Planned[];
  /** The `source` of each input, whatever becomes of it. */
  readonly sources: ReadonlySet<string>;
}

export interface Planning {
  readonly batch: Batch;
  readonly ports: Ports;
  readonly folder: OutFolder;
  readonly formats: Formats;
  /** The real path that names count from, if the user chose one. */
  readonly base: string | undefined;
  /** The files besides the inputs that the run reads. */
  readonly alsoRead: readonly string[];
  readonly report: Report;
  readonly signal: AbortSignal;
}

/** Between looks at the signals. */
const SLICE_MS = 20;

/** A copy can keep the size and the time of writing, but not the time of its last change. */
function inspect(path: string): { readonly bytes: number; readonly stamp: string } {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new Error(stats ? 'it is not a file' : 'there is no such file');
  return { bytes: stats.size, stamp: `${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` };
}

class Planner implements Plan {
  readonly todo: Planned[] = [];
  readonly done: Planned[] = [];
  readonly sources = new Set<string>();
  readonly #planning: Planning;
  readonly #foldsCase: boolean;
  /** Both the entries that name inputs and the files that those lead to. */
  readonly #read = new Set<string>();
  /** For each result, the path of the input that has it. */
  readonly #claims = new Map<string, string>();
  #earlier: Set<string> | undefined;

  constructor(planning: Planning) {
    this.#planning = planning;
    this.#foldsCase = planning.folder.create();
    for (const path of planning.alsoRead) this.#protect(entryOf(path), realPathOf(path));
  }

  /** Nothing for a file that was named before, or that is an earlier result. */
  name({ path, label: found, kind, isAmongResults }: InputFile): Planned | undefined {
    const { batch, ports, folder, formats, base } = this.#planning;
    const entry = entryOf(path);
    const source = portableRelative(folder.path, entry);
    if (this.sources.has(source) || (isAmongResults && this.#isEarlierResult(source))) return undefined;
    this.sources.add(source);
    const input = lstatSync(entry, { throwIfNoEntry: false })?.isSymbolicLink() ? realPathOf(entry) : entry;
    this.#protect(entry, input);
    const { bytes, stamp } = inspect(input);
    const label = base === undefined ? found : labelFrom(base, path, entry);
    if (label.startsWith('../')) throw new Error('its name would leave the output folder; give --base');
    const name = ports.pictures.length > 0 ? resultName(label, kind, formats) : label;
    const key = digestOf(batch.signature, kind === 'image' ? batch.quality : batch.codec, label, source, stamp);
    return { path, bytes, input, kind, label, name, source, key };
  }

  /** Once all have their names. */
  place(item: Planned): void {
    const { batch, ports, folder } = this.#planning;
    const results = resultsOf(ports, item.name);
    const targets = results.map((path) => this.#folded(folder.locate(path)));
    const shown = ports.pictures.length > 0 ? `its result ${JSON.stringify(results[0])}` : 'its name in the results';
    if (targets.some((target) => this.#read.has(target)))
      throw new Error(`${shown} would overwrite an input; choose another --out`);
    const rival = targets.map((target) => this.#claims.get(target)).find((path) => path !== undefined);
    if (rival !== undefined)
      throw new Error(`${shown} is also that of ${JSON.stringify(rival)}; part them with --base, or rename one`);
    if (new Set(targets).size < targets.length) throw new Error('the folders of two outputs are the same');
    const receipt = folder.receiptOf(item.name);
    if (receipt && receipt.source !== item.source && batch.force === undefined) {
      const owner = join(folder.path, receipt.source);
      const isKept = results.some((path) => folder.holds(receipt, path));
      if (isKept && existsSync(owner) && realPathOf(owner) !== item.input)
        throw new Error(`${shown} would overwrite that of ${JSON.stringify(owner)}; --force allows it`);
    }
    for (const target of targets) this.#claims.set(target, item.path);
    (receipt && folder.isDone(item, results, batch.force, receipt) ? this.done : this.todo).push(item);
  }

  #protect(...paths: string[]): void {
    for (const path of paths) this.#read.add(this.#folded(path));
  }

  #folded(path: string): string {
    return this.#foldsCase ? path.normalize().toLowerCase() : path;
  }

  #isEarlierResult(path: string): boolean {
    const { folder } = this.#planning;
    // What the user has put in a result's place since is an input.
    this.#earlier ??= new Set(
      [...folder.receipts()].flatMap((receipt) =>
        Object.keys(receipt.results).filter((each) => folder.holds(receipt, each)),
      ),
    );
    return this.#earlier.has(path);
  }
}

/** By the path as it was written, or else by the real one. */
function labelFrom(base: string, path: string, entry: string): string {
  const inside = [resolve(path), entry].find((each) => isInside(base, each));
  if (inside === undefined) throw new Error('it is outside the folder of --base');
  return portableRelative(base, inside);
}

export async function planBatch(files: readonly InputFile[], planning: Planning): Promise<Plan> {
  const [planner, pace] = [new Planner(planning), everyMs(SLICE_MS)];
  const each = async <T extends { path: string }>(items: readonly T[], act: (item: T) => unknown): Promise<void> => {
    for (const item of items) {
      await pace()?.();
      planning.signal.throwIfAborted();
      try {
        act(item);
      } catch (error) {
        planning.report(item.path, messageOf(error));
      }
    }
  };
  const named: Planned[] = [];
  await each(files, (file) => {
    const item = planner.name(file);
    if (item) named.push(item);
  });
  await each(named, (item) => planner.place(item));
  const { todo, done, sources } = planner;
  return { todo, done, sources };
}
