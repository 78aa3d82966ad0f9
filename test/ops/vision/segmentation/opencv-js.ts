// OpenCV.js's segmenters, which work in place or keep state, as functions of RGB images.
import { Mat, type Point } from '../../../../src/index.js';
import { call, cv, OUT, pointsIn } from '../../../support/opencv.js';
import { picked } from './scenes.js';

export const theirWatershed = (rgb: Mat, markers: Mat): Mat =>
  call((src, given, labels) => (given.copyTo(labels), cv.watershed(src, labels)), rgb, markers, OUT);

export function theirGrabCut(rgb: Mat, start: any, iterations: number, seed = 0): Mat {
  cv.setRNGSeed(seed);
  const isMask = start instanceof Mat;
  const [rect, mode] = isMask ? [new cv.Rect(), cv.GC_INIT_WITH_MASK] : [start, cv.GC_INIT_WITH_RECT];
  const cut = (src: any, given: any, mask: any, back: any, fore: any) => {
    given.copyTo(mask);
    cv.grabCut(src, mask, rect, back, fore, iterations, mode);
  };
  return call(cut, rgb, isMask ? start : undefined, OUT, undefined, undefined);
}

/** `prepare` sets the tool up, and gives it the image or its features. */
export function theirContours(
  source: Point,
  targets: Point[],
  prepare: (tool: any, ...mats: any[]) => void,
  ...images: Mat[]
): Point[][] {
  const tool = new cv.segmentation_IntelligentScissorsMB();
  call((...mats) => void prepare(tool, ...mats), ...images);
  tool.buildMap(source);
  const contours = targets.map((target) => pointsIn(call((points) => tool.getContour(target, points), OUT).data));
  tool.delete();
  return contours;
}

/** The tool takes colours as BGR. */
export const asBgr = (rgb: Mat): Mat => picked(rgb, 2, 1, 0);
