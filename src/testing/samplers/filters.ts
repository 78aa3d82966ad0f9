import { times } from '../../core/collections.js';
import type { Size } from '../../core/desc.js';
import type { Image, Sketch } from '../sketch.js';
import { borderFor, matrixOf, someOf, type Sampler } from './sampler.js';

/** Mostly small, and sometimes long enough to become a loop and to overhang the image. */
function windowOf({ choose }: Sketch, sides: readonly number[]): number | Size {
  return choose.oneIn(2) ? { width: choose.pick(sides), height: choose.pick(sides) } : choose.pick(sides.slice(0, -1));
}

const morphology: Sampler = (sketch) => {
  const { choose } = sketch;
  const a = sketch.image();
  const window = windowOf(sketch, [3, 1, 2, 3, 4, 5, 7, 12, 35]);
  const { width, height } = sizeOf(window);
  const [holes, period] = [choose.oneIn(3), choose.integer(2, 5)];
  const kernel = holes ? times(height, (y) => times(width, (x) => +((x + 2 * y) % period !== 1))) : window;
  return [
    a,
    kernel,
    { ...someOf(sketch, { iterations: () => choose.integer(0, 2) }), ...anchored(sketch, a, { width, height }) },
  ];
};

const sizeOf = (window: number | Size): Size =>
  typeof window === 'number' ? { width: window, height: window } : window;

function anchored(sketch: Sketch, a: Image, { width, height }: Size): Record<string, unknown> {
  const anchor = (): unknown => ({ x: sketch.choose.integer(0, width - 1), y: sketch.choose.integer(0, height - 1) });
  return { ...someOf(sketch, { anchor }), ...borderFor(sketch, a) };
}

const blur: Sampler = (sketch) => {
  const [a, window] = [sketch.image(), windowOf(sketch, [3, 1, 2, 4, 5, 11, 13, 22, 39])];
  return [a, window, anchored(sketch, a, sizeOf(window))];
};

const box: Sampler = (sketch) => {
  const [a, window, options] = blur(sketch);
  return [
    a,
    window,
    { ...(options as object), ...someOf(sketch, { depth: () => sketch.depth(), normalize: () => false }) },
  ];
};

function derivativeOptions(sketch: Sketch, a: Image): Record<string, unknown> {
  const { choose } = sketch;
  const line = choose.oneIn(3)
    ? someOf(sketch, { scale: () => choose.real(-2, 2), delta: () => choose.real(-9, 130) })
    : {};
  return { ...someOf(sketch, { depth: () => sketch.depth() }), ...line, ...borderFor(sketch, a) };
}

function filterOptions(sketch: Sketch, a: Image, size: Size): Record<string, unknown> {
  return {
    ...someOf(sketch, { depth: () => sketch.depth(), delta: () => sketch.choose.real(-9, 130) }),
    ...anchored(sketch, a, size),
  };
}

const plane = (sketch: Sketch): Image => sketch.image({ depths: ['u8', 'f32'], channels: [1] });
const cornerBorder = ({ choose }: Sketch): Record<string, unknown> => ({
  border: choose.pick(['reflect_101', 'replicate', 'reflect', 'constant']),
});
const eigen: Sampler = (sketch) => [
  plane(sketch),
  sketch.choose.integer(2, 5),
  { ksize: sketch.choose.pick([3, 5, 1, -1]), ...cornerBorder(sketch) },
];

const pyramidStep =
  (sideFor: (side: number, sketch: Sketch) => number): Sampler =>
  (sketch) => {
    const a = sketch.image();
    const size = (): unknown => ({ width: sideFor(a.meta.width, sketch), height: sideFor(a.meta.height, sketch) });
    return [a, someOf(sketch, { size })];
  };

