// Where a frame lies in its source. Streams tell it, and `timestamp`, `seqId` and `dropToSync` link in what reads it.
import type { Graph } from './graph.js';

/** Of one frame of one source. */
export interface InputPosition {
  /** The inputs that the source feeds. */
  readonly names: readonly string[];
  readonly index: number;
  readonly timestamp: number | undefined;
}

/** Of one run of a stream, and of each frame in it. */
export interface RunPosition {
  readonly index: number;
  readonly timestamp: number;
  readonly held: readonly InputPosition[];
}

/** Under this key a stream puts the {@link RunPosition} among the inputs of a run. */
export const STREAM_POSITION = /* @__PURE__ */ Symbol();

export const positions: { addPorts?: (graph: Graph) => Graph } = {};

/** A frame that a stream keeps as it is until it is released. */
export interface SourceFrame extends InputPosition {
  readonly value: unknown;
  readonly release: () => void;
}

/** Gives the next frame of one source; nothing once the stream ends. */
export type ReadFrame = () => Promise<SourceFrame | undefined>;

/** Gives one frame of each source, and releases and counts those that it passes over. */
export type Align = (
  sources: readonly ReadFrame[],
  counts: { framesIn: number; framesDropped: number },
) => Promise<(SourceFrame | undefined)[]>;

/** How a stream keeps several sources in step. `dropToSync` makes one. */
export interface SyncPolicy {
  /** How far apart the timestamps of one result's frames may be, in microseconds. */
  readonly tolerance: number;
  /** @internal */
  readonly align: Align;
  /** Refuses inputs that arrive together in the chunks of a transform stream. @internal */
  readonly checkChunk: (names: readonly string[]) => void;
}
