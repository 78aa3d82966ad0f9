import type { Depth } from '../../core/depth.js';
import type { Image, Sketch } from '../sketch.js';
import { INTEGER_DEPTHS, someOf, summable, type Sampler } from './sampler.js';

/** Two operands of which at least one is an image, in either order. */
function operands(sketch: Sketch, a: Image, depths?: readonly Depth[]): unknown[] {
  const reach = sketch.choose.pick([4, 300, 70_000]);
  const b = sketch.choose.oneIn(3)
    ? sketch.scalar(a.meta.channels, -reach, reach)
    : sketch.like(a, depths && { depths });
  return sketch.choose.oneIn(3) ? [b, a] : [a, b];
}

function arithmetic(sketch: Sketch, more: (a: Image) => Record<string, unknown> = () => ({})): unknown[] {
  const a = sketch.image();
  if (!sketch.choose.oneIn(3)) return [...operands(sketch, a), more(a)];
  return [...operands(sketch, a, [sketch.depth()]), { depth: sketch.depth(), ...more(a) }];
}

const binary: Sampler = (sketch) => operands(sketch, sketch.image());

function line(sketch: Sketch, { meta }: Image): Record<string, unknown> {
  return someOf(sketch, {
    alpha: () => sketch.scalar(meta.channels, -2, 2),
    beta: () => sketch.scalar(meta.channels, -9, 9),
  });
}

export const CORE_SAMPLERS: Readonly<Record<string, Sampler>> = {
  add: (sketch) => arithmetic(sketch),
  sub: (sketch) => arithmetic(sketch),
  mul: (sketch) => arithmetic(sketch, () => someOf(sketch, { scale: () => sketch.scalar(1, -1, 2) })),
  absDiff: binary,
  min: binary,
  max: binary,
  bitwiseXor: (sketch) => operands(sketch, sketch.image({ depths: INTEGER_DEPTHS })),
  addWeighted(sketch) {
    const a = sketch.image();
    const weight = (reach: number): unknown => sketch.scalar(a.meta.channels, -reach, reach);
    return [a, weight(2), sketch.like(a), weight(2), weight(9), someOf(sketch, { depth: () => sketch.depth() })];
  },
  sqrt: (sketch) => [sketch.image()],
  convertTo(sketch) {
    const a = sketch.image();
    return [a, sketch.depth(), line(sketch, a)];
  },
  convertScaleAbs(sketch) {
    const a = sketch.image();
    return [a, line(sketch, a)];
  },
  threshold(sketch) {
    const a = sketch.image();
    const level = (): unknown => sketch.scalar(a.meta.channels, -20, 280);
    return [a, level(), level(), sketch.choose.pick(['tozero', 'trunc', 'tozero_inv', 'binary', 'binary_inv'])];
  },
  countNonZero: (sketch) => [sketch.image({ channels: [1] })],
  mean(sketch) {
    const a = summable(sketch, sketch.image());
    return [a, someOf(sketch, { mask: () => sketch.mask(a) })];
  },
};

/** Ops whose result for a float image depends on the order of a sum. */
export const SUMMING_OPS: readonly string[] = ['mean'];
