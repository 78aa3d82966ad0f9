// The copy of fusecv that this command belongs to.
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const require = createRequire(import.meta.url);
const MANIFEST = 'fusecv/package.json';

export const ownVersion = (): string => (require(MANIFEST) as { version: string }).version;

/** The folder of its code. */
export const ownFolder = (): string => join(dirname(require.resolve(MANIFEST)), 'dist');
