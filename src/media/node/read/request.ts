// What readVideo was asked for.
import { checkFlag, checkInteger, checkOneOf, checkOptions } from '../../../core/check.js';
import type { Size } from '../../../core/desc.js';
import type { Readable } from '../../../core/sources.js';
import type { VideoMatrix } from '../../info.js';
import { checkFps } from '../../rate.js';
import { checkSpan, type SharedReadOptions } from '../../read-options.js';
import { commandFor, type FfmpegOption } from '../ffmpeg/ffmpeg.js';

export const PIXEL_FORMATS = { rgba: 'rgba', rgb: 'rgb24', gray: 'gray', nv12: 'nv12', i420: 'yuv420p' } as const;

/** What {@link readVideo} gives for each frame. */
export type VideoFormat = keyof typeof PIXEL_FORMATS;

/**
 * What {@link readVideo} reads: a path, in which `%d` or `%04d` may stand for the numbers of images; a `URL`, which alone can
 * be a network address; the bytes of a file; or a stream of them.
 */
export type VideoSource =
  string | URL | Uint8Array | ArrayBuffer | Blob | AsyncIterable<Uint8Array> | Readable<Uint8Array>;

export const CHANNELS = { rgba: 4, rgb: 3, gray: 1 } as const;

/** The options of {@link readVideo}. */
export interface ReadVideoOptions<F extends VideoFormat = VideoFormat> extends SharedReadOptions, FfmpegOption {
  /** `'rgba'`, the default, `'rgb'` and `'gray'` give Mats. `'nv12'` and `'i420'` give frames for a `GFrame`, which is quicker. */
  readonly format?: F;
  /** Whether to take what ffmpeg can make of a damaged file, instead of failing at the damage. Default: false. */
  readonly tolerant?: boolean;
  /** Spaces the frames evenly. Default: their own timestamps, or 30 for numbered images. */
  readonly fps?: number;
  /** Which of several video tracks, from 0. Cover art does not count. Default: 0. */
  readonly track?: number;
  /** The matrix of the file's YUV. Default: what the file states, or else `'bt601'`, though players take HD for `'bt709'`. */
  readonly matrix?: VideoMatrix;
  /** Makes one whole picture of each pair of fields: in all frames, or with `'auto'` in those marked as interlaced. Default: false. */
  readonly deinterlace?: boolean | 'auto';
  /** How long a network source may stay silent, in microseconds. Default: 30 seconds. */
  readonly timeout?: number;
}

type Unset = 'fps' | 'matrix' | 'range';

export type Request = Required<Omit<ReadVideoOptions, Unset>> & Pick<ReadVideoOptions, Unset>;

const OPTIONS: readonly (keyof ReadVideoOptions)[] = [
  ...(['format', 'tolerant', 'start', 'end', 'fps', 'track', 'matrix', 'range'] as const),
  ...(['deinterlace', 'squarePixels', 'toneMap', 'timeout', 'ffmpeg'] as const),
];

export function requestOf(options: unknown): Request {
  const given = checkOptions(options, OPTIONS);
  const option = <T, Default>(
    name: string,
    fallback: Default,
    check: (subject: string, value: unknown) => T,
  ): T | Default => ((given[name] ?? undefined) === undefined ? fallback : check(`readVideo: ${name}`, given[name]));
  const oneOf =
    <const T>(choices: readonly T[]) =>
    (subject: string, value: unknown): T =>
      checkOneOf(subject, value, choices);
  const { start, end } = checkSpan(given.start ?? undefined, given.end ?? undefined);
  return {
    format: option('format', 'rgba' as const, oneOf(Object.keys(PIXEL_FORMATS) as VideoFormat[])),
    tolerant: option('tolerant', false, checkFlag),
    start,
    end,
    fps: checkFps('readVideo: fps', given.fps),
    track: option('track', 0, (subject, value) => checkInteger(subject, value, 0, 9999)),
    matrix: option('matrix', undefined, oneOf(['bt601', 'bt709', 'bt2020'])),
    range: option('range', undefined, oneOf(['limited', 'full'])),
    deinterlace: option('deinterlace', false, oneOf([true, false, 'auto'])),
    squarePixels: option('squarePixels', true, checkFlag),
    toneMap: option('toneMap', true, checkFlag),
    timeout: option('timeout', 30e6, (subject, value) => checkInteger(subject, value, 100_000, 2e9)),
    ffmpeg: commandFor('readVideo', given.ffmpeg),
  };
}

/** Scaling to an even size leaves pixels a little off square, which is not worth blurring them for. */
const NEARLY_SQUARE = 0.01;

/** One side grows, as in a browser, so that no detail is lost. It becomes even, which encoders want. */
export function sizeFor({ squarePixels }: Request, { width, height }: Size, pixelAspect: number): Size {
  if (!squarePixels || Math.abs(pixelAspect - 1) < NEARLY_SQUARE) return { width, height };
  const even = (side: number): number => 2 * Math.round(side / 2);
  return pixelAspect > 1 ? { width: even(width * pixelAspect), height } : { width, height: even(height / pixelAspect) };
}
