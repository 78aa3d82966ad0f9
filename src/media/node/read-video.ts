import { stat } from 'node:fs/promises';
import { checkOneOf, checkOptions } from '../../core/check.js';
import type { YuvFrame } from '../../core/frame.js';
import type { Mat } from '../../core/mat.js';
import { iterated, type Reading } from '../../core/sources.js';
import { lenders, type Timed } from '../../core/video.js';
import { explaining } from '../../io/explaining.js';
import { checkPath } from '../../io/files.js';
import type { VideoFile, VideoInfo } from '../info.js';
import { decode, PIXEL_FORMATS, probe, type CHANNELS, type Probed, type VideoFormat } from './decode.js';
import { commandFor, findFfmpeg, type FfmpegOption } from './ffmpeg.js';
import { readY4m, y4mHeaderOf } from './y4m-read.js';

/** The options of {@link readVideo}. */
export interface ReadVideoOptions<F extends VideoFormat = VideoFormat> extends FfmpegOption {
  /** `'rgba'`, the default, `'rgb'` and `'gray'` give Mats. `'nv12'` and `'i420'` give frames for a `GFrame`, which is quicker. */
  readonly format?: F;
  /** Whether to take what ffmpeg can make of a damaged file, instead of failing at the damage. Default: false. */
  readonly tolerant?: boolean;
}

type FrameIn<F> = F extends keyof typeof CHANNELS ? Mat<'u8', (typeof CHANNELS)[F]> : YuvFrame;

/**
 * The frames of a video file, upright, each with its `timestamp`. Y4M of 8 bits is read directly, and all else through ffmpeg.
 * Nothing is opened until a frame or the `info` is asked for.
 */
export function readVideo<F extends VideoFormat = 'rgba'>(
  path: string | URL,
  options?: ReadVideoOptions<F>,
): VideoFile<FrameIn<F>> {
  const file = checkPath('readVideo: path', path);
  const given = checkOptions(options, ['format', 'tolerant', 'ffmpeg']);
  const format = checkOneOf('readVideo: format', given.format ?? 'rgba', Object.keys(PIXEL_FORMATS) as VideoFormat[]);
  const tolerant = checkOneOf('readVideo: tolerant', given.tolerant ?? false, [true, false]);
  const command = commandFor('readVideo', given.ffmpeg);
  const doing = `readVideo: cannot read ${JSON.stringify(file)}`;
  let known: { readonly version: string; readonly probed: Probed } | undefined;

  /** Starting ffmpeg is slow, so what it told is kept while the file stays the same. */
  async function probed(): Promise<Probed> {
    const { mtimeMs, size } = await stat(file);
    const version = `${mtimeMs} ${size}`;
    if (known?.version === version) return known.probed;
    const probing = probe(doing, command, file);
    await Promise.all([findFfmpeg('readVideo', command), probing.catch(() => undefined)]);
    return (known = { version, probed: await probing }).probed;
  }

  async function open(lends: boolean): Promise<Reading<Timed<Mat | YuvFrame>>> {
    const header = await y4mHeaderOf(doing, file);
    if (header) return readY4m(doing, file, header, format, tolerant);
    const found = await probed();
    return decode(doing, await findFfmpeg('readVideo', command), { path: file, format, tolerant, lends }, found);
  }
  const framesOf = (lends: boolean): AsyncIterable<Timed<FrameIn<F>>> => ({
    [Symbol.asyncIterator]: () =>
      iterated(() => explaining(doing, () => open(lends))) as AsyncIterator<Timed<FrameIn<F>>>,
  });
  const info = (): Promise<VideoInfo> =>
    explaining(doing, async () => ((await y4mHeaderOf(doing, file)) ?? (await probed())).info);
  const video = { ...framesOf(false), info };
  lenders.set(video, framesOf(true));
  return video;
}
