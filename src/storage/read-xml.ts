import { show } from '../core/check.js';
import { saxes } from './libraries.js';
import { binaryNumbers, tagged } from './matrices.js';
import {
  blanked,
  checkBound,
  malformed,
  mapOf,
  numberIn,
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

function unescaped(text: string, line: number): string {
  return text.replace(/&([^;&]*);?/g, (whole, name: string) => {
    const code = /^#(\d+|x[\da-f]+)$/i.test(name) ? Number(name.replace('#', '0')) : Infinity;
    const character = code <= 0x10ffff ? String.fromCodePoint(code) : ENTITIES.get(name);
    if (character === undefined || !whole.endsWith(';'))
      throw malformed(line, `the entity ${show(whole)} is not one of XML's own`);
    return character;
  });
}

/** Text is a list of numbers, words and quoted strings. */
function cutText(element: Element): void {
  const { text, line, items, type } = element;
  if (type === 'binary') return;
  element.text = '';
  for (const [word] of text.matchAll(/"[^"]*"?|[^ \t\n]+/g)) {
    if (!word.startsWith('"')) items.push((type === 'str' ? undefined : numberIn(word)) ?? unescaped(word, line));
    else if (word.length > 1 && word.endsWith('"')) items.push(unescaped(word.slice(1, -1), line));
    else throw malformed(line, `a string in <${element.name}> lacks its closing quote`);
  }
}

function valueOf({ name, type, line, entries, items, text, hasItemElements }: Element): StorageValue {
  if (type === 'binary') return binaryNumbers(text, line);
  if (entries.length > 0 && items.length > 0) throw malformed(line, `<${name}> has both named members and items`);
  if (entries.length > 0 || (items.length === 0 && type !== undefined && type !== 'seq'))
    return tagged(mapOf(entries), type, line);
  return items.length === 1 && !hasItemElements && type !== 'seq' ? items[0] : items;
}

export function readXml(source: string, limits: StorageLimits): StorageMap {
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
    if (parent) cutText(parent);
    else if (name !== 'opencv_storage') throw malformed(line, `the root is <${name}>, not <opencv_storage>`);
    open.push({ name, type: attributes.type_id, line, entries: [], items: [], text: '', hasItemElements: false });
  });
  parser.on('closetag', () => {
    const [element, parent] = [open.pop() as Element, open.at(-1)];
    cutText(element);
    if (!parent) {
      roots.push(element);
    } else if (element.name === '_') {
      parent.items.push(valueOf(element));
      parent.hasItemElements = true;
    } else {
      parent.entries.push([element.name, valueOf(element)]);
    }
  });
  // OpenCV allows more in comments than XML does. Entities are left for `unescaped`, since an escaped quote or space parts no items.
  const skipped = /<!--[^]*?(-->|$)|<\?[^]*?(\?>|$)|<!DOCTYPE[^>[]*(\[[^\]]*(\]\s*|$))?>?/g;
  const cleaned = source.replace(skipped, (part) => (part.endsWith('>') ? ` ${blanked(part)}` : part));
  parser.write(cleaned.replaceAll('&', '&amp;')).close();
  if (roots.length === 0) throw malformed(1, 'there is no <opencv_storage>');
  const listing = roots.find(({ items }) => items.length > 0);
  if (listing) throw malformed(listing.line, '<opencv_storage> must hold named members');
  return mapOf(roots.flatMap(({ entries }) => entries));
}
