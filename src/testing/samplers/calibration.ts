import type { Sampler } from './sampler.js';

export const CALIBRATION_SAMPLERS: Readonly<Record<string, Sampler>> = {};
