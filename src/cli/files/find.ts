// Turns files, folders and globs into a list of inputs.
import { existsSync, realpathSync, statSync, type Stats } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { messageOf } from '../../core/errors.js';
import { kindOfFile, type Kind } from './formats.js';
import { entryOf, isInside } from './paths.js';

export interface InputFile {
  /** As the user would write it. */
  readonly path: string;
  /** Its path from the folder that it was found through, with `/`. */
  readonly label: string;
  readonly kind: Kind;
  /** Whether it was found in the output folder itself, where it may be the result of an earlier run. */
  readonly isAmongResults: boolean;
}

export interface Found {
  readonly files: readonly InputFile[];
  /** How many were neither images nor videos. */
  readonly others: number;
}

/** Tells the user of a file that cannot be done. */
export type Report = (path: string, reason: string) => void;

const statOf = (path: string): Stats | undefined => {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
};

const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);

class Finder implements Found {
  readonly files: InputFile[] = [];
  others = 0;

  /** `out` is a real path. */
  constructor(
    readonly out: string,
    readonly report: Report,
    readonly signal: AbortSignal,
  ) {}

  async add(argument: string): Promise<void> {
    const [stats, before] = [statOf(argument), this.files.length];
    if (stats?.isDirectory()) await this.#walk(argument, '', [realpathSync.native(argument)]);
    else if (stats) {
      // An image is read by its content, so a file that is named outright may have any extension.
      const kind = (stats.isFile() && kindOfFile(argument)) || 'image';
      this.files.push({ path: argument, label: basename(argument), kind, isAmongResults: false });
    }
    if (!stats && !(await this.#glob(argument))) this.report(argument, 'there is no such file or folder');
    else if (this.files.length === before) this.report(argument, 'it gives no image or video');
  }

  #take(base: string, label: string, isAmongResults: boolean): void {
    const path = join(base, label);
    const kind = kindOfFile(path);
    if (kind) this.files.push({ path, label, kind, isAmongResults });
    else this.others++;
  }

  /** `ancestors` are real paths, from `base` down to this folder. */
  async #walk(base: string, prefix: string, ancestors: readonly string[]): Promise<void> {
    const entries = await readdir(join(base, prefix), { withFileTypes: true }).catch((error: unknown) => {
      this.report(join(base, prefix), messageOf(error));
      return [];
    });
    for (const entry of entries.sort(byName)) {
      this.signal.throwIfAborted();
      if (entry.name.startsWith('.') || entry.name === 'node_modules') continue;
      const label = prefix + entry.name;
      const target = entry.isFile() || entry.isDirectory() ? entry : statOf(join(base, label));
      if (target?.isDirectory()) {
        const real = realpathSync.native(join(base, label));
        if (!ancestors.includes(real) && !this.#isResult(ancestors[0], real))
          await this.#walk(base, `${label}/`, [...ancestors, real]);
      } else if (!target || target.isFile()) this.#take(base, label, ancestors[0] === this.out);
      else this.others++;
    }
  }

  /** A search that starts outside the output folder stays out of it. */
  #isResult(base: string, path: string): boolean {
    return isInside(this.out, path) && !isInside(this.out, base);
  }

  /** False if it is no glob. The folders at its start are taken as they are, even with brackets in their names. */
  async #glob(pattern: string): Promise<boolean> {
    const parts = pattern.replaceAll(sep, '/').split('/');
    const start = (count: number): string => parts.slice(0, count).join('/') + (count > 0 ? '/' : '.');
    let fixed = 0;
    while (fixed < parts.length - 1 && existsSync(start(fixed + 1))) fixed++;
    const [base, rest] = [start(fixed), parts.slice(fixed).join('/')];
    const { glob, isDynamicPattern } = await import('tinyglobby');
    if (!rest || !isDynamicPattern(rest)) return false;
    const real = realpathSync.native(base);
    const options = { cwd: resolve(base), expandDirectories: false, ignore: '**/node_modules/**', signal: this.signal };
    for (const label of (await glob(rest, options)).sort())
      if (!this.#isResult(real, entryOf(join(base, label)))) this.#take(base, label, real === this.out);
    return true;
  }
}

export async function findInputs(
  names: readonly string[],
  out: string,
  report: Report,
  signal: AbortSignal,
): Promise<Found> {
  const finder = new Finder(out, report, signal);
  for (const name of names) await finder.add(name);
  return finder;
}
