import { someOf, type Sampler } from './sampler.js';

export const STEREO_SAMPLERS: Readonly<Record<string, Sampler>> = {
  stereoBM(sketch) {
    const { choose } = sketch;
    const left = sketch.image({ depths: ['u8'] });
    const options = {
      numDisparities: choose.pick([1, 4, 16, 19]),
      blockSize: choose.pick([1, 3, 11]),
      preFilter: choose.pick(['xsobel', 'none']),
      ...someOf(sketch, {
        uniquenessRatio: () => choose.integer(0, 20),
        subPixel: () => true,
        speckleWindowSize: () => choose.integer(0, 9),
        speckleRange: () => sketch.scalarWithin(1, 0, 3),
      }),
    };
    return [left, sketch.like(left), options];
  },
  filterSpeckles: (sketch) => [
    sketch.image({ channels: [1] }),
    sketch.choose.pick([0, -1, 255]),
    sketch.choose.integer(0, 9),
    sketch.scalarWithin(1, 0, 90),
  ],
};
