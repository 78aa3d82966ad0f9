export { getOptimalDFTSize } from '../../helpers.js';
export { findNonZero } from '../../reductions/search.js';
export { drawContours, type DrawContoursOptions } from './contours.js';
