import type { Source } from '../../core/sources.js';
import type { SyncPolicy } from '../../graph/position.js';
import type { GFrame, GMat } from '../../graph/values.js';
import type { CompileOptions } from '../compile/options.js';
import type { InputFor, Inputs } from '../ports/types.js';

type StreamInput<V, T = InputFor<V>> =
  T | (() => T | PromiseLike<T>) | Source<T> | (V extends GMat | GFrame ? Iterable<T> : never);

/** For each input: a source, a function that is called once a frame, or a constant. Images may come from any iterable. */
export type StreamInputs<I> = { readonly [Name in keyof I]: StreamInput<I[Name]> };

type IsUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? false : true) : never;

/** What a transform stream takes for these inputs. */
export type Chunk<I> = IsUnion<keyof I> extends false ? InputFor<I[keyof I]> : Inputs<I>;

/** The options of `stream`. */
export interface StreamOptions<Into = unknown> extends CompileOptions {
  /** How many frames to read ahead. Default: 2. */
  readonly queue?: number;
  /** What a full queue does: `'none'`, the default, makes the sources wait, and `'oldest'` drops a frame, as live ones need. */
  readonly drop?: 'none' | 'oldest';
  /** `dropToSync()` matches the frames of several sources by their timestamps. Default: each gives one frame for each result. */
  readonly syncPolicy?: SyncPolicy;
  /** Ends the stream with the code `aborted`. */
  readonly signal?: AbortSignal;
  /** Mats, canvases or YUV frames for results. A frame is then computed only once it is asked for, so each is whole until the next. */
  readonly into?: Into;
}

/** Which frame something belongs to. */
export interface FramePosition {
  /** Its position in the first source, from 0. Dropped frames leave gaps. */
  readonly index: number;
  /** In microseconds: that of the first source whose frame has one, or else `index` at 30 frames a second. */
  readonly timestamp: number;
}

/** The results of one frame. */
export interface StreamResult<Outputs> extends FramePosition {
  /** Those after a `desync` are present only if they are in `desynced`. */
  readonly outputs: Outputs;
  /** The outputs of slow branches that finished since the previous result, each with the frame that it is of. */
  readonly desynced: { readonly [Name in keyof Outputs]?: FramePosition };
}

/** How a stream is doing. Rates and latencies are of the last 1,000 results. */
export interface StreamStats {
  /** Read from the sources. */
  readonly framesIn: number;
  /** Delivered. */
  readonly framesOut: number;
  /** Dropped from a full queue, or by the `syncPolicy`. */
  readonly framesDropped: number;
  /** Results a second. */
  readonly fps: number;
  /** Milliseconds from a frame's arrival to the delivery of its result. */
  readonly latency: { readonly p50: number; readonly p90: number; readonly p99: number; readonly max: number };
}

/** Results in order. It can be read once. Leaving the loop stops the sources and frees everything. */
export interface GStream<Outputs> extends AsyncIterableIterator<StreamResult<Outputs>> {
  /** As of now. */
  readonly stats: StreamStats;
}

/** A stream of results that frames are piped through. */
export interface GTransformStream<In, Outputs> extends TransformStream<In, StreamResult<Outputs>> {
  /** As of now. */
  readonly stats: StreamStats;
}
