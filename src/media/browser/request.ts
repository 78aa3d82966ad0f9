// What readVideo was asked for.
import { checkFlag, checkInteger, checkOneOf, checkOptions } from '../../core/check.js';
import type { Source } from '../../core/sources.js';
import type { VideoMatrix } from '../info.js';
import { checkFps } from '../rate.js';
import { checkSpan, type SharedReadOptions } from '../read-options.js';
import { MATRIX_NAMES } from './colour.js';

/** The options of {@link readVideo}. */
export interface ReadVideoOptions extends SharedReadOptions {
  /** Whether to take what there is of a file that is damaged or cut short, instead of failing there. Default: false. */
  readonly tolerant?: boolean;
  /** Spaces the frames evenly. Default: their own timestamps. */
  readonly fps?: number;
  /** Which of several video tracks, from 0. Default: the one that a player would show. */
  readonly track?: number;
  /** The matrix of the file's YUV. Default: what the file states, or else `'bt709'` from 720 rows on and `'bt601'` below. */
  readonly matrix?: VideoMatrix;
}

/** What {@link readVideo} reads: a `File` or a `Blob`, bytes, a URL, or a stream of bytes or Blobs. */
export type VideoSource =
  Blob | ArrayBuffer | ArrayBufferView | string | URL | Source<Blob | ArrayBuffer | ArrayBufferView>;

export type Request = ReadVideoOptions & Required<Pick<ReadVideoOptions, 'start' | 'end'>>;

export function requestOf(options: unknown): Request {
  const given = checkOptions(options, [
    'tolerant',
    'start',
    'end',
    'fps',
    'track',
    'matrix',
    'range',
    'squarePixels',
    'toneMap',
  ]);
  const { start, end } = checkSpan(given.start, given.end);
  return {
    tolerant: given.tolerant === true,
    start,
    end,
    fps: checkFps('readVideo: fps', given.fps),
    track: given.track === undefined ? undefined : checkInteger('readVideo: track', given.track, 0),
    matrix: given.matrix === undefined ? undefined : checkOneOf('readVideo: matrix', given.matrix, MATRIX_NAMES),
    range:
      given.range === undefined ? undefined : checkOneOf('readVideo: range', given.range, ['limited', 'full'] as const),
    squarePixels: checkFlag('readVideo: squarePixels', given.squarePixels ?? true),
    toneMap: checkFlag('readVideo: toneMap', given.toneMap ?? true),
  };
}
