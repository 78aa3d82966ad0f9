// Burt and Adelson's blending, in which each band of frequencies is mixed over a width that suits it.
//
// Blending is linear, so it is done on each photograph's difference from the mosaic with hard seams, and then added to that. Where
// photographs agree, the result is exact. A difference is 0 on the photograph's own pixels, known where it overlaps others, and
// continued beyond its edge by its mean at each level, so that an edge never shows, however narrow the overlap.
import { times } from '../../core/collections.js';
import type { Channels } from '../../core/depth.js';
import type { Rect, Size } from '../../core/desc.js';
import { Mat } from '../../core/mat.js';
import { image } from '../../graph/args.js';
import { defineMultiOp, defineOp } from '../../graph/define-op.js';
import { GMat } from '../../graph/values.js';
import { byChannel, positionIn } from '../../ir/language.js';
import { pyrDown, pyrUp } from '../../ops/filters/pyramids.js';
import { GComputation } from '../../runtime/computation.js';
import { linkSampling } from '../../stages/links.js';
import { LEAST_SIDE, program } from '../program.js';
import type { ExecutionOptions } from '../types.js';
import { atLeast } from './rects.js';

/** One level of a photograph's Gaussian pyramids. */
export interface Level {
  /** The weighted differences, and their weight. */
  readonly sums: Mat<'f32'>;
  /** How much is the tile's own, how much is its photograph's, and how much is the others'. */
  readonly shares: Mat<'f32'>;
}

/** Added to a weight that may be 0. */
const TINY = 1e-9;

const fewer = ({ channels }: { readonly channels: number }): { depth: 'f32'; channels: Channels } => ({
  depth: 'f32',
  channels: (channels - 1) as Channels,
});

const addOp: (...args: GMat[]) => Record<'difference' | 'totals', GMat<'f32'>> = defineMultiOp({
  name: 'addBand',
  links: [linkSampling],
  args: { sums: image, shares: image, totals: image, coarser: image },
  returns: { difference: 'image', totals: 'image' },
  format: ({ sums }) => ({ difference: fewer(sums), totals: sums }),
  size: ({ sums }) => sums,
  define({ sums, shares, totals, coarser }, stages) {
    const [{ x, y }, colours] = [positionIn(sums), sums.channels - 1];
    const [own, kin, others] = times(3, (at) => shares.channel(at));
    const factor = others.div(kin.add(others).add(TINY).mul(sums.channel(colours).add(TINY)));
    const difference = stages.map(
      sums.desc(fewer(sums)),
      byChannel(times(colours, (at) => sums.channel(at).mul(factor))),
    );
    const band = times(colours, (at) =>
      difference
        .channel(at)
        .sub(coarser.sample(x, y, at))
        .mul(own),
    );
    return { difference, totals: stages.map(sums, totals.value.add(byChannel([...band, own]))) };
  },
});

const collapseOp: (...args: GMat[]) => GMat<'f32'> = defineOp({
  name: 'collapseBand',
  links: [linkSampling],
  args: { totals: image, coarser: image },
  format: ({ totals }) => fewer(totals),
  size: ({ totals }) => totals,
  define({ totals, coarser }) {
    const [{ x, y }, colours] = [positionIn(totals), totals.channels - 1];
    const weight = totals.channel(colours).add(TINY);
    return byChannel(
      times(colours, (at) =>
        totals
          .channel(at)
          .div(weight)
          .add(coarser.sample(x, y, at)),
      ),
    );
  },
});

const halving = program(() => {
  const [sums, shares] = times(2, () => new GMat());
  return new GComputation({ sums, shares }, { sums: pyrDown(sums), shares: pyrDown(shares) });
});

const adding = program(() => {
  const [sums, shares, totals, coarser] = times(4, () => new GMat());
  return new GComputation({ sums, shares, totals, coarser }, addOp(sums, shares, totals, pyrUp(coarser)));
});

