import { Mat } from '../../../../src/index.js';

/** Grows each patch pixel by pixel. OpenCV.js has no `filterSpeckles`. */
export function despeckled(src: Mat, newVal: number, maxSpeckleSize: number, maxDiff: number): Mat {
  const { width, height, depth, data } = src;
  const result = new Mat({ width, height, depth, channels: 1 }, data.slice());
  const seen = new Set<number>();
  data.forEach((value, seed) => {
    if (value === newVal || seen.has(seed)) return;
    const patch = new Set([seed]);
    for (const at of patch) {
      seen.add(at);
      const beside = [at % width > 0 ? at - 1 : -1, (at + 1) % width > 0 ? at + 1 : -1, at - width, at + width];
      for (const next of beside)
        if (data[next] !== newVal && Math.abs(data[next] - data[at]) <= maxDiff) patch.add(next);
    }
    if (patch.size <= maxSpeckleSize) for (const at of patch) result.data[at] = newVal;
  });
  return result;
}

export const STEREO_ORACLES = {
  filterSpeckles(a: Mat, newVal: number, maxSpeckleSize: number, maxDiff: number) {
    const bits = 8 * a.data.BYTES_PER_ELEMENT;
    const stored = a.depth[0] === 'u' ? Math.max(newVal, 0) : Math.min(newVal, 2 ** (bits - 1) - 1);
    const halfToEven = Math.round(maxDiff) - +(maxDiff % 2 === 0.5);
    return { value: despeckled(a, stored, maxSpeckleSize, a.depth[0] === 'f' ? maxDiff : halfToEven) };
  },
};
