import { loadOptional } from '../io/optional.js';

export type { Arbitrary } from 'fast-check';

/** Loaded this way so that its absence is an error with the install command. */
export const fc = await loadOptional('fast-check', 'fusecv/testing', () => import('fast-check'));
