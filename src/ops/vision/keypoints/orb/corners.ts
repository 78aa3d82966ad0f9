// Chooses ORB's keypoints among the FAST corners of each level.
import { roundHalfEven } from '../../../../core/depth.js';
import type { Mat } from '../../../../core/mat.js';
import { marksIn } from '../../marks.js';
import { byResponse, isAllowed, type Keypoint } from '../keypoint.js';
import { Compass, HARRIS_REACH, harrisResponse, Patch } from './patch.js';
import { scalesOf, type PyramidShape } from './pyramid.js';

export interface Selection extends PyramidShape {
  readonly nFeatures: number;
  readonly edgeThreshold: number;
  readonly patchSize: number;
  readonly scoreType: 'harris_score' | 'fast_score';
}

interface Corner {
  readonly x: number;
  readonly y: number;
  response: number;
}

/** The levels share the keypoints in proportion to their widths. */
function quotasOf(count: number, scales: readonly number[]): number[] {
  const whole = scales.reduce((sum, scale) => sum + 1 / scale, 0);
  let left = count;
  return scales.map((scale, level) => {
    const quota = level === scales.length - 1 ? left : Math.min(roundHalfEven(count / scale / whole), left);
    left -= quota;
    return quota;
  });
}

/** The `count` strongest of a level's peaks, and those that tie with the last. */
function strongestPeaks(peaks: Mat, count: number, margin: number, mask: Mat | undefined, scale: number): Corner[] {
  const { data, stride, width, height } = peaks;
  const { columns, starts } = marksIn(peaks);
  const counts = new Int32Array(256);
  const contrasts = new Uint8Array(columns.length);
  for (let y = margin; y < height - margin; y++) {
    for (let at = starts[y]; at < starts[y + 1]; at++) {
      const x = columns[at];
      if (x >= margin && x < width - margin && isAllowed(mask, x * scale, y * scale))
        counts[(contrasts[at] = data[y * stride + x])]++;
    }
  }
  let least = counts.length;
  for (let above = 0; least > 1 && above < count;) above += counts[--least];
  const corners: Corner[] = [];
  for (let y = margin; y < height - margin; y++)
    for (let at = starts[y]; at < starts[y + 1]; at++)
      if (contrasts[at] >= least) corners.push({ x: columns[at], y, response: contrasts[at] - 1 });
  return corners;
}

/** They stay in the order of the rows, in which their patches are read soonest. Of those that tie, the first are taken. */
function strongest(corners: readonly Corner[], count: number): readonly Corner[] {
  if (corners.length <= count) return corners;
  const responses = new Float64Array(corners.length);
  corners.forEach(({ response }, at) => (responses[at] = response));
  const cut = corners.length - count;
  const least = responses.sort()[cut];
  let ties = responses.lastIndexOf(least) + 1 - cut;
  return corners.filter(({ response }) => response > least || (response === least && ties-- > 0));
}

export function selectKeypoints(
  levels: readonly Mat[],
  peaks: readonly Mat[],
  mask: Mat | undefined,
  selection: Selection,
): Keypoint[] {
  const { nFeatures, edgeThreshold, patchSize, scoreType } = selection;
  const scales = scalesOf(selection);
  const [block, compass] = [new Patch(HARRIS_REACH), new Compass(patchSize >> 1)];
  const isHarris = scoreType === 'harris_score';
  const keypoints: Keypoint[] = [];
  for (const [octave, quota] of quotasOf(nFeatures, scales).entries()) {
    const [level, scale] = [levels[octave], scales[octave]];
    // FAST also answers to edges, so Harris's measure chooses among twice as many.
    const corners = strongestPeaks(peaks[octave], isHarris ? 2 * quota : quota, edgeThreshold, mask, scale);
    if (isHarris)
      for (const corner of corners) corner.response = harrisResponse(block.moveTo(level, corner.x, corner.y));
    for (const { x, y, response } of strongest(corners, quota)) {
      const angle = compass.angleAt(level, x, y);
      keypoints.push({ x: x * scale, y: y * scale, size: patchSize * scale, angle, response, octave });
    }
  }
  return keypoints.sort(byResponse);
}
