// Stages: what ops expand into. Each computes one value.
import type { Channels } from '../core/depth.js';
import { showDesc, type Rect, type Size } from '../core/desc.js';
import { showFrame } from '../core/frame.js';
import type { Mat } from '../core/mat.js';
import type { Task } from '../core/task.js';
import type { Expr } from './expr.js';
import type { Extent } from './extents.js';
import type { Reducer, ValueId } from './forms.js';
import { hintedSize, isSameShape, shapesMatch, type FrameShape, type ImageDesc, type Shape } from './shapes.js';
import type { Sizes } from './sizes.js';

export interface ImageMeta extends ImageDesc {
  readonly kind: 'image';
}

export interface ScalarMeta {
  readonly kind: 'scalar';
  readonly channels: Channels;
  /** Its number, where something takes a width or a height from it. */
  readonly extent?: Extent;
}

export interface FrameMeta extends FrameShape {
  readonly kind: 'frame';
}

/** All that is known of a value before a run. */
export type Meta = ImageMeta | ScalarMeta | FrameMeta | HostMeta;

export interface HostMeta {
  readonly kind: 'array' | 'opaque';
}

/** The several results of one op. It exists only in the graph: each part is a value of its own. */
export interface TupleMeta {
  readonly kind: 'tuple';
  readonly parts: Readonly<Record<string, Meta>>;
}

export function showMeta(meta: Meta): string {
  if (meta.kind === 'image') return showDesc({ ...meta, ...hintedSize(meta) });
  if (meta.kind === 'frame') return showFrame({ ...meta, ...hintedSize(meta) });
  return meta.kind === 'scalar' ? `scalar x${meta.channels}` : meta.kind;
}

/** Whether two values have one type, and one size at every size of the inputs. */
export function isSameMeta(a: Meta, b: Meta): boolean {
  return showMeta(a) === showMeta(b) && (!('width' in a) || isSameShape(a, b as Shape));
}

/** The same, where it is an error if they have not. */
export function metasMatch(a: Meta, b: Meta): boolean {
  return showMeta(a) === showMeta(b) && (!('width' in a) || shapesMatch(a, b as Shape));
}

/** The graph node that a stage came from. */
export interface Origin {
  readonly node: number;
  readonly op: string;
  /** Where the user's code built the node. */
  readonly site: { toString(): string };
}

/** The elements that a body is evaluated for. */
export interface Domain extends Shape {
  readonly channels: Channels;
}

interface StageBase {
  /** The value that the stage computes. Its inputs all have smaller ids. */
  readonly id: ValueId;
  readonly origins: readonly Origin[];
  /** Why it stays on the CPU, whichever backend was asked for. */
  readonly staysOnCpu?: string;
}

interface PerElement extends StageBase {
  readonly domain: Domain;
  readonly body: Expr;
}

/** Stores its body at every element. */
export interface MapStage extends PerElement {
  readonly kind: 'map';
  /** The state that it becomes in the next run. Such a stage is never shared, as its buffer changes hands. */
  readonly becomes?: ValueId;
}

/** Combines its body over all pixels, for each channel. Integer sums are exact; `min` and `max` pass over NaN. */
export interface ReduceStage extends PerElement {
  readonly kind: 'reduce';
  readonly reducer: Reducer;
}

/** Stores the running sum of its body along an axis, starting from 0. Along a row, terms join it in pairs, which halves the chain of additions. */
export interface ScanStage extends PerElement {
  readonly kind: 'scan';
  readonly axis: 'x' | 'y';
  /** Makes it a sweep over one channel instead: the least of its body, and of each step's cost plus the result that it starts from. */
  readonly sweep?: Sweep;
}

/** It starts at this offset: in a row above, or else at the pixel to the left, as a sweep's only step. */
export interface SweepStep {
  readonly dx: number;
  readonly dy: number;
  readonly cost: number;
}

export interface Sweep {
  readonly steps: readonly SweepStep[];
  /** The value outside the image, and the most that the body may be. */
  readonly far: number;
}

/**
 * Counts the values of its body, a plain load of one channel, in each tile. Its image has a row for each tile, in row
 * order, and a column for each bin. A value beyond the last bin is not counted.
 */
export interface HistogramStage extends PerElement {
  readonly kind: 'histogram';
  readonly tile: Shape;
  /** The number of tiles in a row of them. */
  readonly across: number;
}

/**
 * Stores the element of a given rank, from 0, among the bytes in a window. Its body is not evaluated: it joins two plain
 * loads, of the window's top left and bottom right corners, which say what is read.
 */
export interface RankStage extends PerElement {
  readonly kind: 'rank';
  readonly rank: number;
}

/** Stores its body, a loop over plain loads along an axis. Floats are joined in another order, which the reference defines. */
export interface WindowStage extends PerElement {
  readonly kind: 'window';
  readonly axis: 'x' | 'y';
}

/** Holds where a weighted sum of boxes, divided by the window's spread, is below the threshold. A tilted box hangs from its corner. */
export interface HaarTest {
  readonly boxes: readonly (Rect & { readonly weight: number })[];
  readonly isTilted: boolean;
  readonly threshold: number;
}

/** Holds where the local binary pattern of 3x3 cells, of which this is the first, is among the set bits of eight words. */
export interface LbpTest {
  readonly cell: Rect;
  readonly subset: readonly number[];
}

/** It adds a whole `vote` to its classifier's sum, and goes on at a later node. */
export interface Branch {
  readonly vote: number;
  readonly next: number;
}

