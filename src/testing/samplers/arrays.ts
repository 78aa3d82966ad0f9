import type { Sampler } from './sampler.js';

export const ARRAYS_SAMPLERS: Readonly<Record<string, Sampler>> = {};
