// Segmentation and repair. OpenCV.js lacks thinning, mean shift filtering and non-local means, so those are held to what they must keep.
import * as f from 'fusecv';
import { cv } from '../opencv-js.js';

const meanOf = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Mean shift and denoising move the mean level by very little. */
const keepsTheMean = (kind, filter) => ({
  inputs: [kind],
  fusecv: (a) => {
    const filtered = filter(a);
    return { filtered, drift: f.sub(f.mean(filtered), f.mean(a)) };
  },
  read: ({ drift }) => [meanOf(drift)],
  known: [0],
  tolerance: 2,
});

/** OpenCV's takes many seconds on a whole frame. */
const [SMALL, OBJECT] = [
  { width: 320, height: 240 },
  { x: 40, y: 30, width: 240, height: 180 },
];
const [SOURCE, TARGET] = [
  { x: 100, y: 100 },
  { x: 300, y: 200 },
];

// prettier-ignore
export const CASES = {
  watershed: {
    inputs: ['colour', 'edges'], fusecv: (a, edges) => f.watershed(a, f.connectedComponents(edges).labels), read: ({ built }) => built.data,
    opencv: ([a, edges], [labels]) => [() => (cv.connectedComponents(edges, labels), cv.watershed(a, labels)), () => labels.data32S],
  },
  'grabCut, 2 iterations on 320x240': {
    inputs: ['colour'], fusecv: (a) => f.grabCut(f.resize(a, SMALL, { interpolation: 'nearest' }), OBJECT, { iterations: 2 }),
    read: ({ built }) => [100 * meanOf(built.data)], tolerance: 1,
    opencv: ([a], [mask, back, fore], keep) => {
      const small = keep(new cv.Mat());
      const run = () => {
        cv.setRNGSeed(0);
        cv.resize(a, small, SMALL, 0, 0, cv.INTER_NEAREST);
        cv.grabCut(small, mask, OBJECT, back, fore, 2, cv.GC_INIT_WITH_RECT);
      };
      return [run, () => [100 * meanOf(mask.data)]];
    },
  },
  'buildScissorsMap and getScissorsContour': {
    inputs: ['grey'], fusecv: (a) => f.getScissorsContour(f.buildScissorsMap(a, SOURCE), TARGET), read: ({ built }) => built.flatMap(({ x, y }) => [x, y]),
    opencv: ([a], [points], keep) => {
      const tool = keep(new cv.segmentation_IntelligentScissorsMB());
      return [() => (tool.applyImage(a), tool.buildMap(SOURCE), tool.getContour(TARGET, points)), () => points.data32S];
    },
  },
  ...Object.fromEntries(['telea', 'ns'].map((method) => [`inpaint ${method}, the edges`, {
    inputs: ['colour', 'edges'], fusecv: (a, edges) => f.inpaint(a, edges, 3, method), read: ({ built }) => [meanOf(built.data)], tolerance: 1,
    opencv: ([a, edges], [out]) => [() => cv.inpaint(a, edges, out, 3, cv[`INPAINT_${method.toUpperCase()}`]), () => [meanOf(out.data)]],
  }])),
  ...Object.fromEntries(['zhangsuen', 'guohall'].map((thinningType) => [`thinning ${thinningType}`, {
    inputs: ['mask'], read: ({ added }) => added, known: [0],
    fusecv: (a) => {
      const lines = f.thinning(a, { thinningType });
      return { lines, added: f.countNonZero(f.cmpGT(lines, a)) };
    },
  }])),
  'pyrMeanShiftFiltering, sp 10, sr 20': keepsTheMean('colour', (a) => f.pyrMeanShiftFiltering(a, 10, 20)),
  fastNlMeansDenoising: keepsTheMean('grey', (a) => f.fastNlMeansDenoising(a, { h: 10 })),
  fastNlMeansDenoisingColored: keepsTheMean('colour', (a) => f.fastNlMeansDenoisingColored(a, { h: 10, hColor: 10 })),
};
