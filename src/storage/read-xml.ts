import { show } from '../core/check.js';
import { binaryNumbers } from './elements.js';
import { saxes } from './libraries.js';
import { tagged } from './matrices.js';
import {
  blanked,
  checkBound,
  checkDecoded,
  checkLength,
  malformed,
  mapOf,
  numberIn,
  type Source,
  type StorageLimits,
  type StorageMap,
  type StorageValue,
} from './values.js';

interface Element {
  readonly name: string;
  readonly type: string | undefined;
  readonly line: number;
  readonly entries: [string, StorageValue][];
  readonly items: StorageValue[];
  /** What has not been cut into items yet. */
  text: string;
  hasItemElements: boolean;
}

const ENTITIES = new Map(Object.entries({ lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" }));

/** As in OpenCV, an unknown entity stays as it is. That would be wrong where the file defines some. */
function unescaped(text: string, line: number, definesEntities: boolean): string {
  return text.replace(/&([^;&]*);?/g, (whole, name: string) => {
    const code = /^#(\d+|x[\da-f]+)$/i.test(name) ? Number(name.replace('#', '0')) : Infinity;
    const unknown = definesEntities || name.startsWith('#') ? undefined : whole;
    const character = code <= 0x10ffff ? String.fromCodePoint(code) : (ENTITIES.get(name) ?? unknown);
    if (character === undefined || !whole.endsWith(';'))
      throw malformed(line, `the entity ${show(whole)} is not one of XML's own`);
    return character;
  });
}

/** Text is a list of numbers, words and quoted strings. */
function cutText(element: Element, stringOf: (word: string, line: number) => string): void {
  const { text, line, items, type } = element;
  if (type === 'binary') return;
  element.text = '';
  for (const [word] of text.matchAll(/"[^"]*"?|[^ \t\n]+/g)) {
    if (!word.startsWith('"')) items.push((type === 'str' ? undefined : numberIn(word)) ?? stringOf(word, line));
    else if (word.length > 1 && word.endsWith('"')) items.push(stringOf(word.slice(1, -1), line));
    else throw malformed(line, `a string in <${element.name}> lacks its closing quote`);
    checkLength(items.length, line);
  }
}

function valueOf({ name, type, line, entries, items, text, hasItemElements }: Element): StorageValue {
  if (type === 'binary') return binaryNumbers(text, line);
  if (entries.length > 0 && items.length > 0) throw malformed(line, `<${name}> has both named members and items`);
  if (entries.length > 0 || (items.length === 0 && type !== undefined && type !== 'seq'))
    return tagged(mapOf(entries), type, line);
  return items.length === 1 && !hasItemElements && type !== 'seq' ? items[0] : items;
}

const COMMENT = /<!--[^]*?(?:-->|$)|<\?[^]*?(?:\?>|$)|<!DOCTYPE[^>[]*(?:\[[^\]]*(?:\]\s*|$))?>?/;
const ATTRIBUTE = /\s+([\w-]+)\s*=\s*("[^"]*"|'[^']*')/g;
const LENIENT_PARTS = new RegExp(`${COMMENT.source}|(<[\\w-]+)(?:${ATTRIBUTE.source}){1,64}`, 'g');

/** OpenCV allows more than XML does in comments, and in the attributes that it ignores. So they are blanked. */
function standardised(text: string): string {
  return text.replace(LENIENT_PARTS, (part, opening: string | undefined) => {
    if (opening === undefined) return part.endsWith('>') ? ` ${blanked(part)}` : part;
    return part.replace(ATTRIBUTE, (whole, name) => (name === 'type_id' ? whole : ` ${blanked(whole)}`));
  });
}

export function readXml(source: Source, limits: StorageLimits): StorageMap {
  const definesEntities = source.text.includes('<!DOCTYPE');
  const stringOf = (word: string, line: number): string =>
    unescaped(checkDecoded(word, source, line), line, definesEntities);
  const parser = new saxes.SaxesParser({ fragment: true, xmlns: false } as const);
  const [open, roots]: Element[][] = [[], []];
  const addText = (text: string): void => {
    const element = open.at(-1);
    if (element) element.text += text;
    else if (text.trim() !== '') throw malformed(parser.line, 'there is text outside <opencv_storage>');
  };
  parser.on('error', ({ message }) => {
    throw malformed(parser.line, message.replace(/^\d+:\d+: |\.$/g, ''));
  });
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('opentag', ({ name, attributes }) => {
    const [parent, { line }] = [open.at(-1), parser];
    checkBound(`line ${line}: the nesting`, open.length, limits, 'maxDepth');
    if (parent) cutText(parent, stringOf);
    else if (name !== 'opencv_storage') throw malformed(line, `the root is <${name}>, not <opencv_storage>`);
    checkDecoded(name, source, line);
    open.push({ name, type: attributes.type_id, line, entries: [], items: [], text: '', hasItemElements: false });
  });
  parser.on('closetag', () => {
    const [element, parent] = [open.pop() as Element, open.at(-1)];
    cutText(element, stringOf);
    if (!parent) {
      roots.push(element);
    } else if (element.name === '_') {
      parent.items.push(valueOf(element));
      parent.hasItemElements = true;
    } else {
      parent.entries.push([element.name, valueOf(element)]);
    }
  });
  // Entities are left for `unescaped`, since an escaped quote or space parts no items. It also restores two characters that XML forbids.
  const escaped = standardised(source.text).replace(/[&\ufffe\uffff]/g, (character) =>
    character === '&' ? '&amp;' : `&amp;#${character.charCodeAt(0)};`,
  );
  parser.write(escaped).close();
  if (roots.length === 0) throw malformed(1, 'there is no <opencv_storage>');
  const listing = roots.find(({ items }) => items.length > 0);
  if (listing) throw malformed(listing.line, '<opencv_storage> must hold named members');
  return mapOf(roots.flatMap(({ entries }) => entries));
}