const collapsing = program(() => {
  const [totals, coarser] = times(2, () => new GMat());
  return new GComputation({ totals, coarser }, { blended: collapseOp(totals, pyrUp(coarser)) });
});

const floats = ({ width, height }: Size, channels: number): Mat<'f32'> =>
  new Mat({ width, height, depth: 'f32', channels: channels as Channels });

/** The next photograph's part may be this much larger. */
const ROOM = 1.25;

/** The weighted sums of all photographs' bands, from level 1 on. Rectangles are in the canvas, in multiples of `2 ** count`. */
export class Bands {
  readonly #totals: readonly Mat<'f32'>[];
  readonly #spare = new Map<string, Float32Array>();

  constructor(
    { width, height }: Size,
    readonly colours: number,
    readonly count: number,
    readonly execution: ExecutionOptions,
  ) {
    this.#totals = times(count, (at) =>
      floats({ width: (width >> (at + 1)) + LEAST_SIDE, height: (height >> (at + 1)) + LEAST_SIDE }, colours + 1),
    );
  }

  /** `compare` fills level 1. Returns the photograph's difference there. */
  async add(rect: Rect, compare: (into: Level) => Promise<unknown>): Promise<Mat<'f32'>> {
    const levels: Level[] = [];
    for (let level = 1; level <= this.count; level++) {
      const finer = levels.at(-1);
      const [width, height] = [finer?.sums.width ?? rect.width, finer?.sums.height ?? rect.height].map(
        (side) => (side + 1) >> 1,
      );
      const [size, filled] = [this.#rectAt(rect, level), { x: 0, y: 0, width, height }];
      const sums = this.#scratch(`sums ${level}`, size, this.colours + 1);
      const shares = this.#scratch(`shares ${level}`, size, 3);
      if (width < size.width || height < size.height) for (const { data } of [sums, shares]) data.fill(0);
      const into = { sums: sums.roi(filled), shares: shares.roi(filled) };
      await (finer ? halving(finer, this.execution, into) : compare(into));
      levels.push({ sums, shares });
    }
    let coarser = this.#aboveTop(rect);
    for (let level = this.count; level > 0; level--) {
      const totals = this.#totalsAt(rect, level);
      const difference = level > 1 ? this.#scratch(`band ${level}`, totals) : floats(totals, this.colours);
      await adding({ ...levels[level - 1], totals, coarser }, this.execution, { totals, difference });
      coarser = difference;
    }
    return coarser;
  }

  /** The blend of all differences at level 1, once they have been added. The next call writes over it. */
  async collapse(rect: Rect): Promise<Mat<'f32'>> {
    let coarser = this.#aboveTop(rect);
    for (let level = this.count; level > 0; level--) {
      const totals = this.#totalsAt(rect, level);
      const blended = this.#scratch(`band ${level}`, totals);
      await collapsing({ totals, coarser }, this.execution, { blended });
      coarser = blended;
    }
    return coarser;
  }

  /** Memory that one photograph leaves to the next, since each few new images set off a full collection. */
  #scratch(use: string, { width, height }: Size, channels = this.colours): Mat<'f32'> {
    const length = width * height * channels;
    const kept = this.#spare.get(use);
    const data = kept && kept.length >= length ? kept : new Float32Array(Math.ceil(ROOM * length));
    this.#spare.set(use, data);
    return new Mat({ width, height, depth: 'f32', channels: channels as Channels }, data.subarray(0, length));
  }

  /** Zeros. A size like the top level's would take a build. */
  #aboveTop(rect: Rect): Mat<'f32'> {
    const { width, height } = this.#rectAt(rect, this.count + 1);
    return floats({ width: width + 1, height: height + 1 }, this.colours);
  }

  #rectAt({ x, y, width, height }: Rect, level: number): Rect {
    return atLeast({ x: x >> level, y: y >> level, width: width >> level, height: height >> level }, LEAST_SIDE);
  }

  #totalsAt(rect: Rect, level: number): Mat<'f32'> {
    return this.#totals[level - 1].roi(this.#rectAt(rect, level));
  }
}
