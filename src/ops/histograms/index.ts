export type { RealOutputOption } from '../reductions/fourier.js';
export type { MatchTemplateOptions } from './match-template.js';
