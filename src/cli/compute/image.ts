import { writeFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { show } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import { YuvFrame } from '../../core/frame.js';
import type { Mat } from '../../core/mat.js';
import { fromFrame, GComputation, GFrame } from '../../index.js';
import { encodeBorrowed } from '../../io/images/write.js';
import type { Task } from '../files/task.js';
import { lineOf } from '../files/values.js';
import { imageFor } from '../pipeline/pictures.js';
import type { Prepared } from './prepared.js';

let toRgb: GComputation | undefined;

async function matOf(picture: unknown): Promise<Mat> {
  if (!(picture instanceof YuvFrame)) return picture as Mat;
  const frame = new GFrame();
  toRgb ??= new GComputation({ frame }, { rgb: fromFrame(frame, 'rgb') });
  return (await toRgb.apply({ frame: picture }, { threads: 1 })).rgb as Mat;
}

async function encoded(output: string, image: Mat, extension: string, quality?: number): Promise<Uint8Array> {
  try {
    return await encodeBorrowed(image, extension, { quality });
  } catch (cause) {
    if (!(cause instanceof FuseError) || !['type_mismatch', 'invalid_data'].includes(cause.code)) throw cause;
    const reason = cause.message.replace(/^encodeImage: /, '');
    throw new FuseError(cause.code, `output ${show(output)}: ${reason}; --format tiff holds any image`);
  }
}

/** `paths` has a file for each picture, and then one for the other values if there are any. */
export async function processImage(prepared: Prepared, { batch, item }: Task, paths: readonly string[]): Promise<void> {
  const { computation, ports, input, constants, options } = prepared;
  const inputs = { ...constants, [input.name]: await imageFor(input, item.input) };
  const outputs = await computation.apply(inputs, { ...options, borrow: true });
  for (const [at, name] of ports.pictures.entries())
    await writeFile(paths[at], await encoded(name, await matOf(outputs[name]), extname(paths[at]), batch.quality));
  if (ports.values.length > 0)
    await writeFile(paths[ports.pictures.length], lineOf({ input: item.label }, ports.values, outputs));
}
