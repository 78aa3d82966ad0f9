// Writes the three formats by hand, since OpenCV reads only its own dialect of each.
import { checkOneOf, checkOptions } from '../core/check.js';
import { BASE64_PREFIX } from './elements.js';
import { treeOf, type MapTree, type Tree } from './tree.js';
import type { StorageFormat } from './values.js';

/** The options of {@link stringifyStorage}. */
export interface StringifyStorageOptions {
  /** Whether the elements of matrices go in base64 blocks. Default: false. */
  readonly base64?: boolean;
}

const [STEP, LINE_LENGTH] = ['  ', 72];

function wrapped(words: readonly string[], separator: string, indent: string): string {
  let length = 0;
  const gapBefore = (word: string): string =>
    (length += word.length + 2) > LINE_LENGTH ? ((length = word.length), `\n${indent}`) : ' ';
  return words.map((word, index) => (index === 0 ? word : separator + gapBefore(word) + word)).join('');
}

const blockOf = (base64: string, indent: string): string => base64.replace(/.{1,64}/g, `\n${indent}$&`);
const bracketed = (words: readonly string[], indent: string): string =>
  words.length === 0 ? '[]' : `[ ${wrapped(words, ',', indent + STEP)} ]`;

function xmlOf(name: string, tree: Tree, indent: string): string {
  const inner = indent + STEP;
  const element = (content: string, type?: string): string =>
    `${indent}<${name}${type ? ` type_id="${type}"` : ''}>${content}</${name}>\n`;
  switch (tree.kind) {
    case 'number':
      return element(tree.text);
    case 'string':
      return element(`"${tree.text.replace(/[<>&"'\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`)}"`);
    case 'binary':
      return element(`${blockOf(tree.text, inner)}\n${indent}`, 'binary');
    case 'numbers':
      return element(wrapped(tree.words, '', inner));
    case 'sequence':
      if (tree.items.length === 0) return element('', 'seq');
      return element(`\n${tree.items.map((item) => xmlOf('_', item, inner)).join('')}${indent}`);
    case 'map':
      if (tree.entries.length === 0) return element('', 'map');
      return element(`\n${tree.entries.map(([key, value]) => xmlOf(key, value, inner)).join('')}${indent}`, tree.tag);
  }
}

/** What follows a key's colon or an item's dash. */
function yamlOf(tree: Tree, indent: string): string {
  const inner = indent + STEP;
  switch (tree.kind) {
    case 'number':
      return ` ${tree.text}\n`;
    case 'string':
      return ` ${JSON.stringify(tree.text)}\n`;
    case 'binary':
      return ` !!binary |${blockOf(tree.text, inner)}\n`;
    case 'numbers':
      return ` ${bracketed(tree.words, inner)}\n`;
    case 'sequence':
      return tree.items.length === 0
        ? ' []\n'
        : `\n${tree.items.map((item) => `${inner}-${yamlOf(item, inner)}`).join('')}`;
    case 'map':
      return tree.entries.length === 0 ? ' {}\n' : `${tree.tag ? ` !!${tree.tag}` : ''}\n${yamlMembers(tree, inner)}`;
  }
}

const yamlMembers = ({ entries }: MapTree, indent: string): string =>
  entries.map(([key, value]) => `${indent}${key}:${yamlOf(value, indent)}`).join('');

function jsonOf(tree: Tree, indent: string): string {
  const inner = indent + STEP;
  switch (tree.kind) {
    case 'number':
      return tree.text;
    case 'string':
      return JSON.stringify(tree.text);
    case 'binary':
      return `"${BASE64_PREFIX}${tree.text}"`;
    case 'numbers':
      return bracketed(tree.words, indent);
    case 'sequence':
      return tree.items.length === 0
        ? '[]'
        : `[\n${tree.items.map((item) => inner + jsonOf(item, inner)).join(',\n')}\n${indent}]`;
    case 'map':
      return tree.entries.length === 0 ? '{}' : `{\n${jsonMembers(tree, inner)}\n${indent}}`;
  }
}

const jsonMembers = ({ tag, entries }: MapTree, indent: string): string =>
  [...(tag ? [`"type_id": "${tag}"`] : []), ...entries.map(([key, value]) => `"${key}": ${jsonOf(value, indent)}`)]
    .map((member) => indent + member)
    .join(',\n');

/** A file is its head, its members and its tail. */
export const SYNTAX: Record<StorageFormat, { head: string; members: (tree: MapTree) => string; tail: string }> = {
  xml: {
    head: '<?xml version="1.0"?>\n<opencv_storage>\n',
    members: ({ entries }) => entries.map(([key, value]) => xmlOf(key, value, '')).join(''),
    tail: '</opencv_storage>\n',
  },
  yaml: { head: '%YAML:1.0\n---\n', members: (tree) => yamlMembers(tree, ''), tail: '' },
  json: { head: '{\n', members: (tree) => jsonMembers(tree, STEP), tail: '\n}\n' },
};

export const checkFormat = (format: unknown): StorageFormat => checkOneOf('format', format, ['xml', 'yaml', 'json']);

export const membersText = (value: unknown, format: StorageFormat, base64: unknown): string =>
  SYNTAX[format].members(treeOf(value, format, checkOneOf('base64', base64 ?? false, [true, false])));

/**
 * A FileStorage file of an object of numbers, strings, lists, objects and matrices. Numbers read back exactly. Booleans become 1
 * and 0, and null an empty matrix. What OpenCV could not read back, such as a key that starts with a digit, is an error.
 */
export function stringifyStorage(value: object, format: StorageFormat, options?: StringifyStorageOptions): string {
  const { head, tail } = SYNTAX[checkFormat(format)];
  return head + membersText(value, format, checkOptions(options, ['base64']).base64) + tail;
}
