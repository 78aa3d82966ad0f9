// The passes over a photograph at full size, in the pixel language. A claim is a score above the number of the tile that made it,
// and the highest gets a pixel. So every pixel that some photograph covers has one owner, whatever the small shares missed.
import { times } from '../../core/collections.js';
import type { Channels } from '../../core/depth.js';
import { flag, image, oneOf, scalar } from '../../graph/args.js';
import { defineMultiOp, defineOp } from '../../graph/define-op.js';
import { GMat, GScalar } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { quotientUp } from '../../ir/extents.js';
import { byChannel, type ImageRef, type ScalarRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { pyrUp, reduced } from '../../ops/filters/pyramids.js';
import { sub } from '../../ops/elementwise/arithmetic.js';
import { convolveSeparable, sumOf } from '../../ops/support/convolve.js';
import { WARP_INTERPOLATIONS, type WarpInterpolation } from '../../ops/support/interpolate.js';
import { boundingRect } from '../../ops/vision/shapes/measures.js';
import { GComputation } from '../../runtime/computation.js';
import { linkSampling } from '../../stages/links.js';
import { unitOf } from '../photographs.js';
import { program, programs } from '../program.js';
import { enlarged, projected, PROJECTION, projectionPorts, type Projection } from './project.js';
import { inCells } from './seam-costs.js';

const TILE_BITS = 20;

/** A difference of many more levels than this is another thing, and not another exposure, so it should not fade into its surroundings. */
const USUAL_DIFFERENCE = 16;

const ownerIn = (claims: ImageRef): Expr => claims.value.and(2 ** TILE_BITS - 1);

/** `tile` has its number, and those of the first and the last tile of its photograph. */
const isOwn = (claims: ImageRef, tile: ScalarRef): Expr => ownerIn(claims).eq(tile.parts[0].to('i32'));
const isKin = (claims: ImageRef, { parts: [, first, last] }: ScalarRef): Expr =>
  ownerIn(claims)
    .ge(first.to('i32'))
    .and(ownerIn(claims).le(last.to('i32')));

const CLAIMS = { claims: image, tile: scalar };
const TILE = { ...PROJECTION, gains: image, canvas: image, ...CLAIMS };
const INTERPOLATION = oneOf(WARP_INTERPOLATIONS);

type Tile = Projection & Readonly<Record<'gains' | 'canvas', ImageRef>> & { readonly interpolation: WarpInterpolation };

const claimPorts = (): { claims: GMat; tile: GScalar } => ({
  claims: new GMat('i32', 1),
  tile: new GScalar({ channels: 3 }),
});

const tilePorts = (): ReturnType<typeof projectionPorts> &
  ReturnType<typeof claimPorts> &
  Record<'gains' | 'canvas', GMat> => ({
  ...projectionPorts(),
  gains: new GMat('f32', 3),
  canvas: new GMat(),
  ...claimPorts(),
});

/** A small image of the sketch's, at the tile's size. */
function fromSketch(
  stages: StageBuilder,
  small: ImageRef,
  given: Tile,
  placed = (position: Expr): Expr => position,
): ImageRef {
  const { columns, rows } = given;
  return enlarged(
    stages,
    small,
    given.canvas,
    (x) => placed(columns.sample(x, 0, 2)),
    (y) => placed(rows.sample(0, y, 2)),
  );
}

/** The photograph as the canvas would store it, and 1 where it is. */
function exposed(stages: StageBuilder, given: Tile): { levels: ImageRef; covered: ImageRef } {
  const { canvas, gains, interpolation } = given;
  const { colour, isCovered } = projected(stages, given, canvas, interpolation);
  const gain = fromSketch(stages, gains, given, inCells);
  const unit = unitOf(canvas);
  const levels = stages.map(
    canvas,
    byChannel(times(canvas.channels, (at) => colour(at).mul(gain.channel(at)).mul(unit))),
  );
  return { levels, covered: stages.map(canvas.desc({ depth: 'u8', channels: 1 }), isCovered.select(1, 0)) };
}

const layOp: (...args: unknown[]) => Record<'canvas' | 'claims', GMat> = defineMultiOp({
  name: 'layPhotograph',
  links: [linkSampling],
  args: { ...TILE, share: image, interpolation: INTERPOLATION },
  returns: { canvas: 'image', claims: 'image' },
  format: ({ canvas, claims }) => ({ canvas, claims }),
  size: ({ canvas }) => canvas,
  define(args, stages) {
    const { canvas, claims, share, tile } = args;
    const { levels, covered } = exposed(stages, args);
    const score = fromSketch(stages, share, args).value.to('i32');
    const claim = covered.value.eq(1).select(score.shl(TILE_BITS).or(tile.parts[0].to('i32')), 0);
    const highest = stages.map(claims, claim.max(claims.value));
    return { canvas: stages.map(canvas, isOwn(highest, tile).select(levels.value, canvas.value)), claims: highest };
  },
});

/** Puts a photograph on the canvas, at the pixels where its claim is the highest so far. */
export const laying = programs((interpolation: WarpInterpolation) => {
  const ports = { ...tilePorts(), share: new GMat('u8', 1) };
  return new GComputation(ports, layOp(...Object.values(ports), interpolation));
});

const ownOp: (...args: unknown[]) => GMat<'u8', 1> = defineOp({
  name: 'ownPixels',
  args: CLAIMS,
  format: () => ({ depth: 'u8', channels: 1 }),
  define: ({ claims, tile }) => isOwn(claims, tile).select(1, 0),
});

/** The bounds of the pixels that a tile has kept. */
export const bounding = program(() => {
  const ports = claimPorts();
  return new GComputation(ports, { own: boundingRect(ownOp(ports.claims, ports.tile)) });
});

const everyOther = (stages: StageBuilder, src: ImageRef): ImageRef =>
  stages.map(src.desc({ width: quotientUp(src.width, 2), height: quotientUp(src.height, 2) }), ({ x, y }) =>
    src.sample(x.mul(2), y.mul(2)),
  );

/** On every other pixel, it reaches as far as the filter of a pyramid. */
const BELL = [0.25, 0.5, 0.25];

const compareOp: (...args: unknown[]) => Record<'sums' | 'shares', GMat<'f32'>> = defineMultiOp({
  name: 'comparePhotograph',
  links: [linkSampling],
  args: { ...TILE, interpolation: INTERPOLATION },
  returns: { sums: 'image', shares: 'image' },
  format: ({ canvas }) => ({
    sums: { depth: 'f32', channels: (canvas.channels + 1) as Channels },
    shares: { depth: 'f32', channels: 3 },
  }),
  size: ({ canvas }) => ({ width: quotientUp(canvas.width, 2), height: quotientUp(canvas.height, 2) }),
  define(args, stages) {
    const { tile } = args;
    const isOthers = (claims: ImageRef): Expr => claims.value.gt(0).and(isKin(claims, tile).not());
    // Differences only shape the wide bands, so a quarter of the pixels tell them. Shares count every pixel, since a part may be thin.
    const [canvas, claims, columns, rows] = [args.canvas, args.claims, args.columns, args.rows].map((src) =>
      everyOther(stages, src),
    );
    const { levels, covered } = exposed(stages, { ...args, canvas, columns, rows });
    const gaps = times(canvas.channels, (at) => levels.channel(at).sub(canvas.channel(at)).to('f32'));
    const surprise = sumOf(gaps.map((gap) => gap.mul(gap))).mul(
      1 / (canvas.channels * (USUAL_DIFFERENCE * unitOf(canvas)) ** 2),
    );
    const weight = isOthers(claims)
      .and(covered.value.eq(1))
      .select(constant(1, 'f32').div(surprise.add(1)), 0);
    const sums = stages.map(
      canvas.desc({ depth: 'f32', channels: (canvas.channels + 1) as Channels }),
      byChannel([...gaps.map((gap) => gap.mul(weight)), weight]),
    );
    const filter = { horizontal: BELL, vertical: BELL, border: sums.border('reflect_101'), type: 'f32' } as const;
    const shares = [isOwn(args.claims, tile), isKin(args.claims, tile), isOthers(args.claims)].map((test) =>
      reduced(stages, stages.map(args.claims.desc({ depth: 'u8' }), test.select(255, 0))),
    );
    return {
      sums: stages.map(sums, convolveSeparable(stages, sums, filter)),
      shares: stages.map(
        sums.desc({ channels: 3 }),
        byChannel(shares.map(({ value }) => value.to('f32').mul(1 / 255))),
      ),
    };
  },
});

/** The first level of the pyramids in bands.ts. */
export const comparing = programs((interpolation: WarpInterpolation) => {
  const ports = tilePorts();
  return new GComputation(ports, compareOp(...Object.values(ports), interpolation));
});

const correctOp: (...args: unknown[]) => GMat = defineOp({
  name: 'correctPhotograph',
  links: [linkSampling],
  args: { canvas: image, ...CLAIMS, correction: image },
  format: ({ canvas }) => canvas,
  size: ({ canvas }) => canvas,
  define: ({ canvas, claims, tile, correction }, stages) =>
    stages.map(canvas, ({ x, y }) =>
      canvas.value.to('f32').add(isOwn(claims, tile).select(correction.sample(x, y), 0)),
    ),
});

/** Adds the blended bands to a tile's own pixels. The finest is the tile's alone, and so is minus its own next level. */
export const correcting = program(() => {
  const ports = { canvas: new GMat(), ...claimPorts(), blended: new GMat(), own: new GMat() };
  const { canvas, claims, tile, blended, own } = ports;
  return new GComputation(ports, { canvas: correctOp(canvas, claims, tile, pyrUp(sub(blended, own))) });
});

const deliverOp: (...args: unknown[]) => { panorama: GMat<'u8' | 'u16'>; mask: GMat<'u8', 1> } = defineMultiOp({
  name: 'deliverPanorama',
  args: { canvas: image, claims: image, withAlpha: flag },
  returns: { panorama: 'image', mask: 'image' },
  format: ({ canvas, withAlpha }) => ({
    panorama: { depth: canvas.depth, channels: (canvas.channels + +withAlpha) as Channels },
    mask: { depth: 'u8', channels: 1 },
  }),
  define({ canvas, claims, withAlpha }, stages) {
    const mask = claims.value.gt(0).select(255, 0);
    const parts = [
      ...times(canvas.channels, (at) => canvas.channel(at)),
      ...(withAlpha ? [mask.mul(unitOf(canvas))] : []),
    ];
    return { panorama: stages.map(canvas.desc({ channels: parts.length as Channels }), byChannel(parts)), mask };
  },
});

export const delivering = programs((withAlpha: boolean) => {
  const [canvas, claims] = [new GMat(), new GMat('i32', 1)];
  return new GComputation({ canvas, claims }, deliverOp(canvas, claims, withAlpha));
});
