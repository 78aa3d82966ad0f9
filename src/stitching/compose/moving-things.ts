// A thing that moves between two photographs makes two patches differ: where it was, and where it is. A seam that passes between
// them shows it twice or not at all, and costs nothing. So all such patches are taken from one photograph.
import { cached, total } from '../../core/collections.js';
import { NEW_EDGE, OLD_EDGE, type SeamCosts } from './seam-costs.js';

class Patch {
  area = 0;
  /** Its pixels that only the mosaic can give, less those that only the sketch can. */
  tie = 0;
  rim = 0;
  /** Sums of RGB: in the mosaic, in the sketch, and along its rim, where they agree. */
  readonly sums = new Float64Array(9);

  /** How much more it stands out from its surroundings in the sketch than in the mosaic. */
  get novelty(): number {
    const contrast = (start: number): number =>
      Math.hypot(...[0, 1, 2].map((at) => this.sums[start + at] / this.area - this.sums[6 + at] / (this.rim || 1)));
    return contrast(3) - contrast(0);
  }
}

function patchesOf({ things, zones, old, fresh }: SeamCosts): Map<number, Patch> {
  const patches = new Map<number, Patch>();
  const { data: labels, width } = things;
  for (let at = 0; at < labels.length; at++) {
    const label = labels[at];
    if (label === 0) continue;
    const patch = cached(patches, label, () => new Patch());
    const isRim =
      labels[at - 1] !== label ||
      labels[at + 1] !== label ||
      labels[at - width] !== label ||
      labels[at + width] !== label;
    patch.area++;
    patch.rim += +isRim;
    patch.tie += +(zones.data[at] === OLD_EDGE) - +(zones.data[at] === NEW_EDGE);
    for (let channel = 0; channel < 3; channel++) {
      const [before, now] = [old.data[4 * at + channel], fresh.data[4 * at + channel]];
      patch.sums[channel] += before;
      patch.sums[3 + channel] += now;
      if (isRim) patch.sums[6 + channel] += (before + now) / 2;
    }
  }
  return patches;
}

/**
 * For each label, 1 if its patch should stay the mosaic's, -1 if it should be the sketch's, and 0 if it has no choice. One that
 * reaches the edge of the overlap decides for the rest. Otherwise they go to the side that shows the background in more of them,
 * since the thing may also be in a part that only the other side has.
 */
export function sidesOfThings(costs: SeamCosts): Int8Array {
  const patches = patchesOf(costs);
  const all = [...patches.values()];
  const tied = total(all.map(({ tie, area }) => Math.sign(tie) * area));
  const side = Math.sign(tied || total(all.map(({ novelty, area }) => novelty * area))) || 1;
  const sides = new Int8Array(patches.size + 1);
  for (const [label, { tie }] of patches) if (tie === 0) sides[label] = side;
  return sides;
}
