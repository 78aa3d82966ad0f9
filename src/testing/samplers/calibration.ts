import { times } from '../../core/collections.js';
import { someOf, type Sampler } from './sampler.js';

export const CALIBRATION_SAMPLERS: Readonly<Record<string, Sampler>> = {
  findChessboardCorners: (sketch) => [
    sketch.image({ depths: ['u8'], channels: [1, 3, 4] }),
    { width: sketch.choose.integer(3, 4), height: 3 },
    someOf(sketch, { larger: () => true }),
  ],
  drawChessboardCorners(sketch) {
    const [a, { choose }] = [sketch.image(), sketch];
    // Some lie outside, and a board is whole with six.
    const corners = times(choose.pick([6, 0, 2]), () => ({
      x: choose.real(-2, a.meta.width + 2),
      y: choose.real(-2, a.meta.height + 2),
    }));
    return [a, { width: 3, height: 2 }, corners, someOf(sketch, { patternWasFound: () => false })];
  },
};
