import { open } from 'node:fs/promises';
import { FuseError } from '../../core/errors.js';
import type { Frames } from '../../media/sink.js';
import { writeVideo } from '../../media/node/write/write-video.js';
import type { GStream } from '../../runtime/stream/types.js';
import type { Task } from '../files/task.js';
import { lineOf } from '../files/values.js';
import { videoFor } from '../pipeline/pictures.js';
import type { Ports } from '../pipeline/ports.js';
import type { OnFrames } from './messages.js';
import type { Prepared } from './prepared.js';

const REPORT_MS = 250;

type Results = GStream<Readonly<Record<string, unknown>>>;
type Sink = (frames: Frames, at: number) => Promise<number>;

/** Hands each result to a video for each picture and to the file of values. The slowest sets the pace. */
async function fanOut(
  stream: Results,
  { pictures, values }: Ports,
  sink: Sink,
  label: string,
  path?: string,
): Promise<void> {
  const file = path === undefined ? undefined : await open(path, 'w');
  const pipes = pictures.map(() => new TransformStream<{ outputs: object; timestamp: number }>());
  const writers = pipes.map(({ writable }) => writable.getWriter());
  const failures: unknown[] = [];
  const sinks = Promise.allSettled(pipes.map(({ readable }, at) => sink(readable as Frames, at)));
  try {
    for await (const { index, timestamp, outputs, desynced } of stream) {
      for (const [at, name] of pictures.entries())
        if (name in outputs)
          await writers[at].write({
            outputs: { [name]: outputs[name] },
            timestamp: desynced[name]?.timestamp ?? timestamp,
          });
      await file?.appendFile(lineOf({ input: label, index, timestamp }, values, outputs));
    }
    await Promise.all(writers.map((writer) => writer.close()));
  } catch (error) {
    failures.push(error);
    await Promise.allSettled(writers.map((writer) => writer.abort(new FuseError('aborted', 'another output failed'))));
  }
  await file?.close();
  // The loop sees a video's failure only as a closed pipe, so the video's own error comes first.
  for (const outcome of await sinks)
    if (outcome.status === 'rejected' && (outcome.reason as FuseError).code !== 'aborted') throw outcome.reason;
  if (failures.length > 0) throw failures[0];
}

/** `paths` has a file for each picture, and then one for the other values if there are any. */
export async function processVideo(
  { computation, ports, input, constants, options }: Prepared,
  { batch, item }: Task,
  paths: readonly string[],
  onFrames: OnFrames,
): Promise<void> {
  const { info, frames } = await videoFor(input, item.input);
  const stream = computation.stream({ ...constants, [input.name]: frames }, options) as Results;
  const sink: Sink = (pictures, at) => {
    const audio = info.hasAudio && !/\.(gif|y4m)$/i.test(paths[at]) ? item.input : undefined;
    return writeVideo(paths[at], pictures, { audio, codec: batch.codec });
  };
  const timer = setInterval(() => {
    const { framesOut: done, fps } = stream.stats;
    onFrames({ done, fps, all: info.frames });
  }, REPORT_MS).unref();
  try {
    // A sink that has the stream to itself borrows its frames.
    if (ports.pictures.length === 1 && ports.values.length === 0) await sink(stream, 0);
    else await fanOut(stream, ports, sink, item.label, paths.at(ports.pictures.length));
  } finally {
    clearInterval(timer);
  }
}
