// On a first frame. state.test.ts follows these ops through many.
import type { Mat } from '../../../src/index.js';
import { at, formula, rounded, tabulate, type Oracle } from '../../support/opencv.js';

function first(a: Mat, { mask, depth }: any, term: (x: number, y: number, c: number) => number) {
  const desc = { ...a, depth: depth ?? (a.depth === 'f64' ? 'f64' : 'f32') };
  return rounded(formula(desc, (x, y, c) => (!mask || at(mask, x, y) ? term(x, y, c) : 0)));
}

export const STATE_ORACLES: Record<string, Oracle> = {
  delay: (a) => ({ value: a }),
  desync: (a) => ({ value: a }),
  accumulate: (a, options) => first(a, options, (x, y, c) => at(a, x, y, c)),
  accumulateSquare: (a, options) => first(a, options, (x, y, c) => at(a, x, y, c) ** 2),
  accumulateProduct: (a, b, options) => first(a, options, (x, y, c) => at(a, x, y, c) * at(b, x, y, c)),
  accumulateWeighted: (a, _, { depth }) => first(a, { depth }, (x, y, c) => at(a, x, y, c)),
  // All is new, and all but black looks like a shadow of itself.
  backgroundSubtractor(a, { detectShadows = true }) {
    const isBlack = (x: number, y: number) => [0, 1, 2, 3].slice(0, a.channels).every((c) => at(a, x, y, c) === 0);
    const foreground = tabulate({ ...a, channels: 1 }, (x, y) => (detectShadows && !isBlack(x, y) ? 127 : 255));
    return { value: { foreground, background: a } };
  },
  // All is new. A pixel is trusted at once only if it is near the zeros that the samples start as.
  backgroundSubtractorKNN(a, { dist2Threshold = 400 }) {
    const squared = (x: number, y: number) =>
      [0, 1, 2, 3].slice(0, a.channels).reduce((sum, c) => sum + at(a, x, y, c) ** 2, 0);
    const background = tabulate(a, (x, y, c) => (squared(x, y) < dist2Threshold ? at(a, x, y, c) : 0));
    return { value: { foreground: tabulate({ ...a, channels: 1 }, () => 255), background } };
  },
  updateMotionHistory: (a, timestamp, duration, { mhi }) => ({
    value: tabulate({ ...a, depth: 'f32' }, (x, y) => {
      const last = mhi ? at(mhi, x, y) : 0;
      return at(a, x, y) ? timestamp : last < Math.fround(timestamp - duration) ? 0 : last;
    }),
  }),
};
