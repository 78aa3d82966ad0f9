import { extname } from 'node:path';
import { checkOptions, invalid, show } from '../../core/check.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { explaining } from '../../io/explaining.js';
import { checkPath, replacing } from '../../io/files.js';
import { checkFps, rateOf } from '../rate.js';
import { Pictures, SINK_OPTIONS, type Frames, type SinkOptions } from '../sink.js';
import { Timeline } from '../timeline.js';
import { CONTAINERS, ffmpegEncoder } from './encode.js';
import { commandFor, findFfmpeg, type FfmpegOption } from './ffmpeg.js';
import { Packer, type Encoder, type Packed } from './packed.js';
import { y4mEncoder } from './y4m-write.js';

/** The options of {@link writeVideo}. */
export interface WriteVideoOptions extends SinkOptions, FfmpegOption {
  /** Spaces the frames evenly. Default: their own timestamps, or 30 if they have none. */
  readonly fps?: number;
  /** One of ffmpeg's encoders, such as `'libx265'`, or `'ffv1'` to lose nothing. Default: ffmpeg's choice for the container. */
  readonly codec?: string;
  /** More options for ffmpeg's output, such as `['-crf', '18']`. They are passed as they are, without a shell. */
  readonly args?: readonly string[];
}

/** The nominal rate comes from this many frames. */
const FRAMES_FOR_RATE = 6;

type Opener = (path: string, first: Packed, fps: number) => Promise<Encoder> | Encoder;

/**
 * Encodes grey, RGB or RGBA bytes, or YUV frames, in the container of the path's extension. Y4M is written directly, and all
 * else through ffmpeg. Resolves to the number of frames. A failure stops the source, and leaves an existing file as it was.
 */
export async function writeVideo(path: string | URL, frames: Frames, options?: WriteVideoOptions): Promise<number> {
  const given = checkOptions(options, [...SINK_OPTIONS, 'fps', 'codec', 'args', 'ffmpeg']);
  const pictures = new Pictures('writeVideo', frames, given);
  try {
    const target = checkPath('writeVideo: path', path);
    const doing = `writeVideo: cannot write ${JSON.stringify(target)}`;
    const timeline = new Timeline('writeVideo', checkFps('writeVideo: fps', given.fps));
    const open = await openerFor(doing, target, given);
    return await explaining(doing, () =>
      replacing(target, (file) => write(pictures, timeline, (first, fps) => open(file, first, fps), options?.signal)),
    );
  } finally {
    await pictures.close();
  }
}

async function openerFor(
  doing: string,
  path: string,
  { codec, args, ffmpeg }: Record<string, unknown>,
): Promise<Opener> {
  const extension = extname(path).toLowerCase();
  if (extension === '.y4m') {
    if (codec === undefined && args === undefined) return y4mEncoder;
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
  if (args !== undefined && !(Array.isArray(args) && args.every((arg) => typeof arg === 'string')))
    throw invalid('writeVideo: args', 'a list of strings', args);
  const program = await findFfmpeg('writeVideo', commandFor('writeVideo', ffmpeg));
  return (file, first, fps) => ffmpegEncoder(doing, program, file, first, { container, codec, args: args ?? [], fps });
}

async function write(
  pictures: Pictures,
  timeline: Timeline,
  open: (first: Packed, fps: number) => ReturnType<Opener>,
  signal: AbortSignal | undefined,
): Promise<number> {
  const packer = new Packer();
  pictures.prefer();
  const next = async (spare?: SharedArrayBuffer): Promise<Packed | undefined> => {
    const picture = await pictures.next();
    return picture && packer.pack(picture.image, timeline.next(picture.timestamp), spare);
  };
  const early: Packed[] = [];
  for (let frame = await next(); frame; frame = await next())
    if (early.push(frame) === (timeline.fps ? 1 : FRAMES_FOR_RATE)) break;
  if (early.length === 0) throw new FuseError('invalid_argument', 'writeVideo: there are no frames');

  const encoder = await open(early[0], timeline.fps ?? rateOf(early.map(({ timestamp }) => timestamp)));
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
