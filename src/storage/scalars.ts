// The ways to spell a string or a number in YAML and JSON.
import { show } from '../core/check.js';
import { BASE64_PREFIX, binaryNumbers } from './elements.js';
import type { Scanner } from './scanner.js';
import { malformed, numberIn, type StorageValue } from './values.js';

const JSON_WORDS = new Map(Object.entries({ true: 1, false: 0, null: null }));

const ESCAPES = new Map(
  Array.from('0abtnvfreN_LP "\'/\\\t', (letter, at) => [
    letter,
    '\0\x07\b\t\n\v\f\r\x1b\x85\xa0\u2028\u2029 "\'/\\\t'[at],
  ]),
);

export const SPACED_COLON = /:(?![^ \t])/;

/** A URL, a path with a drive, or a name in C++. */
export const TEXT_WITH_COLON = /^(?:[a-z]:[\\/]|[^:]*:(?:\/\/|:))/i;

/** Whether a line starts with what can hardly be anything but a key, such as `Camera.fx:500`. */
export const isNamed = (line: string): boolean => /^[a-z_][\w.-]*[ \t]*:/i.test(line) && !TEXT_WITH_COLON.test(line);

export const isQuote = (character: string): boolean => character === '"' || character === "'";

/** `trimEnd` would also take the spaces of other scripts, which are text here. */
export function trimmed(text: string): string {
  let end = text.length;
  while (end > 0 && ' \t'.includes(text[end - 1])) end--;
  return text.slice(0, end);
}

/** One line break in a string is a space, and of more the first is dropped. */
const folded = (breaks: number): string => (breaks === 1 ? ' ' : '\n'.repeat(breaks - 1));

/** The offset of the quote that closes the one at `start`, or -1. */
export function closingQuote(text: string, start: number): number {
  const quote = text[start];
  for (let at = start + 1; at < text.length; at++) {
    if (quote === '"' ? text[at] === '\\' : text.startsWith("''", at)) at++;
    else if (text[at] === quote) return at;
  }
  return -1;
}

function unescaped(escape: string): string | undefined {
  if (escape.length === 2) return ESCAPES.get(escape[1]);
  const code = parseInt(escape.slice(2), 16);
  return code <= 0x10ffff ? String.fromCodePoint(code) : undefined;
}

/** Whether the backslashes in a string were typed as themselves. OpenCV drops each with the letter after it. */
function isWindowsPath(body: string): boolean {
  return /^(?:[a-z]:|\.\.?)\\(?!\\)/i.test(body) && /\\[0abvfeN_LP]/.test(body.replaceAll('\\\\', ''));
}

/** Its later lines must be indented by more than `parent`. */
export function quoted(scanner: Scanner, parent: number): string {
  const { text, at, next: quote } = scanner;
  const end = closingQuote(text, at);
  if (end < 0) throw scanner.error('a string lacks its closing quote');
  const body = text.slice(at + 1, end);
  let isLiteral = scanner.hasHeader && quote === '"' && isWindowsPath(body);
  const special =
    quote === '"' ? /\\\n[ \t]*|\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[^])|[ \t\n]+/g : /''|[ \t\n]+/g;
  const value = body.replace(special, (part, offset: number) => {
    if (part === "''") return "'";
    if (part.includes('\n')) {
      const { indent, breaks, isDocumentEnd } = scanner.lineAfter(at + 1 + offset + part.indexOf('\n'));
      if (isDocumentEnd || indent <= parent) throw scanner.error('a string lacks its closing quote');
      return part.startsWith('\\') ? '' : folded(breaks);
    }
    const character = part.startsWith('\\') ? unescaped(part) : part;
    isLiteral ||= character === undefined;
    return character ?? '';
  });
  scanner.advance(end + 1 - at);
  return isLiteral ? body : value;
}

