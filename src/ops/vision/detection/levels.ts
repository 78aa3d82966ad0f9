// The levels that a sliding detector searches. How many there are follows from the image and the options, and can be hundreds.
// So one inner graph serves them all: it is built once for any size, and run for each level.
import { checkFinite, invalid } from '../../../core/check.js';
import { roundHalfEven } from '../../../core/depth.js';
import type { PixelFormat, Size } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import type { Mat } from '../../../core/mat.js';
import type { Task } from '../../../core/task.js';
import { image, numeric, type Arg } from '../../../graph/args.js';
import { capture } from '../../../graph/capture.js';
import { defineOp } from '../../../graph/define-op.js';
import { extentOfSide, parseSide, type Side } from '../../../graph/geometry-args.js';
import { GMat, GScalar, type GValue } from '../../../graph/values.js';
import { mapped } from '../../../ir/coordinates.js';
import type { Expr } from '../../../ir/expr.js';
import { minus, type Extent } from '../../../ir/extents.js';
import { below } from '../../../ir/forms.js';
import type { ImageRef } from '../../../ir/language.js';
import type { Shape } from '../../../ir/shapes.js';
import { derived } from '../../../ir/sizes.js';
import type { HostContext } from '../../../ir/stage.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import { descale } from '../../support/convolve.js';

/** A slip such as 1.0001 would take hours. */
const MOST_LEVELS = 2000;

export const scaleStep: Arg<number> = numeric((subject, value) => {
  if (checkFinite(subject, value) <= 1) throw invalid(subject, 'above 1', value);
  return value as number;
}, 2);

/** 1 and each scale that is `factor` times the last, for as long as they fit. */
export function scalesWhile(factor: number, fits: (scale: number, index: number) => boolean): number[] {
  const scales: number[] = [];
  for (let scale = 1; fits(scale, scales.length); scale *= factor) {
    if (scales.push(scale) > MOST_LEVELS)
      throw new FuseError(
        'limit_exceeded',
        `a scale of ${factor} from level to level makes over ${MOST_LEVELS} levels`,
      );
  }
  return scales;
}

const WEIGHT_BITS = 8;

/** The first of the two pixels that each pixel of a level lies between, and the share of the second in 256ths. */
function tapsOf(from: number, to: number): Record<'first' | 'shares', Int32Array> {
  const step = 1 / (to / from);
  const [first, shares] = [new Int32Array(to), new Int32Array(to)];
  for (let at = 0; at < to; at++) {
    const centre = Math.min(Math.max(step * (at + 0.5) - 0.5, 0), from - 1);
    first[at] = centre;
    shares[at] = roundHalfEven((centre - first[at]) * 2 ** WEIGHT_BITS);
  }
  return { first, shares };
}

const blend = (a: Expr, b: Expr, share: Expr): Expr => a.mul(share.mul(-1).add(2 ** WEIGHT_BITS)).add(b.mul(share));

/** Bytes, resized as OpenCV's `INTER_LINEAR_EXACT` does it. */
export function shrunk(stages: StageBuilder, src: ImageRef, size: Shape): ImageRef {
  const down = derived([src.height, size.height], tapsOf);
  const rows = stages.map(src.desc({ height: size.height, depth: 'u16' }), ({ x, y }) => {
    const [first, share] = (['first', 'shares'] as const).map((key) => {
      const entry = derived([down], (taps) => (at: number) => taps[key][at]);
      return mapped(y, entry, below(key === 'first' ? src.height : 2 ** WEIGHT_BITS + 1));
    });
    const [above, under] = [first, first.add(1)].map((row) => src.sample(x, row));
    return under.sub(above).mul(share).add(above.shl(WEIGHT_BITS)).and(0xffff);
  });
  // A pixel and its neighbour are fetched as one.
  const pairs = stages.map(rows.desc({ depth: 'i32' }), rows.value.or(rows.at(1, 0, 'replicate').shl(16)));
  // Code for columns that were known when building would suit only some scales.
  const across = stages.host(
    { kind: 'image', width: size.width, height: 2, depth: 'i32', channels: 1 },
    [],
    (_, output, { sizes }) => {
      const { first, shares } = tapsOf(sizes.of(src.width), sizes.of(size.width));
      const { data, stride } = output as Mat;
      data.set(first);
      data.set(shares, stride);
    },
  ) as ImageRef;
  return stages.map(src.desc({ width: size.width, height: size.height }), ({ x, y }) => {
    const pair = pairs.sample(across.sample(x, 0), y);
    return descale(blend(pair.and(0xffff), pair.shru(16), across.sample(x, 1)), 2 * WEIGHT_BITS).and(255);
  });
}

/** A side below 32 takes a build of its own, so sides are passed with this much more. */
const SIDE_BIAS = 31;

const side: Arg<Side> = { parse: (subject, width, caller) => parseSide(subject, { width }, 'width', caller) };

/** A level's size, and the distance between its windows. */
export interface Level<Length = number> {
  readonly width: Length;
  readonly height: Length;
  readonly step: Length;
}

/** What is computed for each level. */
export interface LevelSpec {
  readonly format: PixelFormat;
  size(level: Shape): Shape;
  define(stages: StageBuilder, src: ImageRef, level: Level<Extent>): ImageRef;
}

export type LevelRunner = (pixels: Mat, level: Level, context: HostContext) => Task<Mat>;

/** `name` is the op's, for errors and reports. */
export function levelRunner(name: string, { depth, channels }: PixelFormat, spec: LevelSpec): LevelRunner {
  const levelOf = (sides: Level<Parameters<typeof extentOfSide>[0]>): Level<Extent> => ({
    width: minus(extentOfSide(sides.width), SIDE_BIAS),
    height: minus(extentOfSide(sides.height), SIDE_BIAS),
    step: extentOfSide(sides.step),
  });
  const op: (...args: GValue[]) => GValue = defineOp({
    name,
    args: { src: image, width: side, height: side, step: side },
    format: () => spec.format,
    size: (args) => spec.size(levelOf(args)),
    define: (args, stages) => spec.define(stages, args.src, levelOf(args)),
  });
  const inputs = { src: new GMat(depth, channels), width: new GScalar(), height: new GScalar(), step: new GScalar() };
  const graph = capture({ inputs: Object.entries(inputs), outputs: [['found', op(...Object.values(inputs))]] });
  return function* (src, { width, height, step }, { runGraph }) {
    const { found } = yield* runGraph(graph, { src, width: width + SIDE_BIAS, height: height + SIDE_BIAS, step });
    return found as Mat;
  };
}

export const scaledSize = ({ width, height }: Size, scale: (side: number) => number): Size => ({
  width: roundHalfEven(scale(width)),
  height: roundHalfEven(scale(height)),
});
