// Imports a user's module, and notes the files that went into it.
import fs from 'node:fs';
import nodeModule from 'node:module';
import { resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import { cached, unique } from '../../core/collections.js';
import { ownFolder } from '../package.js';

interface Resolved {
  readonly url: string;
}
type Resolve = (specifier: string, context: object) => Resolved;

/** Node 20.6 has the first, which starts a thread, and 22.15 the second. */
interface Hooks {
  readonly register?: typeof nodeModule.register;
  readonly registerHooks?: (hooks: {
    resolve: (specifier: string, context: object, next: Resolve) => Resolved;
  }) => void;
}

/** A graph runs only in the copy of fusecv that built it, so these names mean this copy wherever the module lies. */
const OWN_NAME = /^fusecv($|\/)/;

const HOOKS_SOURCE = `let port, parentURL;
export const initialize = (data) => void ({ port, parentURL } = data);
export async function resolve(specifier, context, next) {
  const found = await next(specifier, ${String(OWN_NAME)}.test(specifier) ? { ...context, parentURL } : context);
  port.postMessage(found.url);
  return found;
}`;

function findsOwnCopy(path: string): boolean {
  try {
    return nodeModule
      .createRequire(fs.realpathSync(path))
      .resolve('fusecv')
      .startsWith(ownFolder() + sep);
  } catch {
    return false;
  }
}

/**
 * Returns a function that gives the URLs that were imported since it was last called. A thread for hooks costs as much as a
 * dozen photographs, so none is started for a module that finds this copy anyway: a Node of that age imports by `readFile`.
 */
function hookImports(path: string): () => string[] {
  const { register, registerHooks } = nodeModule as Hooks;
  const parentURL = import.meta.url;
  const { port1, port2: port } = new MessageChannel();
  if (registerHooks) {
    registerHooks({
      resolve(specifier, context, next) {
        const found = next(specifier, OWN_NAME.test(specifier) ? { ...context, parentURL } : context);
        port.postMessage(found.url);
        return found;
      },
    });
  } else if (!findsOwnCopy(path)) {
    register?.(`data:text/javascript,${encodeURIComponent(HOOKS_SOURCE)}`, {
      data: { port, parentURL },
      transferList: [port],
    });
  }
  return () => {
    const urls: string[] = [];
    for (let next = receiveMessageOnPort(port1); next; next = receiveMessageOnPort(port1))
      urls.push(next.message as string);
    return urls;
  };
}

type Reader = (...args: unknown[]) => unknown;

/** A model, a font or a table that a module reads is as much a part of the pipeline as its code. So is what it `require`s. */
async function watchingReads<T>(paths: unknown[], action: () => Promise<T>): Promise<T> {
  const readers = [
    [fs, 'readFileSync'],
    [fs, 'readFile'],
    [fs.promises, 'readFile'],
    // `loadModel` only makes sure of its file, and leaves the reading to ONNX Runtime.
    [fs.promises, 'access'],
  ] as unknown as [Record<string, Reader>, string][];
  const originals = readers.map(([owner, name]) => {
    const read = owner[name];
    owner[name] = (...args) => {
      paths.push(args[0]);
      return read(...args);
    };
    return read;
  });
  nodeModule.syncBuiltinESMExports();
  try {
    return await action();
  } finally {
    readers.forEach(([owner, name], at) => (owner[name] = originals[at]));
    nodeModule.syncBuiltinESMExports();
  }
}

/** Nothing for fusecv's own code, and for the system's files that have no size and change all the time. */
function sourceAt(place: unknown, own: string): string[] {
  const name = place instanceof URL ? place.href : place;
  if (typeof name !== 'string') return [];
  try {
    const path = name.startsWith('file:') ? fileURLToPath(name) : resolve(name);
    const stats = fs.statSync(path);
    return stats.isFile() && stats.size > 0 && !path.startsWith(own) ? [path] : [];
  } catch {
    return [];
  }
}

export interface UserModule {
  readonly exports: Readonly<Record<string, unknown>>;
  /** Its own file, and those that were imported or read whole while it loaded. */
  readonly sources: readonly string[];
}

let takeImports: (() => string[]) | undefined;

async function importWatched(path: string): Promise<UserModule> {
  takeImports ??= hookImports(path);
  const read: unknown[] = [path];
  const exports = await watchingReads(read, () => import(pathToFileURL(path).href) as Promise<UserModule['exports']>);
  const own = ownFolder() + sep;
  return { exports, sources: unique([...read, ...takeImports()].flatMap((place) => sourceAt(place, own))) };
}

const imported = new Map<string, Promise<UserModule>>();

/** Once for each path, since only the first import shows its files. */
export const importModule = (path: string): Promise<UserModule> => cached(imported, path, () => importWatched(path));
