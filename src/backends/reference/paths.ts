// Semi-global matching, one label at a time.
import { DEPTHS } from '../../core/depth.js';
import type { PathsStage, WinnerStage } from '../../ir/stage.js';
import { usageOf } from '../../ir/usage.js';
import type { View } from './interpret.js';

export function fillPaths({ id, body, labels, steps, penalties: [near, far] }: PathsStage, view: View): void {
  const [costs, sums, most] = [view(usageOf(body).images[0]), view(id), DEPTHS.i16.max];
  const pixels = sums.width / labels;
  sums.data.fill(0);
  for (const { dx, dy } of steps) {
    // The paths start from a pixel of zeros at each end of a row.
    let [above, row] = [0, 1].map(() => new Int32Array((pixels + 2) * labels));
    for (let y = 0; y < sums.height; y++, [above, row] = [row, above]) {
      for (let count = 0; count < pixels; count++) {
        const x = dx > 0 ? pixels - 1 - count : count;
        const before = (dy === 0 ? row : above).subarray((x + 1 + dx) * labels, (x + 2 + dx) * labels);
        const least = Math.min(...before);
        for (let label = 0; label < labels; label++) {
          const beside = Math.min(before[Math.max(label - 1, 0)], before[Math.min(label + 1, labels - 1)]);
          const way = Math.min(before[label], beside + near, least + far) - least;
          const cost = Math.min(costs.data[y * costs.stride + x * labels + label] + way, most);
          const at = y * sums.stride + x * labels + label;
          row[(x + 1) * labels + label] = cost;
          sums.data[at] = Math.min(sums.data[at] + cost, most);
        }
      }
    }
  }
}

export function fillWinners({ id, body, labels, used, margin }: WinnerStage, view: View): void {
  const [sums, { data, stride, width, height }] = [view(usageOf(body).images[0]), view(id)];
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const costs = [...sums.data.subarray(y * sums.stride + x * labels, y * sums.stride + x * labels + used)];
      const least = Math.min(...costs);
      const best = costs.lastIndexOf(least);
      const hasRival = costs.some((cost, label) => Math.abs(label - best) > 1 && cost * (100 - margin) < least * 100);
      const beside = best > 0 && best < used - 1 ? [costs[best - 1], costs[best + 1]] : [0, 0];
      data.set([hasRival || least === DEPTHS.i16.max ? -1 : best, least, ...beside], y * stride + 4 * x);
    }
  }
}
