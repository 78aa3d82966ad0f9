// YAML, and JSON, which is YAML too once its comments are gone.
import { show } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import { LIFTED, standardised } from './dialect.js';
import { yaml } from './libraries.js';
import { binaryNumbers, MATRIX, ND_MATRIX, tagged } from './matrices.js';
import {
  checkBound,
  malformed,
  mapOf,
  numberIn,
  type StorageLimits,
  type StorageMap,
  type StorageValue,
} from './values.js';

export const BASE64_PREFIX = '$base64$';
const JSON_WORDS = new Map(Object.entries({ true: 1, false: 0, null: null }));

export function readYaml(source: string, isJson: boolean, limits: StorageLimits): StorageMap {
  const { text, lists } = standardised(source, isJson, limits);
  const lineCounter = new yaml.LineCounter();
  const lineOf = (offset = 0): number => lineCounter.linePos(offset).line;

  function scalarOf(word: string, isPlain: boolean, tag: string | undefined, line: number): StorageValue {
    if (tag === 'binary') return binaryNumbers(word, line);
    if (isJson && word.startsWith(BASE64_PREFIX)) return binaryNumbers(word.slice(BASE64_PREFIX.length), line);
    if (!isPlain || tag === 'str') return word;
    if (word === '') throw malformed(line, 'a value is missing');
    const value = numberIn(word) ?? (isJson ? JSON_WORDS.get(word) : word);
    if (value === undefined) throw malformed(line, `${show(word)} is neither a number nor a quoted string`);
    return value;
  }

  function valueOf(node: unknown, depth: number, line: number): StorageValue {
    if (!yaml.isNode(node)) throw malformed(line, 'a value is missing');
    const own = lineOf(node.range?.[0]);
    checkBound(`line ${own}: the nesting`, depth, limits, 'maxDepth');
    if (yaml.isAlias(node)) throw malformed(own, `FileStorage has no aliases, such as *${node.source}`);
    const tag = node.tag?.replace(/^(tag:yaml.org,2002:|!)/, '');
    if (yaml.isScalar(node)) return scalarOf(String(node.value), node.type === 'PLAIN', tag, own);
    if (yaml.isSeq(node)) {
      const items = node.items.map((item) => valueOf(item, node.tag === LIFTED ? depth : depth + 1, own));
      // Each is taken once, so that a file which writes the tag itself cannot multiply a list.
      const lifted = node.tag === LIFTED ? lists.at(Number(items[0])) : undefined;
      if (lifted) lists[Number(items[0])] = [];
      return lifted ?? items;
    }
    const map = mapOf(
      node.items.map(({ key, value }) => {
        if (!yaml.isScalar(key)) throw malformed(own, 'a key is not text');
        return [String(key.value), valueOf(value, depth + 1, lineOf(key.range?.[0]))];
      }),
    );
    const type = isJson ? map.type_id : tag;
    return depth > 0 && (type === MATRIX || type === ND_MATRIX) ? tagged(map, type, line) : map;
  }

  const options = {
    schema: 'failsafe',
    resolveKnownTags: false,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'silent',
    lineCounter,
  } as const;
  let documents;
  try {
    documents = yaml.parseAllDocuments(text, options);
  } catch (cause) {
    if (cause instanceof RangeError)
      throw new FuseError('limit_exceeded', `the nesting is above the maxDepth limit of ${limits.maxDepth}`, { cause });
    throw cause;
  }
  return mapOf(
    documents.flatMap(({ errors, contents }) => {
      const line = lineOf(errors.at(0)?.pos[0] ?? contents?.range[0]);
      if (errors.some(({ code }) => code === 'RESOURCE_EXHAUSTION'))
        checkBound(`line ${line}: the nesting`, Infinity, limits, 'maxDepth');
      if (errors.length > 0) throw malformed(line, errors[0].message);
      if (!contents || (yaml.isScalar(contents) && contents.value === '')) return [];
      if (!yaml.isMap(contents)) throw malformed(line, 'the top of the file is not a map of names to values');
      return Object.entries(valueOf(contents, 0, line) as StorageMap);
    }),
  );
}
