// Tells keys and dashes from text in indented YAML. OpenCV needs no space after a colon or a dash, while standard YAML takes
// `http://host` and `-v` for text. Where both readings are possible, the lines around and the file's header decide.
import { closingQuote, codeOf, isNamed, isQuote, SPACED_COLON, TEXT_WITH_COLON } from './scalars.js';
import type { Scanner } from './scanner.js';

/** What a value follows. A flush dash stands as deep as the key above it, which only standard YAML allows. */
export type Place = 'root' | 'key' | 'dash' | 'flush dash';

export const DASH = /-(?![^ \t\n])/y;
export const QUESTION_MARK = /\?(?![^ \t\n])/y;

const NUMBER_START = /^[-+]?\.?\d/;

/** The offset in a line of the colon after a key in quotes, or -1. */
export function colonAfterQuotes(line: string): number {
  const end = isQuote(line[0]) ? closingQuote(line, 0) : -1;
  const gap = end < 0 ? undefined : /^[ \t]*:/.exec(line.slice(end + 1))?.[0];
  return gap ? end + gap.length : -1;
}

/** The offset of the colon that ends a key without quotes, or -1. */
export function colonAfterWords(scanner: Scanner): number {
  const line = scanner.restOfLine;
  const [first, spaced] = [line.indexOf(':'), codeOf(scanner, line).search(SPACED_COLON)];
  if (spaced < 0 || spaced === first) return first;
  // Both `name:"a: b"` and `xmlns:x: 1` have a second colon.
  if (/^[a-z_][^:"'[{]*:(?:["'[{]|!!)/i.test(line)) return first;
  if (!scanner.hasHeader || first === 0 || TEXT_WITH_COLON.test(line)) return spaced;
  const between = line.slice(first + 1, spaced);
  if (/^["'[{!]/.test(between) || between.includes('#')) return first;
  // OpenCV nests the second key, unless it starts like a number or its value is indented too little.
  const below = scanner.lineBelow();
  const isValueBelow = /^:[ \t|>+-]*$/.test(codeOf(scanner, line).slice(spaced));
  return NUMBER_START.test(between) || (isValueBelow && below.indent <= scanner.column + first + 1) ? spaced : first;
}

/** The next line that is no comment, if it starts in this column. */
function sibling(scanner: Scanner): string {
  const { start, indent, isDocumentEnd } = scanner.lineBelow();
  return isDocumentEnd || indent !== scanner.column ? '' : scanner.text.slice(start, scanner.endOfLine(start));
}

export function startsList(scanner: Scanner, place: Place): boolean {
  if (scanner.next !== '-') return false;
  if (scanner.peek(DASH)) return true;
  const [line, { hasHeader }] = [scanner.restOfLine, scanner];
  if (/^-[\d.]/.test(line) || place === 'flush dash') return false;
  const [code, below] = [codeOf(scanner, line), sibling(scanner)];
  // `-a: 1` is an item among items, and else a key.
  if (SPACED_COLON.test(code))
    return /^-(?![^ \t])/.test(below) ? !/:\s*$/.test(code) : hasHeader && /^(?:-|$)/.test(below);
  if (below.startsWith('-')) return true;
  return hasHeader && (scanner.isFirstOnLine || place === 'root' || /^-["'[{!#]/.test(line));
}

/** Whether a line whose colon has no space after it, such as `fx:410`, is the first member of a map. */
function startsTightMap(scanner: Scanner, place: Place, code: string): boolean {
  const [isOpenCv, { isFirstOnLine }] = [scanner.hasHeader && place !== 'flush dash', scanner];
  if (place === 'root') return isOpenCv || !/^[^:]*["{]/.test(code);
  if (NUMBER_START.test(code) || code.startsWith(':') || !(isOpenCv || isNamed(code))) return false;
  const below = sibling(scanner);
  if (below !== '') return isOpenCv ? below.includes(':') : isNamed(below) || SPACED_COLON.test(below);
  if (TEXT_WITH_COLON.test(code)) return false;
  const opensValue = /^[^:]*:(?:["'[{!#]|-(?![^ ]))/.test(code);
  return isFirstOnLine || (isOpenCv ? opensValue || place === 'dash' : opensValue && place !== 'key');
}

export function startsMap(scanner: Scanner, place: Place): boolean {
  const [line, isBesideKey] = [scanner.restOfLine, place === 'key' && !scanner.isFirstOnLine];
  if (scanner.peek(QUESTION_MARK) && !isBesideKey) return true;
  if (isQuote(scanner.next)) {
    const colon = colonAfterQuotes(line);
    return colon >= 0 && ' \t'.includes(line.charAt(colon + 1));
  }
  const code = codeOf(scanner, line);
  // OpenCV nests `a: b: 1`, but `a: 1 b: 2` lacks a line break.
  if (SPACED_COLON.test(code)) return !isBesideKey || !(NUMBER_START.test(code) || code.startsWith(':'));
  if (code.includes(':')) return startsTightMap(scanner, place, code);
  // The colon may follow a # that is part of the key.
  return scanner.hasHeader && line.includes(':') && (place === 'root' || sibling(scanner).includes(':'));
}
