import { invalid } from '../../../core/check.js';
import { allocate } from '../../../core/limits.js';
import { integer, number, positive } from '../../../graph/args.js';
import type { GArray } from '../../../graph/values.js';
import { definePointsOp } from '../lists.js';
import type { PointsOp } from '../shapes/measures.js';
import type { HoughLine } from './hough-lines.js';
import { anglesIn, peaksIn, rounded } from './hough-space.js';

/**
 * At most `linesMax` lines through more than `threshold` of some points, most votes first. Distances from the origin are tried from
 * `minRho` to `maxRho`, and angles from `minTheta` to `maxTheta`, in radians.
 *
 * @opencv `HoughLinesPointSet`, with which it is not compared: the tests hold it to an oracle of their own.
 * @example houghLinesPointSet(points, 5, 1, 0, 100, 1, 0, Math.PI, Math.PI / 180)
 */
export const houghLinesPointSet = definePointsOp({
  name: 'houghLinesPointSet',
  args: {
    linesMax: integer(1),
    threshold: integer(0),
    minRho: number,
    maxRho: number,
    rhoStep: positive,
    minTheta: number,
    maxTheta: number,
    thetaStep: positive,
  },
  returns: 'array',
  compute(points, { linesMax, threshold, minRho, maxRho, rhoStep, minTheta, maxTheta, thetaStep }): HoughLine[] {
    if (maxRho < minRho) throw invalid('maxRho', `at least minRho, ${minRho}`, maxRho);
    if (maxTheta < minTheta) throw invalid('maxTheta', `at least minTheta, ${minTheta}`, maxTheta);
    const [angles, distances] = [anglesIn(maxTheta - minTheta, thetaStep), Math.round((maxRho - minRho) / rhoStep) + 1];
    const [stride, cells] = [distances + 2, (distances + 2) * (angles + 2)];
    const votes = allocate(4 * cells, () => new Int32Array(cells));
    const [xs, ys] = [new Float64Array(points.length), new Float64Array(points.length)];
    points.forEach(({ x, y }, at) => {
      xs[at] = x / rhoStep;
      ys[at] = y / rhoStep;
    });
    for (let row = 0, first = minRho / rhoStep; row < angles; row++) {
      const [cosine, sine] = [Math.cos(minTheta + row * thetaStep), Math.sin(minTheta + row * thetaStep)];
      for (let at = 0, start = (row + 1) * stride + 1; at < xs.length; at++) {
        const column = xs[at] * cosine + ys[at] * sine - first;
        if (column >= -0.5 && column < distances - 0.5) votes[start + rounded(column)]++;
      }
    }
    return peaksIn(votes, stride, threshold)
      .slice(0, linesMax)
      .map((at) => ({
        rho: minRho + ((at % stride) - 1) * rhoStep,
        theta: minTheta + (Math.floor(at / stride) - 1) * thetaStep,
        votes: votes[at],
      }));
  },
}) as PointsOp<
  [
    linesMax: number,
    threshold: number,
    minRho: number,
    maxRho: number,
    rhoStep: number,
    minTheta: number,
    maxTheta: number,
    thetaStep: number,
  ],
  HoughLine[],
  GArray<HoughLine>
>;
