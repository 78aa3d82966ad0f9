// Grows a seed into all the corners that hang together with it. Each is foretold by its neighbours, and then measured in the image.
import type { Point } from '../../../core/desc.js';
import { areaOf, lengthOf, widthOf, type Centre, type Junction, type JunctionFinder } from './junction.js';

/** A corner `column` steps along `u` and `row` steps along `v` from the seed. */
export interface Site extends Junction {
  readonly column: number;
  readonly row: number;
  readonly contrast: number;
  readonly centre: Centre;
}

const WAYS = [
  [1, 0],
  [0, 1],
  [-1, 0],
  [0, -1],
];

const ORIGIN = { x: 0, y: 0 };

/** Narrower squares blur into grey. */
const NARROWEST = 3;
const LEAST_CONTRAST = 1.5;

export const keyOf = (column: number, row: number): number => row * 32749 + column;
export const stepOf = (from: Point, to: Point, factor = 1): Point => ({
  x: factor * (to.x - from.x),
  y: factor * (to.y - from.y),
});

/** How far into the squares their colours are read: near the corner, but past the blur of a pixel. */
const shareFor = (junction: Junction): number => Math.min(Math.max(0.22, 1.5 / widthOf(junction)), 0.5);

function foretold({ x, y, u, v }: Junction, across: number, down: number, step: Point): Junction {
  const axis = stepOf(ORIGIN, step, across + down);
  return { x: x + step.x, y: y + step.y, u: across === 0 ? u : axis, v: across === 0 ? axis : v };
}

export class Lattice {
  readonly sites: Site[] = [];
  readonly #finder: JunctionFinder;
  readonly #byIndex = new Map<number, Site>();
  /** Pixels. Squares that go round in a ring would come up again and again. */
  readonly #taken = new Set<number>();

  constructor(finder: JunctionFinder, seed: Junction) {
    this.#finder = finder;
    const centre = finder.near(seed, true);
    if (centre) this.#add(this.#siteAt(centre, seed, 0, 0));
    for (const from of this.sites) {
      for (const [across, down] of WAYS) {
        const site = !this.at(from.column + across, from.row + down) && this.#neighbourOf(from, across, down);
        if (site) this.#add(site);
      }
    }
  }

  at(column: number, row: number): Site | undefined {
    return this.#byIndex.get(keyOf(column, row));
  }

  /** With the shorter step to a neighbour along each axis, where it has one. */
  framed(junction: Junction, column: number, row: number): Junction {
    const along = (across: number, down: number, known: Point): Point => {
      const [before, after] = [this.at(column - across, row - down), this.at(column + across, row + down)];
      const [back, on] = [before && stepOf(before, junction), after && stepOf(junction, after)];
      return back && on && lengthOf(on) < lengthOf(back) ? on : (back ?? on ?? known);
    };
    return { x: junction.x, y: junction.y, u: along(1, 0, junction.u), v: along(0, 1, junction.v) };
  }

  /**
   * Whether there is another corner after a site: one that was measured with no more than some asymmetry, or squares that go on to
   * alternate where the line leads.
   */
  goesOn(from: Site, across: number, down: number, asymmetry: number): boolean {
    const next = this.at(from.column + across, from.row + down);
    if (next && next.centre.asymmetry < asymmetry) return true;
    const guess = foretold(from, across, down, this.#stepAlong(from, across, down));
    const share = Math.max(shareFor(guess), 0.3);
    return -this.#finder.contrastAt(guess, share, share, from.centre.level) / from.contrast > 0.6;
  }

  #add(site: Site): void {
    const pixel = keyOf(Math.round(site.x), Math.round(site.y));
    if (Math.abs(site.contrast) < LEAST_CONTRAST || this.#taken.has(pixel)) return;
    this.#taken.add(pixel);
    this.sites.push(site);
    this.#byIndex.set(keyOf(site.column, site.row), site);
  }

  #siteAt(centre: Centre, guess: Junction, column: number, row: number): Site {
    const junction = this.framed({ x: centre.x, y: centre.y, u: guess.u, v: guess.v }, column, row);
    const share = shareFor(junction);
    const contrast = this.#finder.contrastAt(junction, share, share, centre.level);
    return { x: centre.x, y: centre.y, u: junction.u, v: junction.v, column, row, contrast, centre };
  }

  #neighbourOf(from: Site, across: number, down: number): Site | undefined {
    const guess = foretold(
      from,
      across,
      down,
      this.#stepBeside(from, across, down) ?? this.#stepAlong(from, across, down),
    );
    if (!(areaOf(guess.u, guess.v) > 0 && widthOf(guess) > NARROWEST)) return undefined;
    // Most guesses hit the corner, which their colours show at once.
    const share = shareFor(guess);
    const isRough = !(-this.#finder.contrastAt(guess, share / 2, share / 2, from.centre.level) / from.contrast > 0.3);
    const centre = (!isRough && this.#finder.near(guess, false)) || this.#finder.near(guess, true);
    if (!centre) return undefined;
    const site = this.#siteAt(centre, guess, from.column + across, from.row + down);
    // The colours change places from one corner to the next.
    const ratio = -site.contrast / from.contrast;
    if (!(ratio > 0.3 && ratio < 3.3)) return undefined;
    const side = stepOf(ORIGIN, across === 0 ? site.u : site.v, share / 2);
    const least = 0.25 * Math.min(Math.abs(from.contrast), Math.abs(site.contrast));
    const sign = this.#finder.edgeSign(from, stepOf(from, site), side, least, centre.level);
    return sign * (across + down) * from.contrast > 0 ? site : undefined;
  }

  /** The same step on a line beside it. */
  #stepBeside({ column, row }: Site, across: number, down: number): Point | undefined {
    for (const side of [1, -1]) {
      const start = this.at(column + side * down, row + side * across);
      const end = start && this.at(start.column + across, start.row + down);
      if (start && end) return stepOf(start, end);
    }
    return undefined;
  }

  /** The last step on its line, turned and stretched as that was. */
  #stepAlong(from: Site, across: number, down: number): Point {
    const { column, row } = from;
    const [last, earlier] = [this.at(column - across, row - down), this.at(column - 2 * across, row - 2 * down)];
    if (!last) return stepOf(ORIGIN, across === 0 ? from.v : from.u, across + down);
    if (!earlier) return stepOf(last, from);
    const [a, b] = [stepOf(earlier, last), stepOf(last, from)];
    const [stretch, turn] = [a.x * b.x + a.y * b.y, areaOf(a, b)].map((each) => each / lengthOf(a) ** 2);
    return { x: stretch * b.x - turn * b.y, y: stretch * b.y + turn * b.x };
  }
}
