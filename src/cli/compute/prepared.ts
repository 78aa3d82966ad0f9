// A pipeline with its settings, kept from one file to the next.
import type { CompileOptions } from '../../runtime/compile/options.js';
import type { GComputation } from '../../runtime/computation.js';
import { confined, regularFile } from '../files/paths.js';
import { openBackend } from '../pipeline/backend.js';
import { loadPipeline } from '../pipeline/load.js';
import { imageFor } from '../pipeline/pictures.js';
import { fileInputOf, portsOf, settingsOf, type Input, type Ports } from '../pipeline/ports.js';
import type { Work } from './messages.js';

export interface Prepared {
  readonly computation: GComputation;
  readonly ports: Ports;
  /** The input that takes the files. */
  readonly input: Input;
  /** The values of all the others. */
  readonly constants: Readonly<Record<string, unknown>>;
  readonly options: CompileOptions;
}

/** A worker may serve several batches in turns. */
const MOST_KEPT = 4;

/** The most recently used last. */
const kept = new Map<string, Promise<Prepared>>();

async function prepare({ pipeline, batch, threads, root }: Work): Promise<Prepared> {
  const { computation, graph } = await loadPipeline({
    ...pipeline,
    path: root ? confined(root, pipeline.path) : pipeline.path,
  });
  const ports = portsOf(graph);
  const settings = settingsOf(ports, [...batch.values, ...batch.images]);
  const constants = [...settings.values];
  for (const [input, path] of settings.images)
    constants.push([input.name, await imageFor(input, regularFile(root, path))]);
  const options = { backend: await openBackend(batch.backend), threads };
  return { computation, ports, input: fileInputOf(settings), constants: Object.fromEntries(constants), options };
}

export function preparedFor(work: Work): Promise<Prepared> {
  const key = JSON.stringify([work.pipeline, work.batch, work.threads]);
  const prepared = kept.get(key) ?? prepare(work);
  kept.delete(key);
  kept.set(key, prepared);
  // What failed may be there at the next attempt.
  prepared.catch(() => kept.delete(key));
  for (const [oldest, dropped] of [...kept].slice(0, -MOST_KEPT)) {
    kept.delete(oldest);
    dropped.then(({ computation }) => computation.dispose()).catch(() => undefined);
  }
  return prepared;
}
