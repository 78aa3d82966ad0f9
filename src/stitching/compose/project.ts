// A photograph on the surface, in the pixel language. Its camera and the surface are inputs, so one build serves them all.
import { times } from '../../core/collections.js';
import { image, scalar } from '../../graph/args.js';
import { GMat, GScalar } from '../../graph/values.js';
import { constant, lift, type Expr } from '../../ir/expr.js';
import { greater, minus } from '../../ir/extents.js';
import { byChannel, positionIn, type ImageRef, type ScalarRef } from '../../ir/language.js';
import type { Shape } from '../../ir/shapes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { interpolated, type WarpInterpolation } from '../../ops/support/interpolate.js';
import { applied } from '../../ops/support/projection.js';
import { coloursOf, hasAlpha, unitOf } from '../photographs.js';

/** See `projectionOf`. The scalars are the rows of the matrix from rays to pixels. */
export const PROJECTION = { photo: image, columns: image, rows: image, toX: scalar, toY: scalar, toZ: scalar };

export type Projection<Image = ImageRef, Scalar = ScalarRef> = Readonly<
  Record<'photo' | 'columns' | 'rows', Image> & Record<'toX' | 'toY' | 'toZ', Scalar>
>;

export function projectionPorts(): Projection<GMat, GScalar> {
  const [toX, toY, toZ] = times(3, () => new GScalar({ channels: 3 }));
  return { photo: new GMat(), columns: new GMat('f32', 3), rows: new GMat('f32', 3), toX, toY, toZ };
}

export interface Projected {
  /** A float on the scale of bytes. A grey photograph has the same in each channel. */
  readonly colour: (channel: number) => Expr;
  readonly isCovered: Expr;
  /** From 0 at the photograph's edge to 1 at its centre. */
  readonly centrality: Expr;
}

/** Interpolation leaves alpha above this level only where it has mixed in next to nothing from a transparent pixel. */
const OPAQUE = 250;

export function projected(
  stages: StageBuilder,
  given: Projection,
  { width, height }: Shape,
  interpolation: WarpInterpolation,
): Projected {
  const { photo, columns, rows, toX, toY, toZ } = given;
  const [shape, unit, last] = [{ width, height }, unitOf(photo), photo.channels - 1];
  const { x, y } = positionIn(shape);
  const [radius, rise] = [rows.sample(0, y, 0), rows.sample(0, y, 1)];
  const [across, down, depth] = [toX, toY, toZ].map(({ parts }) => {
    const [a, b, c] = parts.map((part) => part.to('f32'));
    // These depend on the row alone.
    const row = [radius.mul(a), radius.mul(c), rise.mul(b)];
    return applied([row], [columns.sample(x, 0, 0), columns.sample(x, 0, 1)])[0];
  });
  const nearness = constant(1, 'f32').div(depth);
  const position = [across.mul(nearness), down.mul(nearness)];
  const src = hasAlpha(photo)
    ? stages.map(
        photo,
        byChannel(
          times(photo.channels, (at) =>
            at < last
              ? photo.channel(at)
              : photo
                  .channel(at)
                  .ge(128 * unit)
                  .select(255 * unit, 0),
          ),
        ),
      )
    : photo;
  // Both ways of reading give the same pixels, so the area in hand has no say in the choice.
  const sampling = { interpolation, border: src.border('replicate'), area: Infinity };
  const seen = stages.map(src.desc(shape), interpolated(stages, src, position, sampling));
  const [inX, inY] = [photo.width, photo.height].map((length, axis) => {
    const [from, side] = [position[axis].add(0.5), lift(length, 'f32')];
    return from.min(side.sub(from)).mul(constant(2, 'f32').div(side));
  });
  const isInside = depth.gt(0).and(inX.ge(0)).and(inY.ge(0));
  return {
    colour: (channel) =>
      seen
        .channel(Math.min(channel, coloursOf(photo) - 1))
        .to('f32')
        .mul(1 / unit),
    isCovered: hasAlpha(photo) ? isInside.and(seen.channel(last).ge(OPAQUE * unit)) : isInside,
    centrality: inX.mul(inY),
  };
}

/** Bilinear, where the column in `small` follows from the result's column alone, and the row from its row. */
export function enlarged(
  stages: StageBuilder,
  small: ImageRef,
  shape: Shape,
  columnAt: (x: Expr) => Expr,
  rowAt: (y: Expr) => Expr,
): ImageRef {
  const mixed = (position: Expr, side: keyof Shape, read: (at: Expr) => Expr): Expr => {
    const inside = position.clamp(0, minus(small[side], 1));
    const first = inside
      .floor()
      .to('i32')
      .clamp(0, greater(minus(small[side], 2), 0));
    const [near, far] = [first, first.add(1)].map((at) => read(at).to('f32'));
    return far
      .sub(near)
      .mul(inside.sub(first.to('f32')))
      .add(near);
  };
  const wide = stages.map(small.desc({ width: shape.width, depth: 'f32' }), ({ x, y }) =>
    mixed(columnAt(x), 'width', (column) => small.sample(column, y)),
  );
  return stages.map(wide.desc({ height: shape.height }), ({ x, y }) =>
    mixed(rowAt(y), 'height', (row) => wide.sample(x, row)),
  );
}
