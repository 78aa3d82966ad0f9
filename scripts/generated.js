// Files that are made from the source, and checked in.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

/** Writes the file, or with `--check` fails if that would change it. */
export function keepCurrent(path, text) {
  if (!process.argv.includes('--check')) return writeFileSync(path, text);
  if (existsSync(path) && readFileSync(path, 'utf8').replaceAll('\r\n', '\n') === text) return;
  console.error(`${path} is stale. Run "npm run generate", and review the difference.`);
  process.exitCode = 1;
}

/** Each entry point's name, and the path of its types. */
export const ENTRY_POINTS = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports).flatMap(
  ([subpath, { types }]) => (types ? [{ name: `fusecv${subpath.slice(1)}`, types }] : []),
);