export const FILTER_SAMPLERS: Readonly<Record<string, Sampler>> = {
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
    return [
      a,
      dx,
      dy,
      { ...someOf(sketch, { ksize: () => choose.pick([3, 1, 5, 7]) }), ...derivativeOptions(sketch, a) },
    ];
  },
  scharr(sketch) {
    const [a, dx] = [sketch.image(), sketch.choose.integer(0, 1)];
    return [a, dx, 1 - dx, derivativeOptions(sketch, a)];
  },
  laplacian(sketch) {
    const a = sketch.image();
    return [a, { ...someOf(sketch, { ksize: () => sketch.choose.pick([1, 3, 5]) }), ...derivativeOptions(sketch, a) }];
  },
  spatialGradient(sketch) {
    const a = sketch.image({ depths: ['u8'] });
    return [a, borderFor(sketch, a)];
  },
  blur,
  boxFilter: box,
  sqrBoxFilter: box,
  filter2D(sketch) {
    const [a, size] = [sketch.image(), sizeOf(windowOf(sketch, [3, 1, 2, 5, 8, 9]))];
    const stride = sketch.choose.oneIn(4) ? { stride: windowOf(sketch, [2, 1, 3, 4]) } : {};
    const options = filterOptions(sketch, a, size);
    return [a, matrixOf(sketch, size.height, size.width), { ...options, ...stride }];
  },
  sepFilter2D(sketch) {
    const [a, size] = [sketch.image(), sizeOf(windowOf(sketch, [3, 1, 2, 5, 8, 27]))];
    const options = filterOptions(sketch, a, size);
    return [a, ...matrixOf(sketch, 1, size.width), ...matrixOf(sketch, 1, size.height), options];
  },
  medianBlur(sketch) {
    const ksize = sketch.choose.pick([3, 1, 3, 5, 7, 9, 13]);
    return [sketch.image(ksize > 7 ? { depths: ['u8'] } : {}), ksize];
  },
  bilateralFilter(sketch) {
    const a = sketch.image({ depths: ['u8', 'f32'] });
    return [
      a,
      sketch.choose.pick([3, 5, 0, 8]),
      sketch.choose.real(30, 200),
      sketch.choose.real(1, 3),
      borderFor(sketch, a),
    ];
  },
  pyrDown: pyramidStep((side, { choose }) => Math.max(choose.integer(Math.ceil(side / 2) - 1, (side >> 1) + 1), 1)),
  pyrUp: pyramidStep((side, { choose }) => 2 * side + choose.pick([-1, 0, 1])),
  buildPyramid: (sketch) => [sketch.image(), sketch.choose.integer(0, 3)],
  adaptiveThreshold(sketch) {
    const { choose } = sketch;
    const a = sketch.image({ depths: ['u8'] });
    return [
      a,
      sketch.scalar(1, 1, 255),
      choose.pick(['mean_c', 'gaussian_c']),
      choose.pick(['binary', 'binary_inv']),
      choose.pick([3, 5, 11, 15]),
      sketch.scalar(1, -5, 9),
    ];
  },
  cornerHarris: (sketch) => [
    plane(sketch),
    sketch.choose.integer(2, 5),
    sketch.choose.pick([3, 5, -1]),
    0.04,
    cornerBorder(sketch),
  ],
  cornerMinEigenVal: eigen,
  cornerEigenValsAndVecs: eigen,
  preCornerDetect: (sketch) => [plane(sketch), sketch.choose.pick([3, 5]), cornerBorder(sketch)],
  matchTemplate(sketch) {
    const { choose } = sketch;
    // Sums of floats could tip a flat window over the line where its norm counts as none.
    const a = sketch.image({ depths: sketch.options.isolated ? ['u8', 'f32'] : ['u8'] });
    const method = choose.pick(['sqdiff', 'sqdiff_normed', 'ccorr', 'ccorr_normed', 'ccoeff', 'ccoeff_normed']);
    const side = (length: number): number => length - (choose.integer(0, length - 1) % choose.pick([length, 3]));
    const template = sketch.like(a, { size: { width: side(a.meta.width), height: side(a.meta.height) } });
    const options = someOf(sketch, { mask: () => sketch.mask(template, [1, a.meta.channels]) });
    sketch.isSummingFloats = method === 'ccoeff_normed' || 'mask' in options;
    return [a, template, method, options];
  },
  morphologyEx(sketch) {
    const [a, kernel, options] = morphology(sketch);
    if (sketch.choose.oneIn(8))
      return [
        sketch.image({ depths: ['u8'], channels: [1] }),
        'hitmiss',
        [
          [0, -1, sketch.choose.integer(-1, 1)],
          [1, 1, 0],
        ],
        {},
      ];
    return [
      a,
      sketch.choose.pick(['open', 'close', 'gradient', 'tophat', 'blackhat', 'erode', 'dilate']),
      kernel,
      options,
    ];
  },
  erode: morphology,
  dilate: morphology,
  canny(sketch) {
    if (sketch.choose.oneIn(3)) {
      const dx = sketch.image({ depths: ['i16'], channels: [1, 3] });
      const levels = [sketch.scalar(1, 0, 20_000), sketch.scalar(1, 50, 50_000)];
      return [dx, sketch.like(dx), ...levels, someOf(sketch, { l2Gradient: () => true })];
    }
    const options = someOf(sketch, { apertureSize: () => sketch.choose.pick([3, 5, 7]), l2Gradient: () => true });
    return [sketch.image({ depths: ['u8'] }), sketch.scalar(1, 0, 200), sketch.scalar(1, 50, 700), options];
  },
};
