// Between the forms in which OpenCV keeps the maps of `remap`.
import { INT_MIN } from '../../core/depth.js';
import { showFormat, type PixelFormat } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { flag, image, oneOf, optional, withDefault, type Arg } from '../../graph/args.js';
import { defineMultiOp, type ImageFormat } from '../../graph/define-op.js';
import type { ImageOperand } from '../../graph/operands.js';
import type { GMat } from '../../graph/values.js';
import type { Expr } from '../../ir/expr.js';
import { byChannel, type ImageRef } from '../../ir/language.js';
import { FRACTION_BITS, STEPS } from '../support/interpolate.js';

/** The signature of {@link convertMaps}. */
export interface ConvertMaps {
  (
    map1: ImageOperand,
    map2: ImageOperand | null | undefined,
    type: '32fc1',
  ): [mapX: GMat<'f32', 1>, mapY: GMat<'f32', 1>];
  (map1: ImageOperand, map2: ImageOperand | null | undefined, type: '32fc2'): [map: GMat<'f32', 2>];
  (
    map1: ImageOperand,
    map2: ImageOperand | null | undefined,
    type: '16sc2',
    options: {
      /** Whether `'16sc2'` rounds to whole positions, and leaves out the image of fractions. Default: false. */
      readonly nnInterpolation: true;
    },
  ): [nearest: GMat<'i16', 2>];
  (
    map1: ImageOperand,
    map2: ImageOperand | null | undefined,
    type: '16sc2',
    options?: {
      /** Whether `'16sc2'` rounds to whole positions, and leaves out the image of fractions. Default: false. */
      readonly nnInterpolation?: false;
    },
  ): [whole: GMat<'i16', 2>, fractions: GMat<'u16', 1>];
}

/** For each format of the first map, those of the second. */
const PARTNERS: Readonly<Record<string, readonly string[] | undefined>> = {
  f32x1: ['f32x1'],
  f32x2: ['absent'],
  i16x2: ['u16x1', 'i16x1', 'absent'],
};

const secondMap: Arg<ImageRef | undefined> = {
  parse: (subject, value, caller) => optional(image).parse(subject, value ?? undefined, caller),
};

function checkMaps(map1: ImageFormat, map2: ImageFormat | undefined): void {
  const [first, second] = [showFormat(map1), map2 ? showFormat(map2) : 'absent'];
  const partners = PARTNERS[first];
  if (!partners) throw mismatch('type_mismatch', 'map1', Object.keys(PARTNERS).join(' or '), first);
  if (!partners.includes(second))
    throw mismatch('type_mismatch', 'map2', `${partners.join(' or ')} where map1 is ${first}`, second);
}

function formatsOf({ type, nnInterpolation }: { type: string; nnInterpolation: boolean }): PixelFormat[] {
  const coordinate = { depth: 'f32', channels: 1 } as const;
  if (type !== '16sc2') return type === '32fc1' ? [coordinate, coordinate] : [{ ...coordinate, channels: 2 }];
  const whole = { depth: 'i16', channels: 2 } as const;
  return nnInterpolation ? [whole] : [whole, { depth: 'u16', channels: 1 }];
}

function positionsIn(map1: ImageRef, map2: ImageRef | undefined): Expr[] {
  if (map2 && map1.channels === 1) return [map1.value, map2.value];
  return [0, 1].map((axis) => {
    const whole = map1.channel(axis).to('f32');
    const fraction = map2?.value.shr(axis * FRACTION_BITS).and(STEPS - 1);
    return fraction ? whole.add(fraction.to('f32').mul(1 / STEPS)) : whole;
  });
}

/** NaN stays outside every image. */
const rounded = (position: Expr): Expr => position.gt(INT_MIN).select(position.to('i32'), INT_MIN);

/**
 * Converts maps between two `f32` images (`'32fc1'`), one of two channels (`'32fc2'`), and OpenCV's fixed point (`'16sc2'`): whole
 * positions in `i16`, and a second image with their 32nds, which `nnInterpolation` rounds away. `map2` is null for a single map.
 *
 * @opencv `convertMaps`, which it equals bit for bit.
 * @example convertMaps(floats, floats, '16sc2')
 */
export const convertMaps: ConvertMaps = defineMultiOp({
  name: 'convertMaps',
  args: { map1: image, map2: secondMap, type: oneOf(['32fc1', '32fc2', '16sc2']) },
  options: { nnInterpolation: withDefault(flag, false) },
  returns: 'images',
  count: (args) => formatsOf(args).length,
  format(args) {
    checkMaps(args.map1, args.map2);
    return formatsOf(args);
  },
  define({ map1, map2, type, nnInterpolation }) {
    const position = positionsIn(map1, map2);
    if (type !== '16sc2') return type === '32fc1' ? position : [byChannel(position)];
    if (nnInterpolation) return [byChannel(position.map(rounded))];
    const steps = position.map((each) => rounded(each.mul(STEPS)));
    const [across, down] = steps.map((each) => each.and(STEPS - 1));
    return [byChannel(steps.map((each) => each.shr(FRACTION_BITS))), down.shl(FRACTION_BITS).or(across)];
  },
});
