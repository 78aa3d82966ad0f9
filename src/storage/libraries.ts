import type * as Pako from 'pako';
import type * as Saxes from 'saxes';
import { loadOptional } from '../io/optional.js';

const load = <T>(start: () => Promise<T>): Promise<T> => loadOptional('saxes pako', 'fusecv/storage', start);

export const saxes: typeof Saxes = await load(() => import('saxes'));
export const pako: typeof Pako = await load(() => import('pako'));
