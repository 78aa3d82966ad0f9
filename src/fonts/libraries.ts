import type { Bidi } from 'bidi-js';
import type * as Fontkit from 'fontkit';
import { loadOptional } from '../io/optional.js';

const load = <T>(start: () => Promise<T>): Promise<T> => loadOptional('fontkit bidi-js', 'fusecv/fonts', start);

export const fontkit: typeof Fontkit = await load(() => import('fontkit'));
// Its types give the factory one level deeper than Node and bundlers do.
export const bidi: Bidi = ((await load(() => import('bidi-js'))).default as unknown as () => Bidi)();
