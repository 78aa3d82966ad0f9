// What the parsers of detectors' outputs have in common.
import type { Rect, Size } from '../../core/desc.js';
import { mismatch, type FuseError } from '../../core/errors.js';
import { number, optional, size, withDefault } from '../../graph/args.js';
import { aliasOp } from '../../graph/define-op.js';
import { ANY_VALUE } from '../../graph/host-values.js';
import type { OpCall, OpDefinition } from '../../graph/graph.js';
import type { SizeOperand } from '../../graph/geometry-args.js';
import type { Computed } from '../../graph/operands.js';
import { publicCalls, recorded, type PublicCall } from '../../graph/public-call.js';
import { GOpaque, handleFor, isGValue, recipeOf, type GArray } from '../../graph/values.js';
import type { ValueRef } from '../../ir/language.js';
import { partOf, type CheckedArg } from '../../ops/vision/lists.js';
import type { BlobOptions } from '../blobs/blob.js';
import { placing } from '../blobs/way-back.js';
import { checkTensor, numbersOf, showDims, type TensorLike } from '../tensor.js';

/** What a detector found, in three lists of one length. */
export interface Detections {
  /** In whole pixels of the image, and clipped to it. None is empty. */
  readonly boxes: Rect[];
  /** The index of each one's class. */
  readonly labels: number[];
  /** The confidence of each. */
  readonly scores: number[];
}

/** The same in a graph. */
export interface GDetections {
  /** In whole pixels of the image, and clipped to it. None is empty. */
  readonly boxes: GArray<Rect>;
  /** The index of each one's class. */
  readonly labels: GArray<number>;
  /** The confidence of each. */
  readonly scores: GArray<number>;
}

/** What all parsers take. */
export interface ParserOptions {
  /** A detection with less is left out. Default: 0.5. */
  readonly confidenceThreshold?: number;
  /** The options that made the network's blob, for the way back to the image. Default: the blob is the image. */
  readonly blob?: BlobOptions;
}

/** A parser works on a plain tensor too, and then gives its result at once. */
export interface Parser<Options extends ParserOptions> {
  (tensor: TensorLike, imageSize: Size, options?: Options): Detections;
  (
    tensor: GOpaque<TensorLike> | TensorLike,
    imageSize: SizeOperand,
    options?: { readonly [Name in keyof Options]: Name extends 'blob' ? Options[Name] : Computed<Options[Name]> },
  ): GDetections;
}

export interface Numbers {
  readonly dims: readonly number[];
  readonly data: ArrayLike<number>;
}

function checkNumbers(subject: string, value: unknown): Numbers {
  const { dims, data } = checkTensor(subject, value);
  return { dims, data: numbersOf(`${subject}.data`, data) };
}

const tensorArg: CheckedArg<Numbers> = {
  parse(subject, value) {
    if (value instanceof GOpaque) return value as GOpaque;
    const { dims, data } = checkNumbers(subject, value);
    return { dims, data: Float64Array.from(data) };
  },
  check: checkNumbers,
  vary: ANY_VALUE.vary,
};

export const PARSER_ARGS = { tensor: tensorArg, imageSize: size };

export const PARSER_OPTIONS = /* @__PURE__ */ (() => ({
  confidenceThreshold: withDefault(number, 0.5),
  blob: optional(placing),
}))();

export const wrongShape = (expected: string, dims: readonly number[]): FuseError =>
  mismatch('size_mismatch', 'the shape of tensor', expected, showDims(dims));

/** Adds what the image has of a box, unless that is nothing. */
export function addClipped(found: Detections, image: Size, box: Rect, label: number, score: number): void {
  const [x, y] = [Math.max(box.x, 0), Math.max(box.y, 0)];
  const [width, height] = [
    Math.min(box.x + box.width, image.width) - x,
    Math.min(box.y + box.height, image.height) - y,
  ];
  if (!(width > 0 && height > 0)) return;
  found.boxes.push({ x, y, width, height });
  found.labels.push(label);
  found.scores.push(score);
}

/** Makes a host function that gives {@link Detections} give a `GArray` for each list, where it is an op. */
export function withLists(parse: unknown): unknown {
  const { name } = parse as () => void;
  const part: OpDefinition = {
    name,
    infer: () => ({ kind: 'array' }),
    define: ({ whole, key }, stages) =>
      partOf(stages, whole as ValueRef, 'array', (found: Detections) => found[key as keyof Detections]),
  };
  return aliasOp(parse as never, (...args) => {
    const whole = (parse as (...args: unknown[]) => unknown)(...args);
    if (!isGValue(whole)) return whole;
    const { site } = recipeOf(whole) as OpCall<unknown>;
    const listOf = (key: string): unknown =>
      handleFor({ kind: 'array' }, { kind: 'op', op: part, inputs: { whole }, params: { key }, site });
    const lists = { boxes: listOf('boxes'), labels: listOf('labels'), scores: listOf('scores') };
    const [callee, given, , signatures] = publicCalls.get(whole) as PublicCall;
    return recorded(callee, given, lists, signatures);
  });
}
