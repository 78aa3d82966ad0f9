import type * as Pako from 'pako';
import type * as Saxes from 'saxes';
import type * as Yaml from 'yaml';
import { loadOptional } from '../io/optional.js';

const load = <T>(start: () => Promise<T>): Promise<T> => loadOptional('yaml saxes pako', 'fusecv/storage', start);

export const yaml: typeof Yaml = await load(() => import('yaml'));
export const saxes: typeof Saxes = await load(() => import('saxes'));
export const pako: typeof Pako = await load(() => import('pako'));