/** The unquoted text of a line without its comment. */
export function codeOf(scanner: Scanner, text: string): string {
  const hash = text.indexOf('#');
  if (hash < 0) return text;
  if (scanner.hasHeader) {
    const isAfterNumber = numberIn(trimmed(text.slice(0, hash))) !== undefined;
    // Microsoft's C library prints infinity as 1.#INF, which must not pass for 1.
    if (isAfterNumber && !/\.#(?:INF|IND|[QS]NAN)/.test(text)) return text.slice(0, hash);
    // OpenCV keeps any comment as part of the words before it, which is only what was meant in `Camera #2`.
    if (/^#\d+[ \t]*$/.test(text.slice(hash))) return text;
  }
  const spaced = text.search(/[ \t]#/);
  return spaced < 0 ? text : text.slice(0, spaced + 1);
}

/** Whether a line under unquoted text is a key that was indented too far, and not more of that text. */
function isStrayKey(scanner: Scanner, line: string, above: string): boolean {
  const code = codeOf(scanner, line);
  if (SPACED_COLON.test(code)) return true;
  return isNamed(code) && (scanner.hasHeader || (above.length < 32 && numberIn(above) !== undefined));
}

/**
 * Text without quotes. `piece` gives what may belong to it from an offset on, within one line. It goes on in lines that are
 * indented by more than `parent`.
 */
export function plain(scanner: Scanner, parent: number, piece: (at: number) => string): string {
  let value = '';
  for (let part = piece(scanner.at); ;) {
    const code = codeOf(scanner, part);
    value += trimmed(code);
    scanner.advance(code.length);
    if (scanner.next !== '\n') return value;
    const { start, indent, breaks, isDocumentEnd } = scanner.lineAfter(scanner.at);
    if (isDocumentEnd || indent <= parent) return value;
    part = piece(start);
    if (part === '' || part.startsWith('#') || isStrayKey(scanner, part, value)) return value;
    value += folded(breaks);
    scanner.advance(start - scanner.at);
  }
}

export const BLOCK_HEADER = /[|>](?:[1-9][-+]?|[-+][1-9]?)?(?=[ \t]*(?:[#\n]|$))/y;

/** The lines under a `|`, which keeps their breaks, or under a `>`, which folds them. */
export function blockText(scanner: Scanner, parent: number): string {
  const header = scanner.take(BLOCK_HEADER) as string;
  scanner.advance(scanner.restOfLine.length);
  const stated = /\d/.exec(header)?.[0];
  const lead = scanner.peek(/[\n ]*/y)?.[0] ?? '';
  const first = lead.length - lead.lastIndexOf('\n') - 1;
  const hasText = first > parent && scanner.at + lead.length < scanner.text.length;
  const indent = stated ? Math.max(parent, 0) + Number(stated) : hasText ? first : Infinity;
  let [value, breaks, wasProse] = ['', 0, false];
  while (scanner.at + 1 < scanner.text.length) {
    const line = scanner.text.slice(scanner.at + 1, scanner.endOfLine(scanner.at + 1));
    const depth = line.search(/[^ ]/);
    if (depth >= 0 && depth < indent) break;
    if (line.length > indent) {
      const isProse = header.startsWith('>') && !' \t'.includes(line[indent]);
      value += (wasProse && isProse ? folded(breaks) : '\n'.repeat(breaks)) + line.slice(indent);
      [breaks, wasProse] = [0, isProse];
    }
    breaks++;
    scanner.advance(line.length + 1);
  }
  if (header.includes('+')) return value + '\n'.repeat(breaks);
  return value === '' || header.includes('-') ? value : `${value}\n`;
}

/** The rows of a binary block, between which OpenCV allows comments at any depth. */
export function binaryRows(scanner: Scanner, parent: number): string {
  const rows: string[] = [];
  scanner.take(/[|>][-+\d]*/y);
  scanner.skip();
  while (!scanner.isAtDocumentEnd && scanner.column > parent) {
    rows.push(scanner.take(/[^#\n]+/y) as string);
    scanner.skip();
  }
  return rows.join('');
}

/** Under the tag of a real, a leading zero is not octal, and `inf` and `nan` need no dot. */
const realIn = (word: string): number | undefined =>
  /^[-+]?\d+$/.test(word) ? Number(word) : numberIn(word.replace(/^([-+]?)(inf|nan)(?:inity)?$/i, '$1.$2'));

/** What a string stands for, by its tag and by whether it had quotes. */
export function scalarOf(scanner: Scanner, word: string, isPlain: boolean, tag: string, line: number): StorageValue {
  if (tag === 'binary') return binaryNumbers(word.replace(/^\|/, ''), line);
  if (scanner.isJson && word.startsWith(BASE64_PREFIX)) return binaryNumbers(word.slice(BASE64_PREFIX.length), line);
  if (!isPlain || tag === 'str') return scanner.kept(word);
  if (word === '') throw malformed(line, 'a value is missing');
  const value =
    (tag === 'float' ? realIn(word) : numberIn(word)) ?? (scanner.isJson ? JSON_WORDS.get(word) : scanner.kept(word));
  if (value === undefined) throw malformed(line, `${show(word)} is neither a number nor a quoted string`);
  return value;
}
