// Measures one place where four squares meet.
//
// The image around it stays the same under a half turn, whatever the perspective, the blur and the camera's response curve. So the
// corner is the centre about which opposite pixels differ least.
import type { Point } from '../../../core/desc.js';
import type { Mat } from '../../../core/mat.js';

/** A corner in the pixels of the whole image, with the steps to the next one along each of the board's axes. */
export interface Junction extends Point {
  readonly u: Point;
  readonly v: Point;
}

export interface Centre extends Point {
  /** Of the pyramid, on which it was measured. */
  readonly level: number;
  /** The variance of its place, up to a factor. */
  readonly doubt: number;
  /** The share of the window's variance that a half turn changes. */
  readonly asymmetry: number;
}

/** The most pixels that a window reaches, on its level. */
const RADIUS = 7;
/** A patch has a rim of one pixel for the gradients. */
const SIDE = 2 * RADIUS + 3;
const MIDDLE = (RADIUS + 1) * (SIDE + 1);

/** The share of a square that a window reaches into. The outer squares of many boards are cut to half their width. */
const REACH = 0.32;
/** A corner is judged on the last level on which its squares are this wide, and it is this far from the image's border. */
const [LEAST_WIDTH, LEAST_MARGIN] = [12, 5];
/** The edge of a shadow across a corner makes about this much. */
const MOST_ASYMMETRY = 0.22;
/** A step of this many pixels is the last. What is left after it is several times less. */
const PRECISION = 0.04;

export const areaOf = (u: Point, v: Point): number => u.x * v.y - u.y * v.x;
export const lengthOf = ({ x, y }: Point): number => Math.sqrt(x * x + y * y);

/** Of its squares, across their narrower way. */
export const widthOf = ({ u, v }: Junction): number => Math.abs(areaOf(u, v)) / Math.max(lengthOf(u), lengthOf(v));

/** Between pixels, and clamped to the image. */
function levelAt({ data, stride, width, height }: Mat, x: number, y: number): number {
  const across = Math.min(Math.max(x, 0), width - 1.001),
    down = Math.min(Math.max(y, 0), height - 1.001);
  const at = (down | 0) * stride + (across | 0),
    share = across - (across | 0);
  const upper = data[at] + share * (data[at + 1] - data[at]);
  const lower = data[at + stride] + share * (data[at + stride + 1] - data[at + stride]);
  return upper + (down - (down | 0)) * (lower - upper);
}

export class JunctionFinder {
  readonly #levels: readonly Mat[];
  readonly #patch = new Float64Array(SIDE * SIDE);
  /** Half of the window, as offsets in the patch. */
  readonly #offsets = new Int32Array(SIDE * SIDE);
  readonly #weights = new Float64Array(SIDE * SIDE);
  #count = 0;
  #reachX = 0;
  #reachY = 0;

  constructor(levels: readonly Mat[]) {
    this.#levels = levels;
  }

