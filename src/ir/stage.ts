// Stages: what ops expand into. Each computes one value.
import type { Channels } from '../core/depth.js';
import { showDesc, type MatDesc, type Size } from '../core/desc.js';
import type { Mat } from '../core/mat.js';
import type { Expr } from './expr.js';
import type { ValueId } from './forms.js';

export interface ImageMeta extends MatDesc {
  readonly kind: 'image';
}

export interface ScalarMeta {
  readonly kind: 'scalar';
  readonly channels: Channels;
}

/** All that is known of a value before a run. */
export type Meta = ImageMeta | ScalarMeta | { readonly kind: 'array' | 'opaque' };

export function showMeta(meta: Meta): string {
  if (meta.kind === 'image') return showDesc(meta);
  return meta.kind === 'scalar' ? `scalar x${meta.channels}` : meta.kind;
}

/** The graph node that a stage came from. */
export interface Origin {
  readonly node: number;
  readonly op: string;
  /** Where the user's code built the node. */
  readonly site: { toString(): string };
}

/** The elements that a body is evaluated for. */
export interface Domain extends Size {
  readonly channels: Channels;
}

interface StageBase {
  /** The value that the stage computes. Its inputs all have smaller ids. */
  readonly id: ValueId;
  readonly origins: readonly Origin[];
}

/** `map` stores its body at every element. `sum` adds it up for each channel: integers exactly, floats as doubles. */
export interface PixelStage extends StageBase {
  readonly kind: 'map' | 'sum';
  readonly domain: Domain;
  readonly body: Expr;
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
export type HostFunction = (inputs: readonly unknown[], output: Mat | undefined) => unknown;

/** TypeScript, for what is inherently irregular. */
export interface HostStage extends StageBase {
  readonly kind: 'host';
  readonly inputs: readonly ValueId[];
  readonly run: HostFunction;
}

export type Stage = PixelStage | ScalarStage | HostStage;

export function isPixelStage(stage: Stage): stage is PixelStage {
  return stage.kind === 'map' || stage.kind === 'sum';
}

/** Each origin once, in the order of the graph. */
export function mergeOrigins(origins: readonly Origin[]): Origin[] {
  return [...new Map(origins.map((origin) => [origin.node, origin])).values()].sort((a, b) => a.node - b.node);
}
