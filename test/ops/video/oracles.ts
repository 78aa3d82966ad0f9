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
};