  /**
   * By how much the squares towards `u + v` and `-u - v` are lighter than the other two, at the shares `a` and `b` of the steps. It is 0
   * unless both are well to one side of both the others.
   */
  contrastAt(junction: Junction, a: number, b: number, level: number): number {
    const { x, y, u, v } = junction;
    const mat = this.#levels[level],
      scale = 1 / (1 << level);
    const shrink = Math.min(Math.max(this.#marginOf(junction), 0) / (a * lengthOf(u) + b * lengthOf(v)), 1);
    const sumX = shrink * (a * u.x + b * v.x),
      sumY = shrink * (a * u.y + b * v.y),
      gapX = shrink * (a * u.x - b * v.x),
      gapY = shrink * (a * u.y - b * v.y);
    const first = levelAt(mat, (x + sumX) * scale, (y + sumY) * scale),
      third = levelAt(mat, (x - sumX) * scale, (y - sumY) * scale),
      second = levelAt(mat, (x + gapX) * scale, (y + gapY) * scale),
      fourth = levelAt(mat, (x - gapX) * scale, (y - gapY) * scale);
    const contrast = (first + third - second - fourth) / 2;
    const spread = (Math.abs(first - third) + Math.abs(second - fourth)) / 2;
    return spread < 0.55 * Math.abs(contrast) ? contrast : 0;
  }

  /** 1 if all along a step from a corner, the image is lighter towards `side` than opposite by more than `least`. -1 if darker, else 0. */
  edgeSign(from: Point, step: Point, side: Point, least: number, level: number): number {
    const mat = this.#levels[level],
      scale = 1 / (1 << level);
    let sign = 0;
    for (let share = 0.25; share < 0.8; share += 0.125) {
      const x = from.x + share * step.x,
        y = from.y + share * step.y;
      const rise =
        levelAt(mat, (x + side.x) * scale, (y + side.y) * scale) -
        levelAt(mat, (x - side.x) * scale, (y - side.y) * scale);
      sign ||= rise > 0 ? 1 : -1;
      if (!(sign * rise > least)) return 0;
    }
    return sign;
  }

  /** The corner near a guess, if there is one. A guess that is `isRough` is first improved on the next level, which sees farther. */
  near(guess: Junction, isRough: boolean): Centre | undefined {
    const { u, v } = guess;
    if (this.#marginOf(guess) < 0) return undefined;
    const level = this.#levelFor(guess);
    const rough = isRough && this.#centreOn(Math.min(level + 1, this.#levels.length - 1), guess, 0.4, 0.2);
    if (rough && !(rough.asymmetry < 1.5 * MOST_ASYMMETRY)) return undefined;
    const start = rough || guess;
    const centre = this.#centreOn(level, { x: start.x, y: start.y, u, v }, REACH, level > 0 ? 0.15 : PRECISION);
    if (!centre || !(centre.asymmetry < MOST_ASYMMETRY)) return undefined;
    const miss = { x: centre.x - guess.x, y: centre.y - guess.y };
    const share = Math.max(Math.abs(areaOf(miss, u)), Math.abs(areaOf(miss, v))) / Math.abs(areaOf(u, v));
    return share < (isRough ? 0.4 : 0.2) ? centre : undefined;
  }

  /** Goes down the pyramid for as long as that makes the place more certain, which for a blurred or noisy corner is not to the end. */
  sharpened(found: Centre, { u, v }: Junction): Point {
    let best = found;
    for (let level = found.level - 1; level >= 0; level--) {
      const centre = this.#centreOn(level, { x: best.x, y: best.y, u, v }, REACH, PRECISION);
      if (!centre || !(centre.doubt < best.doubt)) break;
      best = centre;
    }
    if (best === found && found.level > 0)
      best = this.#centreOn(found.level, { x: best.x, y: best.y, u, v }, REACH, PRECISION) ?? best;
    return { x: best.x, y: best.y };
  }

  #marginOf({ x, y }: Point): number {
    const { width, height } = this.#levels[0];
    return Math.min(x, y, width - 1 - x, height - 1 - y);
  }

  #levelFor(junction: Junction): number {
    const level = 31 - Math.clz32(Math.min(widthOf(junction) / LEAST_WIDTH, this.#marginOf(junction) / LEAST_MARGIN));
    return Math.min(Math.max(level, 0), this.#levels.length - 1);
  }

  /** The part of a disc that lies within `share` of the squares, and within the image. */
  #chooseWindow(level: number, { x, y, u, v }: Junction, share: number): void {
    const { width, height } = this.#levels[level];
    const scale = 1 / (1 << level);
    const reachAlong = (place: number, length: number, extent: number): number =>
      Math.floor(Math.min(RADIUS, Math.max(share * extent * scale, 1), place * scale - 1, length - 2 - place * scale));
    const reachX = (this.#reachX = reachAlong(x, width, Math.abs(u.x) + Math.abs(v.x)));
    const reachY = (this.#reachY = reachAlong(y, height, Math.abs(u.y) + Math.abs(v.y)));
    const most = share * scale * Math.abs(areaOf(u, v));
    let count = 0;
    for (let dy = 0; dy <= reachY && reachX > 0; dy++) {
      for (let dx = dy === 0 ? 1 : -reachX; dx <= reachX; dx++) {
        const squared = dx * dx + dy * dy;
        const isInSquares = Math.abs(dx * u.y - dy * u.x) <= most && Math.abs(dx * v.y - dy * v.x) <= most;
        if (squared > RADIUS * RADIUS || !(isInSquares || squared <= 2)) continue;
        this.#offsets[count] = dy * SIDE + dx;
        this.#weights[count++] = 1 - (0.7 * squared) / (RADIUS * RADIUS);
      }
    }
    this.#count = count;
  }

  #readPatch(mat: Mat, x: number, y: number): void {
    const { data, stride, width, height } = mat;
    const patch = this.#patch,
      reachX = this.#reachX + 1,
      reachY = this.#reachY + 1;
    const left = Math.floor(x) - reachX,
      top = Math.floor(y) - reachY;
    const isInside = left >= 0 && top >= 0 && left + 2 * reachX + 1 < width && top + 2 * reachY + 1 < height;
    const shareX = x - Math.floor(x),
      shareY = y - Math.floor(y);
    for (let row = 0; row <= 2 * reachY; row++) {
      let to = MIDDLE + (row - reachY) * SIDE - reachX;
      if (!isInside) {
        for (let dx = -reachX; dx <= reachX; dx++) patch[to++] = levelAt(mat, x + dx, y + row - reachY);
        continue;
      }
      let from = (top + row) * stride + left;
      let before = data[from] + shareY * (data[from + stride] - data[from]);
      for (const end = to + 2 * reachX; to <= end; to++) {
        const upper = data[++from];
        const after = upper + shareY * (data[from + stride] - upper);
        patch[to] = before + shareX * (after - before);
        before = after;
      }
    }
  }

  /** By Gauss and Newton's method, until a step is shorter than `precision` pixels of the level. */
  #centreOn(level: number, start: Junction, share: number, precision: number): Centre | undefined {
    this.#chooseWindow(level, start, share);
    const patch = this.#patch,
      offsets = this.#offsets,
      weights = this.#weights,
      count = this.#count,
      scale = 1 << level;
    if (count < 4) return undefined;
    const farthest = Math.max(this.#reachX, this.#reachY) + 1;
    let x = start.x / scale,
      y = start.y / scale;
    for (let round = 1; ; round++) {
      this.#readPatch(this.#levels[level], x, y);
      let xx = 0,
        xy = 0,
        yy = 0,
        pullX = 0,
        pullY = 0;
      for (let at = 0; at < count; at++) {
        const here = MIDDLE + offsets[at],
          there = MIDDLE - offsets[at];
        const slopeX = patch[here + 1] - patch[here - 1] - patch[there + 1] + patch[there - 1];
        const slopeY = patch[here + SIDE] - patch[here - SIDE] - patch[there + SIDE] + patch[there - SIDE];
        const weight = weights[at];
        const miss = 2 * weight * (patch[here] - patch[there]);
        xx += weight * slopeX * slopeX;
        xy += weight * slopeX * slopeY;
        yy += weight * slopeY * slopeY;
        pullX += slopeX * miss;
        pullY += slopeY * miss;
      }
      const determinant = xx * yy - xy * xy;
      const stepX = (yy * pullX - xy * pullY) / determinant,
        stepY = (xx * pullY - xy * pullX) / determinant;
      x -= stepX;
      y -= stepY;
      if (!(Math.abs(x - start.x / scale) < farthest && Math.abs(y - start.y / scale) < farthest)) return undefined;
      if (round === 10 || stepX * stepX + stepY * stepY < precision * precision)
        return this.#judged(x * scale, y * scale, level);
    }
  }

  /** Of the patch that was read last. Noise is left out of the gradients by multiplying opposite ones, rather than squaring each. */
  #judged(x: number, y: number, level: number): Centre {
    const patch = this.#patch,
      offsets = this.#offsets,
      count = this.#count;
    let xx = 0,
      xy = 0,
      yy = 0,
      odd = 0,
      sum = 0,
      squares = 0;
    for (let at = 0; at < count; at++) {
      const here = MIDDLE + offsets[at],
        there = MIDDLE - offsets[at];
      const hereX = patch[here + 1] - patch[here - 1],
        hereY = patch[here + SIDE] - patch[here - SIDE],
        thereX = patch[there - 1] - patch[there + 1],
        thereY = patch[there - SIDE] - patch[there + SIDE];
      xx += hereX * thereX;
      xy += (hereX * thereY + hereY * thereX) / 2;
      yy += hereY * thereY;
      const gap = patch[here] - patch[there],
        both = patch[here] + patch[there];
      odd += gap * gap;
      sum += both;
      squares += both * both;
    }
    const determinant = xx * yy - xy * xy;
    // Rounding to bytes is noise too, even where it happens to be symmetric.
    const noise = odd / count + 1 / 6;
    return {
      x,
      y,
      level,
      doubt: xx > 0 && determinant > 0 ? (noise * (xx + yy) * (1 << (2 * level))) / determinant : Infinity,
      asymmetry: odd / (odd + squares - (sum * sum) / count),
    };
  }
}
