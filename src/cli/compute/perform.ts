// The work on one file, from reading it to its results' appearing. Doing it twice, even at once, does no harm.
import { mkdirSync } from 'node:fs';
import { extname, join } from 'node:path';
import { FuseError } from '../../core/errors.js';
import { temporary } from '../../io/files.js';
import { tuneForBatches } from '../../io/images/sharp.js';
import { OutFolder, resultsOf } from '../files/out-folder.js';
import { regularFile } from '../files/paths.js';
import { processImage } from './image.js';
import type { OnFrames, Work } from './messages.js';
import { preparedFor } from './prepared.js';
import { processVideo } from './video.js';

/** The report names the file already, and a draft's name would only confuse. */
const reworded = ({ message }: FuseError): string =>
  message
    .replace(/^read(Image|Video): cannot read "(\\.|[^"\\])*": /, '')
    .replace(/^writeVideo: cannot write "(\\.|[^"\\])*"/, 'cannot write its result');

export async function perform(work: Work, onFrames: OnFrames): Promise<boolean> {
  const { batch, root } = work;
  const item = { ...work.item, input: regularFile(root, work.item.input) };
  const folder = new OutFolder(batch.out, root);
  tuneForBatches(work.threads);
  const prepared = await preparedFor(work);
  const results = resultsOf(prepared.ports, item.name);
  if (results.some((path) => folder.locate(path) === item.input))
    throw new FuseError('invalid_argument', 'its result would overwrite it');
  const isDone = (): boolean => folder.isDone(item, results, batch.force);
  if (isDone()) return false;

  const draft = temporary(() => {
    const path = folder.draftFor(item.name);
    mkdirSync(path);
    return path;
  });
  try {
    const drafts = results.map((path, at) => join(draft.path, `${at}${extname(path)}`));
    await (item.kind === 'image' ? processImage : processVideo)(prepared, { batch, item }, drafts, onFrames);
    // A worker that was taken for dead may finish after the one that replaced it.
    if (isDone()) return false;
    folder.commit(item, batch.force, new Map(results.map((path, at) => [path, drafts[at]])));
    return true;
  } catch (error) {
    // And then its draft may have been swept away.
    if (isDone()) return false;
    throw error instanceof FuseError ? new FuseError(error.code, reworded(error)) : error;
  } finally {
    await draft.remove();
  }
}