/** It takes the left branch where its test holds. */
export interface CascadeNode {
  readonly test: HaarTest | LbpTest;
  readonly left: Branch;
  readonly right: Branch;
}

/** Decision trees, one after another. It accepts a window whose votes add up to the threshold. */
export interface Classifier {
  readonly nodes: readonly CascadeNode[];
  readonly threshold: number;
}

export interface Cascade {
  readonly window: Size;
  /** With Haar tests, a window is turned down at once unless the standard deviation inside its rim is above 10. */
  readonly isHaar: boolean;
  readonly classifiers: readonly Classifier[];
}

/**
 * Stores 1 at the top left corner of each window of bytes that all classifiers accept, and 0 elsewhere. Windows lie `step`
 * apart, which is 1 or 2, and the one to the right of a window that the first classifier turned down is passed over. Its body
 * is not evaluated: its one load says what is read.
 */
export interface CascadeStage extends PerElement {
  readonly kind: 'cascade';
  readonly cascade: Cascade;
  readonly step: Extent;
}

/** Where a path comes from: the pixel beside, or one of the three above. */
export interface PathStep {
  readonly dx: number;
  readonly dy: 0 | -1;
}

/**
 * Semi-global matching. Each pixel has `labels` neighbouring columns, a multiple of 16, and its body is a plain load of their
 * costs. Along a path, a label costs its own cost plus the cheapest way to it from the pixel before, less that pixel's least
 * cost. It stores the sums over all paths. Everything saturates in `i16`.
 */
export interface PathsStage extends PerElement {
  readonly kind: 'paths';
  readonly labels: number;
  readonly steps: readonly PathStep[];
  /** For moving to the next label, and to any other. */
  readonly penalties: readonly [number, number];
}

/**
 * Stores four `i16` for each pixel of such sums: the last of its cheapest labels, that label's cost, and the costs before and
 * after it, which are 0 for the first and last label. The label is -1 if its cost is saturated, or if one that is not beside it
 * still costs less after `margin` percent are taken off. Its body is not evaluated: its one gather says what is read.
 */
export interface WinnerStage extends PerElement {
  readonly kind: 'winner';
  readonly labels: number;
  /** The labels that count. The rest are saturated. */
  readonly used: number;
  readonly margin: number;
}

/** These have no form as maps, and so stay on the CPU. */
type CpuStage = CascadeStage | PathsStage | WinnerStage;

export type PixelStage = MapStage | ReduceStage | ScanStage | HistogramStage | RankStage | WindowStage | CpuStage;

/** The kinds of stage that a backend may lack. */
export type OptionalKind = Exclude<PixelStage['kind'], 'map' | 'reduce' | CpuStage['kind']>;

/** Whether the body may be rewritten, rather than only naming what the stage reads. */
export function hasFreeBody({ kind }: Stage): boolean {
  return kind === 'map' || kind === 'reduce' || kind === 'scan' || kind === 'scalar';
}

/** An image that is known when compiling. Like an input, it is written to each backend that reads it. */
export interface ConstantStage extends StageBase {
  readonly kind: 'constant';
  readonly pixels: Mat;
}

/** Arithmetic on scalars, done by the executor between kernels. */
export interface ScalarStage extends StageBase {
  readonly kind: 'scalar';
  readonly channels: Channels;
  readonly body: Expr;
}

/**
 * Gets a Mat for each image, a `number[]` for each scalar, and other values as they are. It fills all of `output` if its
 * result is an image, and otherwise returns the result. The Mats are on loan, and their rows are padded to a multiple of
 * 16 pixels.
 */
export type HostFunction = (inputs: readonly unknown[], output: Mat | undefined, context: HostContext) => unknown;

/** What a host stage knows of its run. */
export interface HostContext {
  readonly sizes: Sizes;
  /** Runs a graph with the options of the one that this stage is in. */
  readonly runGraph: (graph: object, inputs: Readonly<Record<string, unknown>>) => Task<Record<string, unknown>>;
}

/** TypeScript, for what is inherently irregular. */
export interface HostStage extends StageBase {
  readonly kind: 'host';
  readonly inputs: readonly ValueId[];
  /** Absent if it has no form for the CPU. */
  readonly run: HostFunction | undefined;
  /** Whether `run` may return a promise, which is then awaited. */
  readonly isAsync?: boolean;
  /** Whether `run` returns a task, which may pause. */
  readonly isTask?: boolean;
  /** Whether it may get the caller's own Mats, which saves copies. It then needs no padding, writes none, and throws only before it writes. */
  readonly takesAnyRows?: boolean;
  /** Whether it only hands results to the caller, which on a GPU is no fallback to the CPU. */
  readonly isDelivery?: boolean;
  /** If it ends a loop, the value that starts it. */
  readonly repeatsFrom?: ValueId;
  /** What runs in its place on one backend. */
  readonly native?: NativeCode;
}

/** A user's own code for one backend, which alone knows what else is in it. */
export interface NativeCode {
  readonly backend: string;
  /** What messages call that backend. */
  readonly platform: string;
  /** As the user wrote it. */
  readonly source: string;
}

export type Stage = PixelStage | ScalarStage | HostStage | ConstantStage;

export function isPixelStage(stage: Stage): stage is PixelStage {
  return 'domain' in stage;
}

/** Each origin once, in the order of the graph. */
export function mergeOrigins(origins: readonly Origin[]): Origin[] {
  return [...new Map(origins.map((origin) => [origin.node, origin])).values()].sort((a, b) => a.node - b.node);
}
