import type { Image, Sketch } from '../sketch.js';
import { FLOAT_DEPTHS, someOf, type Sampler } from './sampler.js';

const optionsFor = (sketch: Sketch, a: Image): unknown =>
  someOf(sketch, { mask: () => sketch.mask(a), depth: () => sketch.depth(FLOAT_DEPTHS) });

const summing: Sampler = (sketch) => {
  const a = sketch.image();
  return [a, optionsFor(sketch, a)];
};

export const STATE_SAMPLERS: Readonly<Record<string, Sampler>> = {
  delay: (sketch) => [sketch.image()],
  desync: (sketch) => [sketch.image()],
  accumulate: summing,
  accumulateSquare: summing,
  accumulateProduct(sketch) {
    const a = sketch.image();
    return [a, sketch.like(a), optionsFor(sketch, a)];
  },
  accumulateWeighted(sketch) {
    const a = sketch.image();
    return [a, sketch.scalar(a.meta.channels, 0, 1), optionsFor(sketch, a)];
  },
  backgroundSubtractor(sketch) {
    const { choose } = sketch;
    const options = someOf(sketch, {
      history: () => choose.integer(1, 9),
      detectShadows: () => false,
      learningRate: () => choose.pick([0.25, 0, 1]),
    });
    return [sketch.image({ depths: ['u8'] }), { ...options, mixtures: choose.pick([2, 1, 3]) }];
  },
  backgroundSubtractorKNN(sketch) {
    const { choose } = sketch;
    const options = someOf(sketch, {
      history: () => choose.integer(1, 9),
      detectShadows: () => false,
      learningRate: () => choose.pick([0.25, 0, 1]),
      dist2Threshold: () => choose.pick([9, 5000]),
    });
    return [sketch.image({ depths: ['u8'] }), { ...options, nSamples: choose.pick([2, 1]), kNNSamples: 1 }];
  },
  updateMotionHistory(sketch) {
    const a = sketch.image({ depths: ['u8'], channels: [1] });
    const options = someOf(sketch, { mhi: () => sketch.like(a, { depths: ['f32'] }) });
    return [sketch.mask(a), sketch.scalarWithin(1, 0, 200), sketch.scalarWithin(1, 1, 100), options];
  },
};
