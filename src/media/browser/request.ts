// What readVideo was asked for.
import { checkFinite, checkFlag, checkInteger, checkOneOf, checkOptions, invalid } from '../../core/check.js';
import type { Source } from '../../core/sources.js';
import type { VideoMatrix } from '../info.js';
import { checkFps } from '../rate.js';
import { MATRIX_NAMES } from './colour.js';

/** The options of {@link readVideo}. */
export interface ReadVideoOptions {
  /** Whether to take what there is of a file that is damaged or cut short, instead of failing there. Default: false. */
  readonly tolerant?: boolean;
  /** Leaves out the frames before this timestamp, in microseconds. The others keep theirs. */
  readonly start?: number;
  /** Leaves out the frames from this timestamp on, in microseconds. */
  readonly end?: number;
  /** Spaces the frames evenly. Default: their own timestamps. */
  readonly fps?: number;
  /** Which of several video tracks, from 0. Default: the one that a player would show. */
  readonly track?: number;
  /** The matrix of the file's YUV. Default: what the file states, or else `'bt709'` from 720 rows on and `'bt601'` below. */
  readonly matrix?: VideoMatrix;
  /** The range of the file's YUV. Default: what the file states, or else `'limited'`. */
  readonly range?: 'limited' | 'full';
  /** Whether frames whose pixels are not square are stretched, as in a player. Default: true. */
  readonly squarePixels?: boolean;
  /** Whether HLG and PQ become ordinary video. Default: true. */
  readonly toneMap?: boolean;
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
  const start = given.start === undefined ? -Infinity : checkFinite('readVideo: start', given.start);
  const end = given.end === undefined || given.end === Infinity ? Infinity : checkFinite('readVideo: end', given.end);
  if (end < start) throw invalid('readVideo: end', `at least the start, ${start}`, end);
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
