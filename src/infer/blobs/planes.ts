// The stages of a blob, arranged so that they become one kernel. Planes lie below each other, so that kernel goes through the
// image once for each, and could keep no few rows of a resized image that they all shared.
import { cached, times } from '../../core/collections.js';
import type { Channels } from '../../core/depth.js';
import type { Expr } from '../../ir/expr.js';
import { plus, product } from '../../ir/extents.js';
import { byChannel, type ImageRef, type Position } from '../../ir/language.js';
import { isSameShape, type Area, type Shape } from '../../ir/shapes.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { isLight, seeThrough } from './see-through.js';

/** Whether a tensor has a plane for each channel, or keeps the channels of a pixel together. */
export type Layout = 'nchw' | 'nhwc';

interface Recipe {
  /** Of one plane. */
  readonly blob: Shape;
  /** The part of it that the resized image fills. */
  readonly area: Area;
  readonly layout: Layout;
  /** For each channel of the blob, that of the image. */
  readonly sources: readonly number[];
  /** Whether an element of the resized image is made of at most four. */
  readonly hasFewTaps: boolean;
  readonly resize: (image: ImageRef) => ImageRef;
  readonly borderOf: (channel: number) => Expr;
  readonly normalise: (pixel: Expr, channel: number) => Expr;
}

/** Reads one channel of the resized image. */
type Sampler = (x: Expr, y: Expr, channel: number) => Expr;

function samplerFor(stages: StageBuilder, src: ImageRef, { layout, sources, hasFewTaps, resize }: Recipe): Sampler {
  const isCheap = isLight(stages, src.id);
  // On a CPU each plane resizes its own channel. A costly image is better resized once, in its own kernel.
  if (!stages.isGpu && isCheap && layout === 'nchw' && sources.length > 1) {
    const planes = new Map<number, ImageRef>();
    for (const channel of sources) {
      const plane = (): ImageRef =>
        stages.map(
          src.desc({ channels: 1 }),
          seeThrough(stages, src.channel(channel), () => true),
        );
      cached(planes, channel, () => resize(plane()));
    }
    return (x, y, channel) => (planes.get(channel) as ImageRef).sample(x, y);
  }
  const firstOwn = stages.list.values.length;
  const resized = resize(src);
  // A GPU fetches the taps of each element sooner than it stores anything between.
  const mayEnter = (image: number): boolean => stages.isGpu && hasFewTaps && (isCheap || image >= firstOwn);
  return (x, y, channel) => seeThrough(stages, resized.sample(x, y, channel), mayEnter);
}

export function layOut(stages: StageBuilder, src: ImageRef, recipe: Recipe): ImageRef {
  const { blob, area, layout, sources, borderOf, normalise } = recipe;
  const { width, height } = blob;
  const count = sources.length as Channels;
  const sample = samplerFor(stages, src, recipe);

  function elementAt({ x, y }: Position, channel: number): Expr {
    const value = normalise(sample(x.sub(area.x), y.sub(area.y), sources[channel]), channel);
    if (isSameShape(area, blob)) return value;
    const border = normalise(borderOf(channel), channel);
    const across = x.ge(area.x).and(x.lt(plus(area.x, area.width)));
    const down = y.ge(area.y).and(y.lt(plus(area.y, area.height)));
    return down.select(across.select(value, border), border);
  }

  if (layout === 'nhwc')
    return stages.map({ width, height, depth: 'f32', channels: count }, (position) =>
      byChannel(times(count, (channel) => elementAt(position, channel))),
    );
  return stages.map({ width, height: product(height, count), depth: 'f32', channels: 1 }, ({ x, y }) => {
    const choose = (choices: readonly Expr[]): Expr =>
      choices.reduceRight((below, own, plane) => y.lt(product(height, plane + 1)).select(own, below));
    const rows = times(count, (plane) => y.sub(product(height, plane)));
    // A GPU computes every choice, so there they share their positions.
    return choose(rows.map((row, plane) => elementAt({ x, y: stages.isGpu ? choose(rows) : row }, plane)));
  });
}
