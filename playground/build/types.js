// The files that TypeScript reads to check a program: the package's published types, and those of the language.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix } from 'node:path';
import { ENTRY_POINTS } from '../entry-points.js';

/** A program runs in a worker. */
const LIBRARIES = ['es2023', 'esnext.disposable', 'webworker'];

/** The text of each file that `starts` lead to, by its path in the editor. */
function filesFrom(starts, folder, prefix, namesIn) {
  const [names, files] = [new Set(starts), {}];
  for (const name of names) {
    const text = (files[`${prefix}/${name}`] = readFileSync(join(folder, name), 'utf8'));
    for (const other of namesIn(text, name)) if (existsSync(join(folder, other))) names.add(other);
  }
  return files;
}

const importsIn = (text, name) =>
  Array.from(text.matchAll(/['"](\.[^'"\n]*)\.js['"]/g), ([, path]) => posix.join(posix.dirname(name), `${path}.d.ts`));

const libraryFile = (name) => `lib.${name}.d.ts`;
const librariesIn = (text) => Array.from(text.matchAll(/<reference lib="(.*?)"/g), ([, name]) => libraryFile(name));

/** `root` is the project's folder. */
export function typesIn(root) {
  const { name, type, exports: all } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const exports = Object.fromEntries(
    ENTRY_POINTS.map((entry) => entry.replace(name, '.')).map((key) => [key, all[key]]),
  );
  const entries = Object.values(exports).map(({ types }) => posix.normalize(types));
  if (!entries.every((entry) => existsSync(join(root, entry))))
    throw new Error('The editor needs the types in dist/. Run npm run build.');
  const typescript = dirname(createRequire(import.meta.url).resolve('typescript'));
  const libraries = filesFrom(LIBRARIES.map(libraryFile), typescript, '/lib', librariesIn);
  return {
    roots: [...Object.keys(libraries), ...entries.map((entry) => `/node_modules/${name}/${entry}`)],
    files: {
      '/package.json': JSON.stringify({ type, dependencies: { [name]: '*' } }),
      [`/node_modules/${name}/package.json`]: JSON.stringify({ name, type, exports }),
      ...filesFrom(entries, root, `/node_modules/${name}`, importsIn),
      ...libraries,
    },
  };
}
