// The size that `resize` is asked for, and what follows from it.
import { checkFinite, checkRecord, invalid, isObject } from '../../core/check.js';
import { roundHalfEven } from '../../core/depth.js';
import type { Size } from '../../core/desc.js';
import type { Arg } from '../../graph/args.js';
import { hasValue } from '../../graph/composite.js';
import { eachMember, extentOfSide, movingSize, parseSide, type Side } from '../../graph/geometry-args.js';
import type { NumberOperand } from '../../graph/operands.js';
import { isGValue } from '../../graph/values.js';
import { greater, lesser, monotonic, type Extent } from '../../ir/extents.js';
import type { Shape } from '../../ir/shapes.js';

/** Factors for the width and the height. */
export interface Scale {
  readonly fx: number;
  readonly fy: number;
}

/** A width or a height. The other side keeps the aspect ratio. */
export type OneSide =
  | { readonly width: NumberOperand; readonly height?: undefined }
  | { readonly width?: undefined; readonly height: NumberOperand };

export const FITS = ['fill', 'contain', 'cover', 'inside', 'outside'] as const;

/**
 * How an image meets a size of another aspect ratio, by sharp's names. `fill` stretches it. `inside` makes it as large as fits,
 * and `contain` then centres that on a border. `outside` makes it as small as covers, and `cover` then keeps the centre.
 */
export type Fit = (typeof FITS)[number];

/** The same, where either may come from the graph. */
export type ScaleOperand = Readonly<Record<keyof Scale, NumberOperand>>;

export type Target = Scale | Partial<Record<keyof Size, Side>>;

export const target: Arg<Target> = {
  parse(subject, value, caller): ReturnType<Arg<Target>['parse']> {
    if (!isObject(value) || isGValue(value)) return movingSize.parse(subject, value, caller);
    const sides = (['width', 'height'] as const).filter((key) => value[key] !== undefined);
    if (!('fx' in value || 'fy' in value)) {
      if (sides.length !== 1) return movingSize.parse(subject, value, caller);
      // A misspelt side would pass for one that is left out.
      if (Object.keys(value).some((key) => key !== 'width' && key !== 'height'))
        throw invalid(subject, 'a width, a height or both', value);
      return { [sides[0]]: parseSide(subject, value, sides[0], caller) };
    }
    const record = checkRecord(subject, value);
    if ('width' in record || 'height' in record) throw invalid(subject, 'a size or factors, not both', value);
    const [fx, fy] = ['fx', 'fy'].map((key) => {
      const factor = checkFinite(`${subject}.${key}`, record[key]);
      if (factor <= 0) throw invalid(`${subject}.${key}`, 'positive', factor);
      return factor;
    });
    return { fx, fy };
  },
  pins: (value) => isObject(value) && !isGValue(value) && ('fx' in value || 'fy' in value) && hasValue(value),
  typical: { fx: 1, fy: 1 },
  vary: (parsed, standIn) => ('fx' in (parsed as Target) ? parsed : eachMember(parsed, standIn)),
};

/** `side * to / from`, and at least 1. */
function inProportion(side: Extent, to: Extent, from: Extent): Extent {
  return monotonic('proportion', [side, to, from], (a, b, c) => Math.max(Math.round((a * b) / c), 1));
}

/** `scaled` is the size of the whole image after resampling, and `result` that after padding or cropping it. */
export function shapesFor(src: Shape, wanted: Target, fit: Fit): { scaled: Shape; result: Shape } {
  const alone = (shape: Shape): ReturnType<typeof shapesFor> => ({ scaled: shape, result: shape });
  if ('fx' in wanted) {
    const by = (side: Extent, factor: number): Extent =>
      monotonic('scaled', [side, factor], (a, b) => roundHalfEven(a * b));
    return alone({ width: by(src.width, wanted.fx), height: by(src.height, wanted.fy) });
  }
  const [width, height] = [wanted.width, wanted.height].map((side) => (side === undefined ? side : extentOfSide(side)));
  if (width === undefined)
    return alone({ width: inProportion(src.width, height as Extent, src.height), height: height as Extent });
  if (height === undefined) return alone({ width, height: inProportion(src.height, width, src.width) });
  const box = { width, height };
  if (fit === 'fill') return alone(box);
  const pick = fit === 'inside' || fit === 'contain' ? lesser : greater;
  const scaled = {
    width: pick(width, inProportion(src.width, height, src.height)),
    height: pick(height, inProportion(src.height, width, src.width)),
  };
  return fit === 'inside' || fit === 'outside' ? alone(scaled) : { scaled, result: box };
}
