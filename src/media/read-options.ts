// What `readVideo` takes alike in Node and in a browser.
import { checkFinite, invalid } from '../core/check.js';

/** The options that mean the same in Node and in a browser. */
export interface SharedReadOptions {
  /** Leaves out the frames before this timestamp, in microseconds. The others keep theirs. */
  readonly start?: number;
  /** Leaves out the frames from this timestamp on, in microseconds. */
  readonly end?: number;
  /** The range of the file's YUV. Default: what the file states, or else `'limited'`. */
  readonly range?: 'limited' | 'full';
  /** Whether to stretch frames whose pixels are not square, as a player does. Default: true. */
  readonly squarePixels?: boolean;
  /** Whether to convert HLG and PQ to ordinary video. Without that they look washed out. Default: true. */
  readonly toneMap?: boolean;
}

/** An end that is left out lies at infinity. */
export function checkSpan(first: unknown, last: unknown): { start: number; end: number } {
  const start = first === undefined ? -Infinity : checkFinite('readVideo: start', first);
  const end = last === undefined || last === Infinity ? Infinity : checkFinite('readVideo: end', last);
  if (end < start) throw invalid('readVideo: end', `at least the start, ${start}`, end);
  return { start, end };
}
