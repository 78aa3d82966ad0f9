// The cheapest seam between the mosaic and one more sketch, as a minimum cut. Flow across a wide overlap takes long paths, so the seam
// is found on a coarser grid first, and then only moved about a little.
import type { Size } from '../../core/desc.js';
import { GridCut } from '../../ops/vision/segmentation/grid-cut.js';

export interface CutProblem extends Size {
  /** Parting two neighbours costs the sum of theirs. 0 outside the overlap. */
  readonly costs: Int32Array;
  /** What each pixel pays for going to the sketch, or if negative, for staying the mosaic's. */
  readonly pulls: Int32Array;
}

/** A pull that leaves no choice. */
export const FORCED = 2 ** 28;

/** The ways of a `GridCut`. */
const [LEFT, UP] = [0, 2];

/** A coarse pixel has this side, and the seam may move by this many of those. */
const [COARSE, SLACK] = [3, 2];

/** A grid with no more pixels is cut at once. */
const FEW = 2000;

/** Bits for the sides of the seam that are near a coarse pixel. */
const [OLD, NEW] = [1, 2];

function coarsened({ width, height, costs, pulls }: CutProblem): CutProblem {
  const [across, down] = [width, height].map((side) => Math.ceil(side / COARSE));
  const [sums, forces] = [new Float64Array(across * down), new Float64Array(across * down)];
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0, row = ((y / COARSE) | 0) * across; x < width; x++, at++) {
      sums[row + ((x / COARSE) | 0)] += costs[at];
      forces[row + ((x / COARSE) | 0)] += pulls[at];
    }
  }
  // A link stands for a row of links. All is divided by their number once more, so that it stays in range.
  return {
    width: across,
    height: down,
    costs: new Int32Array(sums.map((sum) => Math.ceil(sum / COARSE ** 2))),
    pulls: new Int32Array(
      forces.map((force) => (Math.abs(force) > FORCED / 2 ? Math.sign(force) * FORCED : force / COARSE)),
    ),
  };
}

/** The problem with no choice left far from the seam of the coarser one. */
function narrowed(problem: CutProblem): CutProblem {
  const coarse = coarsened(problem);
  const taken = cheapestCut(coarse);
  const near = new Uint8Array(taken.length);
  for (let at = 0; at < taken.length; at++) {
    if (coarse.costs[at] === 0) continue;
    const [x, y, side] = [at % coarse.width, Math.floor(at / coarse.width), taken[at] ? NEW : OLD];
    for (let row = Math.max(y - SLACK, 0); row <= Math.min(y + SLACK, coarse.height - 1); row++)
      for (let column = Math.max(x - SLACK, 0); column <= Math.min(x + SLACK, coarse.width - 1); column++)
        near[row * coarse.width + column] |= side;
  }
  const pulls = problem.pulls.slice();
  for (let y = 0, at = 0; y < problem.height; y++) {
    for (let x = 0, row = ((y / COARSE) | 0) * coarse.width; x < problem.width; x++, at++) {
      const sides = near[row + ((x / COARSE) | 0)];
      if (sides !== (OLD | NEW) && Math.abs(pulls[at]) < FORCED) pulls[at] = sides === NEW ? -FORCED : FORCED;
    }
  }
  return { ...problem, pulls };
}

/** 1 for each pixel of the overlap that the sketch gets. */
export function cheapestCut(problem: CutProblem): Uint8Array {
  const { width, height, costs, pulls } = problem.costs.length > FEW ? narrowed(problem) : problem;
  const grid = new GridCut(width, height);
  const isFree = (at: number): boolean => costs[at] > 0 && Math.abs(pulls[at]) < FORCED;
  // A neighbour that has no choice is as good as a pull, and stays out of the grid.
  const tug = (at: number, other: number): number =>
    costs[other] > 0 && !isFree(other) ? Math.sign(pulls[other]) * (costs[at] + costs[other]) : 0;
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) {
      if (!isFree(at)) continue;
      const node = grid.nodeAt(x, y);
      if (x > 0 && isFree(at - 1)) grid.link(node, LEFT, costs[at] + costs[at - 1]);
      if (y > 0 && isFree(at - width)) grid.link(node, UP, costs[at] + costs[at - width]);
      const across = (x > 0 ? tug(at, at - 1) : 0) + (x < width - 1 ? tug(at, at + 1) : 0);
      const down = (y > 0 ? tug(at, at - width) : 0) + (y < height - 1 ? tug(at, at + width) : 0);
      grid.pull(node, pulls[at] + across + down);
    }
  }
  grid.cut();
  const taken = new Uint8Array(costs.length);
  for (let y = 0, at = 0; y < height; y++)
    for (let x = 0; x < width; x++, at++)
      if (costs[at] > 0) taken[at] = +(isFree(at) ? !grid.isWithSource(grid.nodeAt(x, y)) : pulls[at] < 0);
  return taken;
}
