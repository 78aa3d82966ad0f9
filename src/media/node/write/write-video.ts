import { stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, extname } from 'node:path';
import { checkOptions, invalid, show } from '../../../core/check.js';
import { FuseError, mismatch } from '../../../core/errors.js';
import { checkSignal } from '../../../core/video.js';
import { explaining } from '../../../io/explaining.js';
import { checkPath, replacing, withHiddenFile } from '../../../io/files.js';
import { checkFps, rateOf } from '../../rate.js';
import { Pictures, SINK_OPTIONS, type Frames, type SinkOptions } from '../../sink.js';
import { Timeline } from '../../timeline.js';
import { CONTAINERS, ffmpegEncoder } from './encode.js';
import { commandFor, findFfmpeg, type FfmpegOption } from '../ffmpeg/ffmpeg.js';
import { Packer, type Encoder, type Packed } from './packed.js';
import { dub, soundOf } from './sound.js';
import { splitArgs } from './user-args.js';
import { y4mEncoder } from './y4m-write.js';

/** The options of {@link writeVideo}. */
export interface WriteVideoOptions extends SinkOptions, FfmpegOption {
  /** Spaces the frames evenly. Default: their own timestamps, or 30 if they have none. */
  readonly fps?: number;
  /** One of ffmpeg's encoders, such as `'libx265'`, or `'ffv1'` to lose nothing. Default: ffmpeg's choice for the container. */
  readonly codec?: string;
  /** More options for ffmpeg's output, such as `['-crf', '18']`. No shell sees them. Filters among them get the frames as they were given. */
  readonly args?: readonly string[];
  /** A file whose sound goes with the frames, from the first frame's timestamp on and for as long as they last. */
  readonly audio?: string | URL;
}

/** The nominal rate comes from this many frames. */
const FRAMES_FOR_RATE = 6;

/** `start` is the first frame's own timestamp. */
type Opener = (first: Packed, fps: number, start: number) => Promise<Encoder>;

/** Makes the file, and has `writing` put the frames into it. */
type Writer = (path: string, writing: (open: Opener) => Promise<number>) => Promise<number>;

/**
 * Encodes grey, RGB or RGBA bytes, or YUV frames, in the container of the path's extension. Y4M is written directly, and all
 * else through ffmpeg. Alpha is kept if the codec can hold it and the first frame has any. Resolves to the number of frames.
 * A failure stops the source, and leaves an existing file as it was.
 */
export async function writeVideo(path: string | URL, frames: Frames, options?: WriteVideoOptions): Promise<number> {
  const given = checkOptions(options, [...SINK_OPTIONS, 'fps', 'codec', 'args', 'audio', 'ffmpeg']);
  const pictures = new Pictures('writeVideo', frames, given);
  try {
    const target = checkPath('writeVideo: path', path);
    const doing = `writeVideo: cannot write ${JSON.stringify(target)}`;
    const timeline = new Timeline('writeVideo', checkFps('writeVideo: fps', given.fps));
    const writer = await explaining(doing, () => writerFor(doing, target, given));
    return await explaining(doing, () =>
      replacing(target, (file) => writer(file, (open) => write(pictures, timeline, open, options?.signal))),
    );
  } finally {
    await pictures.close();
  }
}

async function writerFor(
  doing: string,
  path: string,
  { codec, args = [], audio, ffmpeg, signal }: Record<string, unknown>,
): Promise<Writer> {
  const extension = extname(path).toLowerCase();
  if (audio !== undefined && (extension === '.y4m' || extension === '.gif'))
    throw new FuseError('invalid_argument', `writeVideo: a ${extension} file has no sound, so it takes no audio`);
  if (extension === '.y4m') {
    if (codec === undefined && Array.isArray(args) && args.length === 0)
      return (file, writing) => writing((first, fps) => y4mEncoder(file, first, fps));
    throw new FuseError('invalid_argument', 'writeVideo: Y4M takes no codec or args');
  }
  const container = CONTAINERS[extension];
  if (!container)
    throw mismatch(
      'invalid_argument',
      'writeVideo: the extension',
      `one of ${Object.keys(CONTAINERS).join(' ')} .y4m`,
      show(extension),
    );
  if (codec !== undefined && !(typeof codec === 'string' && /^\w[\w-]*$/.test(codec)))
    throw invalid('writeVideo: codec', 'the name of an encoder', codec);
  if (!(Array.isArray(args) && args.every((arg) => typeof arg === 'string')))
    throw invalid('writeVideo: args', 'a list of strings', args);
  const program = await findFfmpeg('writeVideo', commandFor('writeVideo', ffmpeg));
  const encoder = (file: string, first: Packed, fps: number, own: readonly string[]): Promise<Encoder> =>
    ffmpegEncoder(doing, program, file, first, { container, codec, args: own, fps });
  if (audio === undefined) return (file, writing) => writing((first, fps) => encoder(file, first, fps, args));

  const split = splitArgs(args);
  const dubbing = { doing, ffmpeg: program, container, args: split, signal: checkSignal(signal) };
  const sound = await soundOf(dubbing, checkPath('writeVideo: audio', audio));
  // How long the sound must be is known only after the last frame, so it is added in a second step.
  return async (file, writing) => {
    if (!sound) return writing((first, fps) => encoder(file, first, fps, split.video));
    return withHiddenFile((await stat(file)).isFile() ? dirname(file) : tmpdir(), async (silent) => {
      let timing = { start: 0, fps: 0 };
      const count = await writing((first, fps, start) => {
        timing = { start, fps };
        return encoder(silent, first, fps, split.video);
      });
      await dub(dubbing, sound, { path: silent, ...timing }, file);
      return count;
    });
  };
}

async function write(
  pictures: Pictures,
  timeline: Timeline,
  open: Opener,
  signal: AbortSignal | undefined,
): Promise<number> {
  const packer = new Packer();
  let start: number | undefined;
  pictures.prefer();
  const next = async (spare?: SharedArrayBuffer): Promise<Packed | undefined> => {
    const picture = await pictures.next();
    start ??= picture?.timestamp;
    return picture && packer.pack(picture.image, timeline.next(picture.timestamp), spare);
  };
  const early: Packed[] = [];
  for (let frame = await next(); frame; frame = await next())
    if (early.push(frame) === (timeline.fps ? 1 : FRAMES_FOR_RATE)) break;
  if (early.length === 0) throw new FuseError('invalid_argument', 'writeVideo: there are no frames');

  const encoder = await open(early[0], timeline.fps ?? rateOf(early.map(({ timestamp }) => timestamp)), start ?? 0);
  const cancel = (): Promise<unknown> => encoder.cancel().catch(() => undefined);
  const onAbort = (): void => void cancel();
  signal?.addEventListener('abort', onAbort);
  try {
    let count = 0;
    for (let frame = early.shift(); frame; frame = early.shift() ?? (await next(encoder.spares.pop()))) {
      await encoder.add(frame);
      count++;
    }
    await encoder.finish();
    pictures.checkSignal();
    return count;
  } catch (error) {
    await cancel();
    pictures.checkSignal();
    throw error;
  } finally {
    signal?.removeEventListener('abort', onAbort);
  }
}
