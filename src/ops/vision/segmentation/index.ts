export { fastNlMeansDenoising, fastNlMeansDenoisingColored } from '../repair/denoise.js';
export type { ColoredDenoisingOptions, DenoisingOptions, DenoisingWindows } from '../repair/denoise.js';
export { inpaint } from '../repair/inpaint.js';
export { grabCut, type GrabCutOptions } from './grab-cut.js';
export { pyrMeanShiftFiltering, type MeanShiftFilteringOptions } from './mean-shift.js';
export { buildScissorsMap, getScissorsContour, type ScissorsContourOptions, type ScissorsOptions } from './scissors.js';
export { thinning, type ThinningOptions } from './thinning.js';
export { watershed } from './watershed.js';
