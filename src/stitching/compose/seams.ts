// Shares the small surface out among the photographs. Each in turn is cut into the mosaic of those before it.
import { times } from '../../core/collections.js';
import type { Rect } from '../../core/desc.js';
import { Mat } from '../../core/mat.js';
import type { ComposeSettings } from '../options.js';
import { pause } from '../program.js';
import type { ExecutionOptions } from '../types.js';
import { cheapestCut, FORCED } from './cut.js';
import { sidesOfThings } from './moving-things.js';
import { unionOf } from './rects.js';
import { NEW_EDGE, NEW_ONLY, OLD_EDGE, seamCosts, type SeamCosts } from './seam-costs.js';
import type { Sketch } from './sketch.js';

/** The colours so far, as a sketch has them, and whose they are. Its columns wrap around, which only a full circle needs. */
class Mosaic {
  readonly #pixels: Float32Array;
  readonly #owners: Int32Array;

  constructor(readonly rect: Rect) {
    this.#pixels = new Mat({ ...rect, depth: 'f32', channels: 4 }).data;
    this.#owners = new Mat({ ...rect, depth: 'i32', channels: 1 }).data.fill(-1);
  }

  under(rect: Rect): Mat<'f32', 4> {
    const part = new Mat({ ...rect, depth: 'f32', channels: 4 });
    this.#eachRun(rect, (own, at, length) => part.data.set(this.#pixels.subarray(4 * own, 4 * (own + length)), 4 * at));
    return part;
  }

  add(owner: number, rect: Rect, { data }: Mat<'f32', 4>, taken: Uint8Array): void {
    const [pixels, owners] = [this.#pixels, this.#owners];
    this.#eachRun(rect, (own, at, length) => {
      for (let from = 0, to = 0; from < length; from = ++to) {
        while (to < length && taken[at + to] !== 0) to++;
        if (to === from) continue;
        owners.fill(owner, own + from, own + to);
        pixels.set(data.subarray(4 * (at + from), 4 * (at + to)), 4 * (own + from));
      }
    });
  }

  shareOf(owner: number, rect: Rect): Mat<'u8', 1> {
    const [share, owners] = [new Mat({ ...rect, depth: 'u8', channels: 1 }), this.#owners];
    this.#eachRun(rect, (own, at, length) => {
      for (const end = at + length; at < end; at++, own++) share.data[at] = owners[own] === owner ? 255 : 0;
    });
    return share;
  }

  /** `visit` gets where a run of pixels starts here, and where in `rect`. */
  #eachRun({ x, y, width, height }: Rect, visit: (own: number, at: number, length: number) => void): void {
    const period = this.rect.width;
    const start = (((x - this.rect.x) % period) + period) % period;
    const first = Math.min(width, period - start);
    for (let row = 0; row < height; row++) {
      const own = (y - this.rect.y + row) * period;
      visit(own + start, row * width, first);
      if (first < width) visit(own, row * width + first, width - first);
    }
  }
}

/** What each pixel of a moving thing pays for being on the wrong side. It outweighs a seam around a small one. */
const THING_PULL = 64;

/** Each gives 1 for the pixels that the sketch gets. */
const CHOOSERS: Readonly<Record<ComposeSettings['seams'], (given: SeamCosts) => Uint8Array>> = {
  voronoi: ({ zones, old, fresh }) => zones.data.map((_, at) => +(fresh.data[4 * at + 3] > old.data[4 * at + 3])),
  graph_cut(given) {
    const [zones, things, sides] = [given.zones.data, given.things.data, sidesOfThings(given)];
    const { x, y, width, height } = given.overlap;
    const [costs, pulls] = times(2, () => new Int32Array(width * height));
    const startOf = (row: number): number => (y + row) * given.zones.width + x;
    for (let row = 0, own = 0; row < height; row++) {
      costs.set(given.costs.data.subarray(startOf(row), startOf(row) + width), own);
      for (let at = startOf(row), end = at + width; at < end; at++, own++)
        pulls[own] =
          zones[at] === OLD_EDGE ? FORCED : zones[at] === NEW_EDGE ? -FORCED : THING_PULL * sides[things[at]];
    }
    const [cut, taken] = [cheapestCut({ width, height, costs, pulls }), new Uint8Array(zones.length)];
    for (let row = 0; row < height; row++) taken.set(cut.subarray(row * width, (row + 1) * width), startOf(row));
    for (let at = 0; at < zones.length; at++) if (zones[at] === NEW_ONLY) taken[at] = 1;
    return taken;
  },
};

/** For each sketch, 255 at the pixels that are its own. */
export async function sharesOf(
  sketches: readonly Sketch[],
  gains: readonly Mat<'f32', 3>[],
  period: number,
  seams: ComposeSettings['seams'],
  execution: ExecutionOptions,
): Promise<Mat<'u8', 1>[]> {
  const all = unionOf(sketches.map(({ rect }) => rect));
  const mosaic = new Mosaic({ ...all, width: period || all.width });
  for (const [index, { rect, pixels }] of sketches.entries()) {
    const old = mosaic.under(rect);
    const costs = { old, ...(await seamCosts({ old, pixels, gains: gains[index] }, execution)) };
    mosaic.add(index, rect, costs.fresh, CHOOSERS[seams](costs));
    await pause(execution);
  }
  return times(sketches.length, (index) => mosaic.shareOf(index, sketches[index].rect));
}
