// A job's data: the digest of a saved graph, which lies in the output folder, with settings and paths. Never code.
import { resolve } from 'node:path';
import { checkInteger, checkList, checkOneOf, checkRecord, invalid } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import { DIGEST } from '../digest.js';
import { KINDS } from '../files/formats.js';
import { confined, portableRelative } from '../files/paths.js';
import type { Task } from '../files/task.js';
import { BACKENDS } from '../pipeline/backend.js';
import type { Assignment } from '../pipeline/ports.js';

const VERSION = 1;

export interface JobData extends Task {
  readonly version: number;
  readonly graph: string;
}

function withPaths<T extends Task>(task: T, change: (path: string) => string): T {
  const { batch, item } = task;
  const images = batch.images.map(([name, path]) => [name, change(path)]);
  return { ...task, batch: { ...batch, out: change(batch.out), images }, item: { ...item, input: change(item.input) } };
}

/** With a `root`, the paths count from there, so that each machine may have the shared folder in another place. */
export function jobOf(graph: string, { batch, item }: Task, root: string | undefined): JobData {
  const { input, kind, label, name, source, key } = item;
  const job = { version: VERSION, graph, batch, item: { input, kind, label, name, source, key } };
  return root === undefined ? job : withPaths(job, (path) => portableRelative(root, confined(root, path)) || '.');
}

function text(subject: string, value: unknown, pattern = /^[^\0]+$/, expected = 'a text'): string {
  if (typeof value === 'string' && pattern.test(value)) return value;
  throw invalid(`the job's ${subject}`, expected, value);
}

const digest = (subject: string, value: unknown): string => text(subject, value, DIGEST, 'a digest');

function relativeName(value: unknown): string {
  const name = text('name', value);
  if (name.split(/[/\\]/).every((part) => part !== '..') && !name.startsWith('/')) return name;
  throw invalid("the job's name", 'a path within the output folder', name);
}

function assignments(subject: string, value: unknown): Assignment[] {
  return checkList(`the job's ${subject}`, value).map((each) => {
    const pair = checkList(`each of the job's ${subject}`, each);
    return [text(subject, pair[0]), text(subject, pair[1], /^/)];
  });
}

const optional = <T>(value: unknown, check: (value: unknown) => T): T | undefined =>
  value === undefined ? undefined : check(value);

/** Checks what came from the queue, and resolves its paths. Where they lead is checked as each is used. */
export function parseJob(data: unknown, root: string): JobData {
  const job = checkRecord('the job', data);
  if (job.version !== VERSION)
    throw new FuseError(
      'invalid_data',
      'the job is not of the version that this worker knows; install the same fusecv everywhere',
    );
  const [batch, item] = [checkRecord("the job's batch", job.batch), checkRecord("the job's item", job.item)];
  const checked: JobData = {
    version: VERSION,
    graph: digest('graph', job.graph),
    batch: {
      out: text('out', batch.out),
      signature: digest('signature', batch.signature),
      values: assignments('values', batch.values),
      images: assignments('images', batch.images),
      backend: checkOneOf("the job's backend", batch.backend, BACKENDS),
      quality: optional(batch.quality, (value) => checkInteger("the job's quality", value, 1, 100)),
      codec: optional(batch.codec, (value) => text('codec', value)),
      force: optional(batch.force, (value) => text('force', value)),
    },
    item: {
      input: text('input', item.input),
      kind: checkOneOf("the job's kind", item.kind, KINDS),
      label: text('label', item.label),
      name: relativeName(item.name),
      source: text('source', item.source),
      key: digest('key', item.key),
    },
  };
  return withPaths(checked, (path) => resolve(root, path));
}

/** What a job returns. An earlier submitter's job for the same result may have asked for something else. */
export const answerTo = ({ batch, item }: Task): string => `${item.key} ${batch.force ?? ''}`;
