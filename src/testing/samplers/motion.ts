import type { Sampler } from './sampler.js';

export const MOTION_SAMPLERS: Readonly<Record<string, Sampler>> = {};
