export { stereoSGBM, type SemiGlobalOptions } from '../stereo/semi-global.js';
export { detectMultiScale, detectMultiScale2, type CascadeOptions } from './cascade.js';
export { groupRectangles, type GroupOptions } from './group.js';
export {
  hogDescriptors,
  hogDetect,
  hogDetectMultiScale,
  type HogDetectOptions,
  type HogMultiScaleOptions,
} from './hog.js';
export type { HogOptions } from './hog-layout.js';
