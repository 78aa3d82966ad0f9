export { cubeRoot } from '../../elementwise/math.js';
export { divSpectrums } from '../../elementwise/polar.js';
export { convertMaps } from '../../geometry/convert-maps.js';
export {
  getDefaultNewCameraMatrix,
  getOptimalNewCameraMatrix,
  type NewCameraOptions,
} from '../../geometry/new-camera.js';
export { getOptimalDFTSize } from '../../helpers.js';
export { createHanningWindow } from '../../layout/sources.js';
export { checkRange, findNonZero, type CheckRangeOptions } from '../../reductions/search.js';
export { sort, sortIdx, type SortAxis, type SortOptions } from '../../reductions/sort.js';
export { canvasFont, type CanvasFontOptions } from './canvas-font.js';
export { drawContours, type DrawContoursOptions } from './contours.js';
export type { MarkerType } from './markers.js';
export { clipLine, ellipse2Poly, lineIterator, type LineIteratorOptions } from './paths.js';
export { getTextSize, type TextSizeOptions } from './text-size.js';
export type { Font } from './text.js';
