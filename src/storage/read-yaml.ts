// Indented YAML, in OpenCV's dialect and in the standard one. JSON is such a file with one map in braces.
import { show } from '../core/check.js';
import { colonAfterQuotes, colonAfterWords, DASH, QUESTION_MARK, startsList, startsMap, type Place } from './keys.js';
import { tagged } from './matrices.js';
import { flowCollection } from './read-flow.js';
import {
  binaryRows,
  BLOCK_HEADER,
  blockText,
  codeOf,
  isQuote,
  plain,
  quoted,
  scalarOf,
  SPACED_COLON,
  trimmed,
} from './scalars.js';
import { Scanner } from './scanner.js';
import { malformed, mapOf, type Source, type StorageLimits, type StorageMap, type StorageValue } from './values.js';

/** A tag or an anchor with a key after it. */
const KEY_PROPERTY = /[!&][^ \t\n:]*[ \t]+[^ \t\n:#]/y;

const textAt = (scanner: Scanner, parent: number): string =>
  isQuote(scanner.next)
    ? quoted(scanner, parent)
    : scanner.peek(BLOCK_HEADER)
      ? blockText(scanner, parent)
      : plain(scanner, parent, (at) => scanner.text.slice(at, scanner.endOfLine(at)));

/** Moves to the next line, and tells whether it belongs to the list or map in `column`. */
function continues(scanner: Scanner, column: number): boolean {
  scanner.skip();
  if (scanner.isAtDocumentEnd) return false;
  if (!scanner.isFirstOnLine) throw scanner.error(`${show(scanner.restOfLine)} follows a complete value`);
  scanner.checkIndent();
  if (scanner.column > column) throw scanner.error('the line is indented differently from those beside it');
  return scanner.column === column && !scanner.peek(/\.\.\.[ \t]*(?![^\n#])/y);
}

function list(scanner: Scanner, parent: number, depth: number): StorageValue[] {
  const [items, { column }] = [[] as StorageValue[], scanner];
  do {
    // A list may stand as deep as its key, and then ends at the next key.
    if (column === parent && !scanner.peek(DASH)) break;
    if (scanner.next !== '-') throw scanner.error('an item of a list lacks its dash');
    scanner.advance(1);
    items.push(value(scanner, column, depth + 1, column === parent ? 'flush dash' : 'dash'));
  } while (continues(scanner, column));
  return items;
}

/** Passes a key and its colon. */
function key(scanner: Scanner, column: number): string {
  if (scanner.take(QUESTION_MARK)) {
    scanner.skip();
    if (scanner.peek(/[[{]|-[ \n]/y)) throw scanner.error('a key is not text');
    const name = textAt(scanner, column);
    if (!continues(scanner, column) || !scanner.take(/:/y)) throw scanner.error('a value is missing');
    return name;
  }
  if (scanner.peek(DASH)) throw scanner.error('an item of a list stands among the keys of a map');
  while (scanner.peek(KEY_PROPERTY) && (scanner.tag(false) !== undefined || scanner.anchor(() => true)))
    scanner.take(/[ \t]*/y);
  scanner.refuseAlias();
  const [line, { at }] = [scanner.restOfLine, scanner];
  const isQuoted = colonAfterQuotes(line) >= 0;
  const colon = isQuoted ? colonAfterQuotes(line) : colonAfterWords(scanner);
  if (colon < 0) throw scanner.error(`${show(line)} lacks the colon after its key`);
  const name = isQuoted ? quoted(scanner, column) : trimmed(line.slice(0, colon));
  scanner.advance(at + colon + 1 - scanner.at);
  return name;
}

function map(scanner: Scanner, column: number, depth: number): StorageMap {
  const entries: [string, StorageValue][] = [];
  do entries.push([scanner.kept(key(scanner, column)), value(scanner, column, depth + 1, 'key')]);
  while (continues(scanner, column));
  return mapOf(entries);
}

/** Moves to a value, unless the text goes on with something that is not indented by more than `parent`. */
function reaches(scanner: Scanner, parent: number, place: Place): boolean {
  scanner.skip();
  if (scanner.isAtDocumentEnd) return false;
  if (scanner.column > parent || !scanner.isFirstOnLine) return true;
  return place === 'key' && scanner.column === parent && scanner.peek(DASH) !== undefined;
}

/** The tag and the anchor before a value. */
interface Properties {
  tag: string;
  /** Of the tag, or else of the value. */
  line: number;
  /** Where those on the value's own line start. */
  column?: number;
  /** After OpenCV's `!str`, the line is text, whatever it looks like. */
  isText: boolean;
  hasValue: boolean;
}

function properties(scanner: Scanner, parent: number, place: Place): Properties {
  const found: Properties = { tag: '', line: scanner.line, isText: false, hasValue: false };
  const isValueAt = (at: number): boolean => {
    if (!'#\n'.includes(scanner.text.charAt(at))) return true;
    const { start, indent, isDocumentEnd } = scanner.lineBelow();
    return !isDocumentEnd && (indent > parent || (place === 'key' && indent === parent && !!scanner.peek(DASH, start)));
  };
  for (let { line } = scanner; reaches(scanner, parent, place); { line } = scanner) {
    if (scanner.line !== line) found.column = undefined;
    if (found.tag === '') found.line = scanner.line;
    found.isText ||= scanner.hasHeader && scanner.peek(/!str /y) !== undefined;
    const { column } = scanner;
    const name = scanner.tag(false);
    if (name === undefined && !scanner.anchor(isValueAt)) return { ...found, hasValue: true };
    found.column ??= column;
    found.tag ||= name ?? '';
  }
  scanner.checkIndent();
  return found;
}

function scalar(scanner: Scanner, parent: number, { tag, line, isText }: Properties): StorageValue {
  const isPlain = !isQuote(scanner.next) && !scanner.peek(BLOCK_HEADER);
  if (isPlain && !isText) {
    const code = codeOf(scanner, scanner.restOfLine);
    if (SPACED_COLON.test(code) || /^[|>]/.test(code))
      throw scanner.error(`${show(code)} is neither one value nor a key; if it is text, put it in quotes`);
  }
  return scalarOf(scanner, textAt(scanner, parent), isPlain, tag, line);
}

function value(scanner: Scanner, parent: number, depth: number, place: Place): StorageValue {
  const found = properties(scanner, parent, place);
  const { tag, line } = found;
  scanner.count(depth);
  if (!found.hasValue) return scalarOf(scanner, '', true, tag, line);
  if (found.isText) return scalar(scanner, parent, found);
  scanner.refuseAlias();
  if (scanner.next === '[' || scanner.next === '{') return flowCollection(scanner, parent, depth, tag, line);
  if (tag === 'binary' && !isQuote(scanner.next))
    return scalarOf(scanner, binaryRows(scanner, parent), false, tag, line);
  const isList = startsList(scanner, place);
  if (!isList && (scanner.peek(BLOCK_HEADER) || !startsMap(scanner, place))) return scalar(scanner, parent, found);
  scanner.checkIndent();
  if (isList) return list(scanner, parent, depth);
  // In standard YAML, an anchor or a tag before a key is part of that key. To OpenCV, a tag there is the map's.
  const isOfMap = scanner.hasHeader && place !== 'root' && tag !== '' && tag !== 'str';
  const members = map(scanner, (isOfMap ? undefined : found.column) ?? scanner.column, depth);
  return depth === 0 ? members : tagged(members, tag, line);
}

/** Passes directives and the marks around documents. Returns whether a document follows. */
function opensDocument(scanner: Scanner): boolean {
  for (let isOpen = false; ;) {
    scanner.skip();
    if (scanner.next === '') return false;
    if (scanner.take(/\.\.\.(?![^ \t\n#])/y)) isOpen = false;
    else if (scanner.take(scanner.hasHeader && !isOpen ? /---/y : /---(?![^ \t\n#])/y)) isOpen = true;
    else if (isOpen || !scanner.take(/%[^\n]*/y)) return true;
  }
}

export function readYaml(source: Source, isJson: boolean, limits: StorageLimits): StorageMap {
  const scanner = new Scanner(source, isJson, limits);
  const documents: [string, StorageValue][][] = [];
  const lastColon = source.text.lastIndexOf(':');
  let items = 0;
  while (opensDocument(scanner)) {
    const { line } = scanner;
    const root = value(scanner, -1, 0, 'root');
    if (typeof root !== 'object' || root === null || (Array.isArray(root) && !scanner.hasHeader))
      throw malformed(line, 'the top of the file is not a map of names to values');
    documents.push(
      Array.isArray(root) ? root.map((item) => [String(items++), item]) : Object.entries(root as StorageMap),
    );
    scanner.skip();
    // OpenCV stops at the brace that closes a JSON file. What follows may be dropped only if it cannot hold a member.
    if (isJson && scanner.at > lastColon) break;
    if (!scanner.isAtDocumentEnd && !scanner.peek(isJson ? /\{/y : /\.\.\./y))
      throw scanner.error(
        isJson
          ? `${show(scanner.restOfLine)} follows the brace that closes the file`
          : 'the line is indented less than the first key, or follows a complete value',
      );
  }
  return mapOf(documents.flat());
}
