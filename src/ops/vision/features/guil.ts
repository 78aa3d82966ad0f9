// Guil, González-Linares and Zapata's search for a turned and scaled template. Pairs of edge pixels whose gradients differ by a fixed
// angle are filed by an angle that turning and scaling do not change. Pairs of the template and of the image that are filed alike
// vote for the angle, then for the scale at each angle, and last for the centre at each of those.
import { times } from '../../../core/collections.js';
import type { Point } from '../../../core/desc.js';
import { allocate } from '../../../core/limits.js';
import { rounded } from './hough-space.js';
import { Ballot, degreesOf, withinTurn, type OrientedEdges } from './oriented-edges.js';

export type GuilSettings = Readonly<
  Record<
    | 'dp'
    | 'levels'
    | 'xi'
    | 'angleEpsilon'
    | 'maxBufferSize'
    | 'posThresh'
    | `${'min' | 'max'}${'Angle' | 'Scale'}`
    | `${'angle' | 'scale'}${'Step' | 'Thresh'}`,
    number
  >
>;

/** Where a template's centre is in an image, how it is scaled and turned, and how many pairs of edge pixels say so. */
export interface GuilMatch {
  readonly center: Point;
  readonly scale: number;
  /** In degrees clockwise on the screen. */
  readonly angle: number;
  readonly votes: number;
  readonly scaleVotes: number;
  readonly angleVotes: number;
}

/** The first pixel with its gradient's angle, and the way to it from the second. */
interface Pair {
  readonly x: number;
  readonly y: number;
  readonly angle: number;
  readonly dx: number;
  readonly dy: number;
  readonly length: number;
}

/** Calls `visit` for the positions of the rising `angles` that lie in an arc. */
function forArc(
  angles: Float64Array,
  middle: number,
  width: number,
  visit: (first: number, end: number) => void,
): void {
  function countBelow(limit: number): number {
    let low = 0;
    for (let high = angles.length; low < high;) {
      const at = (low + high) >> 1;
      if (angles[at] < limit) low = at + 1;
      else high = at;
    }
    return low;
  }
  // Rounding must not part equal angles.
  const start = withinTurn(middle - width / 2 - 1e-9);
  const [first, end] = [countBelow(start), start + width + 2e-9];
  visit(first, countBelow(end));
  if (end > 360) visit(0, Math.min(countBelow(end - 360), first));
}

/** For each level, its first pairs in reading order, sorted by angle and then by length. */
function pairsIn(
  { xs, ys, angles }: OrientedEdges,
  longest: number,
  { levels, xi, angleEpsilon, maxBufferSize }: GuilSettings,
): Pair[][] {
  const order = Int32Array.from(xs.keys()).sort((a, b) => angles[a] - angles[b] || a - b);
  const sorted = Float64Array.from(order, (at) => angles[at]);
  const [otherXs, otherYs] = [xs, ys].map((values) => order.map((at) => values[at]));
  const files = times(levels, (): Pair[] => []);
  for (let at = 0, room = levels * maxBufferSize; at < xs.length && room > 0; at++) {
    const [x, y, angle] = [xs[at], ys[at], angles[at]];
    forArc(sorted, angle - xi, angleEpsilon, (first, end) => {
      for (let other = first; other < end; other++) {
        const dx = x - otherXs[other];
        const dy = y - otherYs[other];
        const square = dx * dx + dy * dy;
        if (square > longest * longest || square === 0) continue;
        const file = files[rounded((withinTurn(degreesOf(dx, dy) - angle) * levels) / 360) % levels];
        if (file.length === maxBufferSize) continue;
        file.push({ x, y, angle, dx, dy, length: Math.sqrt(square) });
        room--;
      }
    });
  }
  return files.map((file) => file.sort((a, b) => a.angle - b.angle || a.length - b.length));
}

/** The pairs of one level. Many share an angle, so they are taken in groups. */
interface Groups {
  readonly angles: Float64Array;
  readonly pairs: readonly (readonly Pair[])[];
}

function grouped(file: readonly Pair[]): Groups {
  const pairs: Pair[][] = [];
  for (const pair of file) {
    if (pairs.at(-1)?.[0].angle === pair.angle) pairs[pairs.length - 1].push(pair);
    else pairs.push([pair]);
  }
  return { angles: Float64Array.from(pairs, ([{ angle }]) => angle), pairs };
}

