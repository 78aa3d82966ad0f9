// Scans of a flat thing: each has an affine transform to the plane of all.
import { times } from '../../core/collections.js';
import { identity, multiply } from '../../ops/support/matrices.js';
import type { Matrix } from '../../ops/support/window.js';
import { estimateAffine2D, estimateAffinePartial2D } from '../../ops/vision/motion/estimate-affine.js';
import type { Motion, Pose } from './adjust.js';
import type { Group } from './groups.js';

/** A descent may try a singular one, which gives misses that rule it out. */
function poseOf(toRay: Matrix): Pose {
  const [[a, b, x], [c, d, y]] = toRay;
  const rows = [
    [d, -b, b * y - d * x],
    [-c, a, c * x - a * y],
  ];
  return { toRay, toPoint: [...rows.map((row) => row.map((each) => each / (a * d - b * c))), [0, 0, 1]] };
}

export function sliding({ members, tree }: Group, isFull: boolean): Motion {
  const first: Matrix[] = [identity(3)];
  for (const { a, matches } of tree) {
    const [from, to] = [matches.map((match) => match.to), matches.map((match) => match.from)];
    // They are known to agree, so all count.
    const { matrix } = (isFull ? estimateAffine2D : estimateAffinePartial2D)(from, to, { threshold: 1e6 });
    first.push(multiply(first[members.indexOf(a)], matrix ? [...matrix, [0, 0, 1]] : identity(3)));
  }
  const size = isFull ? 6 : 4;
  return {
    size,
    poseOf(member, x) {
      const [stretch, shear] = isFull ? [x[4], x[5]] : [0, 0];
      const change = [
        [1 + x[0] + stretch, shear - x[1], x[2]],
        [shear + x[1], 1 + x[0] - stretch, x[3]],
        [0, 0, 1],
      ];
      return poseOf(multiply(first[member], change));
    },
    fixed: times(size, (at) => at),
    stiffness: times(size, () => 0),
  };
}
