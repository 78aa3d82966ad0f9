import type { Sampler } from './sampler.js';

export const KEYPOINT_SAMPLERS: Readonly<Record<string, Sampler>> = {};
