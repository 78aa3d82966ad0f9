import type { Sampler } from './sampler.js';

export const DETECTION_SAMPLERS: Readonly<Record<string, Sampler>> = {};