/** Votes for values from `least` to `most`. */
function tallyFor(least: number, most: number, step: number): Float64Array {
  const count = Math.floor((most - least) / step + 1e-9) + 1;
  return allocate(8 * count, () => new Float64Array(count));
}

function angleVotesOf(
  template: readonly Groups[],
  image: readonly Groups[],
  { minAngle, maxAngle, angleStep }: GuilSettings,
): Float64Array {
  // A whole turn on is the first angle again.
  const votes = tallyFor(0, Math.min(maxAngle - minAngle, Math.max(360 - angleStep / 2, 0)), angleStep);
  const perStep = 1 / angleStep;
  template.forEach((own, level) => {
    const { angles, pairs } = image[level];
    const counts = Int32Array.from(pairs, ({ length }) => length);
    own.angles.forEach((angle, group) => {
      const [start, count] = [withinTurn(angle + minAngle - angleStep / 2), own.pairs[group].length];
      for (let at = 0; at < angles.length; at++) {
        const bin = Math.floor((angles[at] - start + (angles[at] < start ? 360 : 0)) * perStep);
        if (bin < votes.length) votes[bin] += count * counts[at];
      }
    });
  });
  return votes;
}

/** The groups of the template, each with a group of the image that it becomes when it is turned. */
function alikeAt(
  template: readonly Groups[],
  image: readonly Groups[],
  turn: number,
  width: number,
): (readonly Pair[])[][] {
  const alike: (readonly Pair[])[][] = [];
  template.forEach((own, level) => {
    const { angles, pairs } = image[level];
    own.angles.forEach((angle, group) =>
      forArc(angles, angle + turn, width, (first, end) => {
        for (let at = first; at < end; at++) alike.push([own.pairs[group], pairs[at]]);
      }),
    );
  });
  return alike;
}

export function guilMatches(
  image: OrientedEdges,
  template: OrientedEdges,
  center: Point,
  settings: GuilSettings,
): GuilMatch[] {
  const { dp, minAngle, angleStep, angleThresh, minScale, maxScale, scaleStep, scaleThresh } = settings;
  const longest = Math.hypot(template.width, template.height);
  const own = pairsIn(template, longest, settings).map(grouped);
  const seen = pairsIn(image, longest * maxScale, settings).map(grouped);
  const [ballot, scales, matches] = [
    new Ballot(image, dp, settings.posThresh),
    tallyFor(minScale, maxScale, scaleStep),
    [] as GuilMatch[],
  ];
  angleVotesOf(own, seen, settings).forEach((angleVotes, turn) => {
    if (angleVotes < angleThresh) return;
    const angle = minAngle + turn * angleStep;
    const alike = alikeAt(own, seen, angle, settings.angleEpsilon);
    scales.fill(0);
    for (const [models, pairs] of alike) {
      for (const model of models) {
        for (const pair of pairs) {
          const bin = Math.floor((pair.length / model.length - minScale) / scaleStep + 0.5);
          if (bin >= 0 && bin < scales.length) scales[bin]++;
        }
      }
    }
    scales.forEach((scaleVotes, bin) => {
      if (scaleVotes < scaleThresh) return;
      const scale = minScale + bin * scaleStep;
      const [cosine, sine] = [Math.cos, Math.sin].map((wave) => scale * wave((angle * Math.PI) / 180));
      const cells: number[] = [];
      for (const [models, pairs] of alike) {
        let first = 0;
        for (const { x, y, dx, dy, length } of models) {
          const spanX = cosine * dx - sine * dy;
          const spanY = sine * dx + cosine * dy;
          while (first < pairs.length && pairs[first].length < scale * length - 1.5 * dp) first++;
          for (let at = first; at < pairs.length && pairs[at].length <= scale * length + 1.5 * dp; at++) {
            const pair = pairs[at];
            // Both pixels must point to the same cell.
            if (Math.abs(pair.dx - spanX) > dp || Math.abs(pair.dy - spanY) > dp) continue;
            const column = Math.round((pair.x - cosine * (x - center.x) + sine * (y - center.y)) / dp);
            const row = Math.round((pair.y - sine * (x - center.x) - cosine * (y - center.y)) / dp);
            ballot.vote(column, row);
            cells.push(column, row);
          }
        }
      }
      for (const winner of ballot.winners()) matches.push({ ...winner, scale, angle, scaleVotes, angleVotes });
      for (let at = 0; at < cells.length; at += 2) ballot.vote(cells[at], cells[at + 1], -1);
    });
  });
  return matches;
}
