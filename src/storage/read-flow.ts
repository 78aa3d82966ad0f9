// Lists and maps in brackets, which is all of JSON and a part of YAML.
import { show } from '../core/check.js';
import { tagged } from './matrices.js';
import { closingQuote, isQuote, plain, quoted, scalarOf, trimmed } from './scalars.js';
import type { Scanner } from './scanner.js';
import { checkLength, malformed, mapOf, numberIn, type StorageValue } from './values.js';

/** Numbers in a list of more characters than this are not counted as values. */
const LONG_LIST = 200;

const NUMERIC = /[\s\d.,eE+\-InfNa]*\]/y;
const JSON_WORD = /[^\n,[\]{}:]*?(?=[\n,[\]{}:]|\/[/*]|[ \t]#|$)/y;
const WORD = /[^\n,\]}]*/y;
/** In a list, a colon and a space end a word, which then is the key of a map of one member. */
const ITEM = /[^\n,\]}]*?(?=[\n,\]}]|$|[ \t]#|:[ \t\n]+[^ \t\n,\]}])(?:[ \t]#[^\n,\]}]*)?/y;
/** What would be a comment, but for the bracket that closes the line. */
const CLOSED_LINE = /[^\n,\]}#]*[ \t]#[^\n[{]{0,200}[\]}][ \t]*(?![^\n])/y;
const KEY = /[^\n,}:]*/y;

/** The short way through the elements of a matrix. */
function numberList(scanner: Scanner, depth: number): number[] | undefined {
  const list = scanner.peek(NUMERIC, scanner.at + 1)?.[0];
  if (list === undefined) return undefined;
  const numbers: number[] = [];
  for (let at = 0; at < list.length;) {
    const comma = list.indexOf(',', at);
    const end = comma < 0 ? list.length - 1 : comma;
    const word = list.slice(at, end).trim();
    const number = numberIn(word);
    if (number !== undefined) checkLength(numbers.push(number), scanner.line);
    else if (word !== '' || comma >= 0) return undefined;
    at = end + 1;
  }
  if (list.length <= LONG_LIST) scanner.count(depth, numbers.length);
  scanner.advance(list.length + 1);
  return numbers;
}

function word(scanner: Scanner, parent: number, pattern: RegExp): string {
  if (scanner.isJson) return trimmed(scanner.take(JSON_WORD) ?? '');
  const piece = (at: number): string => scanner.peek(pattern, at)?.[0] ?? '';
  const first = piece(scanner.at);
  const isAllText = scanner.hasHeader && first.includes('#') && scanner.peek(CLOSED_LINE) && !/^[-+]?\.?\d/.test(first);
  if (!isAllText) return plain(scanner, parent, piece);
  scanner.advance(first.length);
  return trimmed(first);
}

/** Passes a tag and an anchor, and returns the name of the tag. */
function tagAhead(scanner: Scanner): string {
  let tag = '';
  for (;;) {
    scanner.skip();
    const name = scanner.tag(true);
    if (name !== undefined) tag ||= name;
    else if (!scanner.anchor((at) => !',]}'.includes(scanner.text.charAt(at)))) break;
  }
  scanner.refuseAlias();
  return tag;
}

function key(scanner: Scanner, parent: number): string {
  scanner.take(/\?[ \t\n]/y);
  const isLiteral = scanner.hasHeader && scanner.peek(/[!&][^ \t\n:]*[ \t]*:/y);
  if (!isLiteral) tagAhead(scanner);
  const { line } = scanner;
  const isQuoted = isQuote(scanner.next) && (scanner.isJson || /^[ \t]*(?::|#|$)/.test(afterQuote(scanner)));
  const name = isQuoted ? quoted(scanner, parent) : word(scanner, parent, KEY);
  scanner.skip();
  if (scanner.next !== ':')
    throw malformed(line, name === '' ? 'a key is missing' : `the key ${show(name)} lacks its colon and its value`);
  scanner.advance(1);
  return scanner.kept(name);
}

function afterQuote(scanner: Scanner): string {
  const end = closingQuote(scanner.text, scanner.at);
  return end < 0 ? 'none' : (scanner.peek(/[ \t]*[^\n]?/y, end + 1)?.[0] ?? '');
}

function value(scanner: Scanner, parent: number, depth: number, isItem: boolean): StorageValue {
  const tag = tagAhead(scanner);
  const { line, next } = scanner;
  scanner.count(depth);
  if (next === '[' || next === '{') return flowCollection(scanner, parent, depth, tag, line);
  const text = isQuote(next) ? quoted(scanner, parent) : word(scanner, parent, isItem ? ITEM : WORD);
  scanner.skip();
  if (!isItem || scanner.next !== ':') return scalarOf(scanner, text, !isQuote(next), tag, line);
  scanner.advance(1);
  return mapOf([[scanner.kept(text), value(scanner, parent, depth + 1, false)]]);
}

/** From its opening bracket on. `parent` is the indentation of what holds it, and `line` that of its tag. */
export function flowCollection(
  scanner: Scanner,
  parent: number,
  depth: number,
  tag: string,
  line: number,
): StorageValue {
  const [opener, opened] = [scanner.next, scanner.line];
  const closer = opener === '[' ? ']' : '}';
  const numbers = opener === '[' ? numberList(scanner, depth) : undefined;
  if (numbers) return numbers;
  const [items, entries] = [[] as StorageValue[], [] as [string, StorageValue][]];
  scanner.advance(1);
  for (let isAfterValue = false; ;) {
    scanner.skip();
    const { next } = scanner;
    if (next === closer) break;
    if (scanner.isAtDocumentEnd) throw malformed(opened, `a ${opener} lacks its ${closer}`);
    // OpenCV passes over spare commas in a JSON object.
    if (next === ',' && (isAfterValue || (scanner.isJson && opener === '{'))) {
      scanner.advance(1);
      isAfterValue = false;
      continue;
    }
    if (isAfterValue) throw scanner.error(`a comma or a ${closer} is missing before ${show(scanner.restOfLine)}`);
    if (opener === '[') items.push(value(scanner, parent, depth + 1, true));
    else entries.push([key(scanner, parent), value(scanner, parent, depth + 1, false)]);
    isAfterValue = true;
  }
  scanner.advance(1);
  if (opener === '[') return items;
  const map = mapOf(entries);
  return depth === 0 ? map : tagged(map, scanner.isJson ? map.type_id : tag, line);
}
