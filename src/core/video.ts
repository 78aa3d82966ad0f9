// What streams, their sources and their sinks agree on.
import { invalid, isObject } from './check.js';
import { FuseError } from './errors.js';

/** A frame with its time in microseconds, as in WebCodecs. */
export type Timed<T> = T & { readonly timestamp: number };

/** Frames that bring no timestamps are taken to come at this rate. */
export const DEFAULT_FPS = 30;

export function timestampOf(frame: unknown): number | undefined {
  return isObject(frame) && typeof frame.timestamp === 'number' && Number.isFinite(frame.timestamp)
    ? frame.timestamp
    : undefined;
}

const recyclers = new WeakMap<object, () => void>();

/**
 * Stamps a frame whose source will not touch it again, so that a stream need not copy it to read ahead. `recycle` takes its
 * memory back, which spares the garbage collector most of its work.
 */
export function handedOver<T extends object>(frame: T, timestamp: number, recycle = (): void => undefined): Timed<T> {
  recyclers.set(frame, recycle);
  return Object.assign(frame, { timestamp });
}

/** Nothing for a frame that was not handed over. */
export const recyclerOf = (frame: object): (() => void) | undefined => recyclers.get(frame);

/** For some sources of this package, the same frames in memory that is used again. A stream shows those to nobody. */
export const lenders = new WeakMap<object, object>();

/** A `VideoFrame` or an `ImageBitmap` holds memory until it is closed, and a camera has only a few. */
export function closeFrame(frame: unknown): void {
  if (isObject(frame) && typeof frame.close === 'function') (frame as { close(): void }).close();
}

/** By this method a sink has a stream draw one output, by default its only image, straight to a canvas. Without one, the same Mat serves every frame. */
export const DRAW_INTO = Symbol('draw into');
export const LAGGING = Symbol('lagging');

/** What a sink may ask of a stream. */
export interface Drawing {
  /** The outputs that only some results have. */
  readonly [LAGGING]: readonly string[];
  [DRAW_INTO](output: string | undefined, canvas?: object): void;
}

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || (isObject(signal) && 'aborted' in signal)) return signal as AbortSignal | undefined;
  throw invalid('signal', 'an AbortSignal', signal);
}

export function abortError(what: string, { reason }: AbortSignal): FuseError {
  return new FuseError('aborted', `${what} was aborted`, { cause: reason });
}
