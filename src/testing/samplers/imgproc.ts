import { times } from '../../core/collections.js';
import type { Size } from '../../core/desc.js';
import { conversions } from '../../kernels/color/cvt-color.js';
const COLOR_CODES = [...conversions().keys()],
  channelsBefore = (c: string): 1 => conversions().get(c)?.from as 1;
import type { Sketch } from '../sketch.js';
import { borderFor, someOf, type Sampler } from './sampler.js';

/** Mostly small, and sometimes long enough to become a loop and to overhang the image. */
function windowOf({ choose }: Sketch, sides: readonly number[]): number | Size {
  return choose.oneIn(2) ? { width: choose.pick(sides), height: choose.pick(sides) } : choose.pick(sides.slice(0, -1));
}

const morphology: Sampler = (sketch) => {
  const { choose } = sketch;
  const a = sketch.image();
  const window = windowOf(sketch, [3, 1, 2, 3, 4, 5, 7, 27]);
  const { width, height } = typeof window === 'number' ? { width: window, height: window } : window;
  const [holes, period] = [choose.oneIn(3), choose.integer(2, 5)];
  const kernel = holes ? times(height, (y) => times(width, (x) => +((x + 2 * y) % period !== 1))) : window;
  const options = someOf(sketch, {
    iterations: () => choose.integer(0, 2),
    anchor: () => ({ x: choose.integer(0, width - 1), y: choose.integer(0, height - 1) }),
  });
  return [a, kernel, { ...options, ...borderFor(sketch, a) }];
};

export const IMGPROC_SAMPLERS: Readonly<Record<string, Sampler>> = {
  cvtColor(sketch) {
    const code = sketch.choose.pick(COLOR_CODES);
    return [
      sketch.image({ channels: [channelsBefore(code)], ...(code.includes('hsv') && { depths: ['u8', 'f32'] }) }),
      code,
    ];
  },
  gaussianBlur(sketch) {
    const a = sketch.image();
    const sigma = (): number => sketch.choose.real(0.3, 4);
    if (sketch.choose.oneIn(8)) return [a, 0, { sigmaX: sigma(), ...borderFor(sketch, a) }];
    const sigmas = sketch.choose.oneIn(2) ? someOf(sketch, { sigmaX: sigma, sigmaY: sigma }) : {};
    return [a, windowOf(sketch, [3, 1, 5, 7, 9, 11, 29]), { ...sigmas, ...borderFor(sketch, a) }];
  },
  sobel(sketch) {
    const { choose } = sketch;
    const a = sketch.image();
    const [dx, dy] = choose.pick([
      [1, 0],
      [0, 1],
      [1, 1],
      [2, 0],
      [0, 2],
      [1, 2],
    ]);
    const options = someOf(sketch, { depth: () => sketch.depth(), ksize: () => choose.pick([3, 1, 5, 7]) });
    const line = choose.oneIn(3)
      ? someOf(sketch, { scale: () => choose.real(-2, 2), delta: () => choose.real(-9, 130) })
      : {};
    return [a, dx, dy, { ...options, ...line, ...borderFor(sketch, a) }];
  },
  erode: morphology,
  dilate: morphology,
  resize(sketch) {
    const a = sketch.image();
    const factor = (length: number): number => (length > 40 ? sketch.choose.real(0.2, 1) : sketch.choose.real(0.75, 2));
    const size = sketch.choose.oneIn(3) ? { fx: factor(a.meta.width), fy: factor(a.meta.height) } : sketch.size();
    return [
      a,
      size,
      someOf(sketch, { interpolation: () => sketch.choose.pick(['nearest', 'nearest_exact', 'linear']) }),
    ];
  },
  canny(sketch) {
    const options = someOf(sketch, { apertureSize: () => sketch.choose.pick([3, 5, 7]), l2Gradient: () => true });
    return [sketch.image({ depths: ['u8'] }), sketch.scalar(1, 0, 200), sketch.scalar(1, 50, 700), options];
  },
};
