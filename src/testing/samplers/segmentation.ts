import type { Sampler } from './sampler.js';

export const SEGMENTATION_SAMPLERS: Readonly<Record<string, Sampler>> = {};
