export type { RealOutputOption } from '../reductions/fourier.js';
export type { MatchTemplateOptions } from './match-template.js';
export type { PyramidOptions } from '../filters/pyramids.js';
export { tiltedIntegral } from '../reductions/integral.js';
export type { BinCountOption } from './histograms.js';
export { demosaicing, type BayerCode } from '../color/demosaicing.js';
export { filterSpeckles } from '../vision/stereo/speckles.js';
