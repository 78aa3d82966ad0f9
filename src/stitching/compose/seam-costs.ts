// What a seam would cost at each pixel, between the mosaic so far and one more sketch. In the pixel language.
import { times } from '../../core/collections.js';
import type { Rect } from '../../core/desc.js';
import type { Mat } from '../../core/mat.js';
import { image } from '../../graph/args.js';
import { defineMultiOp } from '../../graph/define-op.js';
import { GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { byChannel, type ImageRef } from '../../ir/language.js';
import { sumOf } from '../../ops/support/convolve.js';
import { connectedComponents } from '../../ops/vision/regions/components.js';
import { boundingRect } from '../../ops/vision/shapes/measures.js';
import { GComputation } from '../../runtime/computation.js';
import { linkSampling } from '../../stages/links.js';
import { program } from '../program.js';
import { enlarged } from './project.js';
import { CELL, overSquare } from './sketch.js';

/** The pixels that leave no choice. Both see one that is `OLD_EDGE` or `NEW_EDGE`, but it is in the rim of the other. */
export const [NEW_ONLY, OLD_EDGE, NEW_EDGE] = [1, 2, 3];

export interface SeamCosts {
  /** The mosaic under the sketch, and the sketch after its gains. */
  readonly old: Mat<'f32', 4>;
  readonly fresh: Mat<'f32', 4>;
  readonly zones: Mat<'u8', 1>;
  /** Above 0 in the overlap alone, and the bounds of that. */
  readonly costs: Mat<'u16', 1>;
  readonly overlap: Rect;
  /** Numbers the patches in which the two show different things, from 1. */
  readonly things: Mat<'i32', 1>;
}

/** Colours that differ by more, in levels, are not the same thing. */
const DIFFERENT = 24;

/** A thing fills so many pixels of a square of 25, which the sliver along an edge that is a little off does not. */
const SOLID = 20;

/** What it costs to stray from the middle of an overlap to its edge, in levels of difference. */
const OFF_CENTRE = 6;

const rgbOf = (src: ImageRef): Expr[] => times(3, (channel) => src.channel(channel));

/** A position in a sketch, among the cells of its gains. */
export const inCells = (position: Expr): Expr =>
  position
    .to('f32')
    .add(0.5)
    .mul(1 / CELL)
    .sub(0.5);

const BYTES = { depth: 'u8', channels: 1 } as const;

const costsOp: (...args: GMat[]) => {
  fresh: GMat<'f32', 4>;
  zones: GMat<'u8', 1>;
  costs: GMat<'u16', 1>;
  changed: GMat<'u8', 1>;
} = defineMultiOp({
  name: 'seamCosts',
  links: [linkSampling],
  args: { old: image, pixels: image, gains: image },
  returns: { fresh: 'image', zones: 'image', costs: 'image', changed: 'image' },
  format: ({ old }) => ({ fresh: old, zones: BYTES, costs: { ...BYTES, depth: 'u16' }, changed: BYTES }),
  size: ({ old }) => old,
  define({ old, pixels, gains }, stages) {
    const bytes = old.desc(BYTES);
    const gain = enlarged(stages, gains, old, inCells, inCells);
    const evened = rgbOf(pixels).map((level, channel) => level.mul(gain.channel(channel)).min(255));
    const fresh = stages.map(old, byChannel([...evened, pixels.channel(3)]));
    const [before, now] = [old.channel(3), pixels.channel(3)];
    const isShared = before.gt(0).and(now.gt(0));
    const yields = (sight: Expr, to: Expr): Expr => sight.lt(to.min(1));
    const shared = yields(now, before).select(OLD_EDGE, yields(before, now).select(NEW_EDGE, 0));
    const zones = stages.map(bytes, isShared.select(shared, now.gt(0).select(NEW_ONLY, 0)));

    const gaps = rgbOf(old).map((level, channel) => level.sub(fresh.channel(channel)));
    const distance = sumOf(gaps.map((gap) => gap.mul(gap)))
      .mul(1 / 3)
      .sqrt();
    const difference = stages.map(bytes, isShared.select(distance, 0));
    const differs = stages.map(bytes, difference.value.gt(DIFFERENT).select(1, 0));
    const solid = stages.map(bytes, overSquare(stages, differs, 'add', 2).ge(SOLID).select(1, 0));
    const changed = stages.map(bytes, isShared.select(overSquare(stages, solid, 'max', 4), 0));

    // Blending reaches past a seam, so what differs nearby counts too. One plain break is worse than a long, faint one.
    const near = overSquare(stages, difference, 'add', 2)
      .to('f32')
      .mul(1 / 25)
      .max(difference.value.to('f32'));
    const [inOld, inNew] = [before, now].map((sight) => sight.sub(1).max(1e-3));
    const offCentre = inOld.sub(inNew).abs().div(inOld.add(inNew));
    const cost = near
      .mul(near.mul(1 / 32).add(1))
      .add(offCentre.mul(OFF_CENTRE))
      .add(constant(1, 'f32'));
    return {
      fresh,
      zones,
      costs: stages.map(old.desc({ ...BYTES, depth: 'u16' }), isShared.select(cost.mul(4), 0)),
      changed,
    };
  },
});

export const seamCosts = program(() => {
  const [old, pixels, gains] = [new GMat('f32', 4), new GMat('f32', 4), new GMat('f32', 3)];
  const { changed, ...rest } = costsOp(old, pixels, gains);
  return new GComputation(
    { old, pixels, gains },
    { ...rest, overlap: boundingRect(rest.costs), things: connectedComponents(changed).labels },
  );
});
