import type * as mediabunny from 'mediabunny';
import { loadOptional } from '../../io/optional.js';

export type Mediabunny = typeof mediabunny;

export const loadMediabunny = (purpose: string): Promise<Mediabunny> =>
  loadOptional('mediabunny', purpose, () => import('mediabunny'));
