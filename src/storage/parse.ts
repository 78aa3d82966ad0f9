import { checkInteger, checkOptions, invalid } from '../core/check.js';
import { mapValues } from '../core/collections.js';
import { sourceOf } from './decode.js';
import { readXml } from './read-xml.js';
import { readYaml } from './read-yaml.js';
import { DEFAULT_LIMITS, malformed, type StorageFormat, type StorageLimits, type StorageMap } from './values.js';

/** The options of {@link parseStorage}. */
export interface ParseStorageOptions extends Partial<StorageLimits> {
  /** Of bytes that have no byte-order mark, such as `'windows-1252'`. Default: what an XML file declares, or else UTF-8. */
  readonly encoding?: string;
}

/** Deeper than this, reading could overflow the stack. */
const DEEPEST = 512;

export function settle(options: unknown): { limits: StorageLimits; encoding: string | undefined } {
  const { encoding, ...given } = checkOptions(options, ['encoding', ...Object.keys(DEFAULT_LIMITS)]);
  if (encoding !== undefined && typeof encoding !== 'string')
    throw invalid('encoding', 'the name of an encoding', encoding);
  const limits = mapValues({ ...DEFAULT_LIMITS }, (fallback, name) =>
    checkInteger(name, given[name] ?? fallback, 1, name === 'maxDepth' ? DEEPEST : undefined),
  );
  return { limits: limits as unknown as StorageLimits, encoding };
}

export function formatOf(text: string): StorageFormat {
  const first = /\S/.exec(text)?.[0];
  if (first === undefined) throw malformed(1, 'the file is empty');
  // The parameter files of ROS 2 start with this key, which is no comment.
  if (/^\s*\/\*\*:/.test(text)) return 'yaml';
  return first === '<' ? 'xml' : first === '{' || first === '/' ? 'json' : 'yaml';
}

/**
 * Reads what OpenCV's FileStorage reads: XML, YAML or JSON, plain or gzipped, told apart by content. Matrices become a `Mat` or a
 * `MatND`, and an empty one null.
 */
export function parseStorage(
  source: string | ArrayBuffer | ArrayBufferView,
  options?: ParseStorageOptions,
): StorageMap {
  const { limits, encoding } = settle(options);
  const decoded = sourceOf(source, limits, encoding);
  const format = formatOf(decoded.text);
  return format === 'xml' ? readXml(decoded, limits) : readYaml(decoded, format === 'json', limits);
}
