// Loads a pipeline from a saved graph or a module.
import { spawnSync } from 'node:child_process';
import { readFile, stat } from 'node:fs/promises';
import { show } from '../../core/check.js';
import { FuseError, messageOf } from '../../core/errors.js';
import type { Graph } from '../../graph/graph.js';
import { graphOf, type GComputation } from '../../runtime/computation.js';
import type { OwnOps } from '../../serialize.js';
import { digestOf } from '../digest.js';
import { importModule, type UserModule } from './modules.js';

export interface PipelineFile {
  readonly path: string;
  /** A module that exports the user's own ops, for a saved graph. */
  readonly ops?: string;
  /** What a saved graph's text must have, if a job names it. */
  readonly digest?: string;
}

export interface Pipeline {
  readonly computation: GComputation;
  readonly graph: Graph;
  /** The files that it was made from. */
  readonly sources: readonly string[];
}

export const isModule = (path: string): boolean => /\.[cm]?[jt]s$/i.test(path);

/** Where in the user's code something was thrown. Node tells the line of a syntax error only when it prints that itself. */
function lineOf(thrown: unknown, path: string): string | undefined {
  if (thrown instanceof SyntaxError && isModule(path)) {
    const { stderr } = spawnSync(process.execPath, ['--check', path], { encoding: 'utf8' });
    return /^.*:\d+$/m.exec(stderr)?.[0];
  }
  const line = /file:\S+:\d+:\d+/.exec(thrown instanceof Error ? (thrown.stack ?? '') : '')?.[0];
  return line?.includes('/dist/bundled/') ? undefined : line;
}

async function loading<T>(what: string, path: string, load: () => Promise<T>): Promise<T> {
  try {
    const stats = await stat(path).catch(() => undefined);
    if (!stats?.isFile()) throw new Error(stats ? 'it is not a file' : 'there is no such file');
    return await load();
  } catch (cause) {
    const line = cause instanceof FuseError ? undefined : lineOf(cause, path);
    const place = line ? ` (at ${line})` : '';
    const message = `cannot load the ${what} ${JSON.stringify(path)}: ${messageOf(cause)}${place}`;
    throw new FuseError(cause instanceof FuseError ? cause.code : 'io', message, { cause });
  }
}

export const loadOps = (path: string): Promise<UserModule> => loading('ops', path, () => importModule(path));

const functionsOf = (ops: UserModule | undefined): OwnOps =>
  Object.fromEntries(Object.entries(ops?.exports ?? {}).filter(([, each]) => typeof each === 'function')) as OwnOps;

async function fromModule(path: string): Promise<Pipeline> {
  const { exports, sources } = await importModule(path);
  const computation = (await exports.default) as GComputation;
  const graph = graphOf(computation);
  if (graph) return { computation, graph, sources };
  throw new FuseError('invalid_argument', `its default export must be a GComputation, but is ${show(computation)}`);
}

async function fromSaved({ path, digest }: PipelineFile, ops: UserModule | undefined): Promise<Pipeline> {
  const bytes = await readFile(path);
  if (digest !== undefined && digestOf(bytes.toString()) !== digest)
    throw new FuseError('invalid_data', 'it has changed since the batch was submitted');
  const computation = (await import('../../serialize.js')).loadGraph(bytes, { ops: functionsOf(ops) });
  return { computation, graph: graphOf(computation) as Graph, sources: [path, ...(ops?.sources ?? [])] };
}

export async function loadPipeline(file: PipelineFile): Promise<Pipeline> {
  if (isModule(file.path)) return loading('pipeline', file.path, () => fromModule(file.path));
  const ops = file.ops === undefined ? undefined : await loadOps(file.ops);
  return loading('pipeline', file.path, () => fromSaved(file, ops));
}

/** The graph as a worker gets it. */
export async function savedText({ computation }: Pipeline, file: PipelineFile): Promise<string> {
  const ops = functionsOf(file.ops === undefined ? undefined : await loadOps(file.ops));
  try {
    return (await import('../../serialize.js')).saveGraph(computation, { ops });
  } catch (cause) {
    if (!(cause instanceof FuseError)) throw cause;
    throw new FuseError(cause.code, `a job is a saved graph, and never code. ${cause.message}`, { cause });
  }
}
