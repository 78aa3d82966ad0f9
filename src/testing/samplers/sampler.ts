import { times } from '../../core/collections.js';
import { DEPTH_NAMES, isFloatDepth } from '../../core/depth.js';
import { BORDER_MODES } from '../../ir/forms.js';
import type { Image, Sketch } from '../sketch.js';

/** Draws valid arguments for one op. */
export type Sampler = (sketch: Sketch) => unknown[];

export const INTEGER_DEPTHS = DEPTH_NAMES.filter((depth) => !isFloatDepth(depth));

export const FLOAT_DEPTHS = DEPTH_NAMES.filter(isFloatDepth);

export function matrixOf({ choose }: Sketch, rows: number, columns: number, reach = 1): number[][] {
  return times(rows, () => times(columns, () => choose.real(-reach, reach)));
}

/** Some of the options, so that defaults are tried too. */
export function someOf(sketch: Sketch, options: Readonly<Record<string, () => unknown>>): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(options).flatMap(([name, draw]) => (sketch.choose.oneIn(2) ? [[name, draw()]] : [])),
  );
}

export function borderFor(sketch: Sketch, { meta }: Image): Record<string, unknown> {
  const border = sketch.choose.pick([undefined, ...BORDER_MODES]);
  const value =
    border === 'constant' ? someOf(sketch, { borderValue: () => sketch.numbers(meta.channels, -20, 300) }) : {};
  return border ? { border, ...value } : {};
}

/** The order of a float sum is free. It matters little once the terms are bounded and have one sign. */
export function summable(sketch: Sketch, image: Image): Image {
  if (sketch.options.isolated || !isFloatDepth(image.meta.depth)) return image;
  sketch.isSummingFloats = true;
  return sketch.call('min', sketch.call('abs', image).results[0], 1000).results[0] as Image;
}
