// Video frames as results.
import * as f from 'fusecv';
import { cv } from '../opencv-js.js';

// OpenCV takes the chroma of one pixel in four instead of their mean, so only luma is compared.
const planar = (format) => ({
  inputs: ['colour'],
  fusecv: (a) => ({ frame: f.toFrame(a, format) }),
  read: ({ frame }) => frame.planes[0].data,
  tolerance: 1,
  opencv: ([a], [out]) => [
    () => cv.cvtColor(a, out, cv.COLOR_RGB2YUV_I420),
    () => out.data.subarray(0, a.rows * a.cols),
  ],
});

export const CASES = { 'toFrame i420': planar('i420'), 'toFrame nv12': planar('nv12') };
