// Where a path really leads, and whether that is inside a folder.
import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { FuseError } from '../../core/errors.js';

/** With every symbolic link followed, as far as the path exists. */
export function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    const parent = dirname(path);
    if (parent === path || !['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
    return join(realPathOf(parent), basename(path));
  }
}

/** The entry of a folder that a path names, which may be a link. Renaming onto the path replaces that. */
export const entryOf = (path: string): string => join(realPathOf(dirname(resolve(path))), basename(path));

/** Or the folder itself. */
export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** The same on every system. */
export const portableRelative = (folder: string, path: string): string => relative(folder, path).replaceAll(sep, '/');

/** The real path, which must be inside `root` if there is one. `root` is a real path. */
export function confined(root: string | undefined, path: string): string {
  const real = realPathOf(path);
  if (root === undefined || isInside(root, real)) return real;
  throw new FuseError('invalid_argument', `${JSON.stringify(path)} leads outside the root ${JSON.stringify(root)}`);
}

/** As `confined`, for a file to read. Reading a pipe could take for ever. */
export function regularFile(root: string | undefined, path: string): string {
  const real = confined(root, path);
  const stats = statSync(real, { throwIfNoEntry: false });
  if (stats?.isFile()) return real;
  throw new FuseError(
    'io',
    stats ? `${JSON.stringify(path)} is not a file` : `there is no file ${JSON.stringify(path)}`,
  );
}
