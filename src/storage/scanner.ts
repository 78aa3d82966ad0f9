// A place in YAML or JSON text, and what is the same at every place: blanks, comments, tags and limits.
import type { FuseError } from '../core/errors.js';
import { checkBound, checkDecoded, malformed, type Source, type StorageLimits } from './values.js';

const BLANKS = /[ \t]*/y;
const MARKER = /(?:---|\.\.\.)(?![^ \t\n#])/y;
const TAG = /!<[^ \t\n>]*>|![^ \t\n]*/y;
const FLOW_TAG = /!<[^ \t\n>]*>|![^ \t\n,[\]{}]*/y;
const ANCHOR = /&([^ \t\n,[\]{}:]+)(?![^ \t\n,[\]{}])[ \t]*/y;
const ALIAS = /\*([^ \t\n,[\]{}]+)/y;

interface Line {
  /** The offset of its text. */
  readonly start: number;
  readonly indent: number;
  /** How many line breaks lead to it. */
  readonly breaks: number;
  readonly isDocumentEnd: boolean;
}

export class Scanner {
  readonly text: string;
  /** Whether the file starts as OpenCV's do. It decides the few spellings that OpenCV and standard YAML read differently. */
  readonly hasHeader: boolean;
  at = 0;
  line = 1;
  #lineStart = 0;
  #lineEnd: number;
  #values = 0;
  readonly #anchors = new Set<string>();
  readonly #source: Source;
  readonly #limits: StorageLimits;
  readonly isJson: boolean;

  constructor(source: Source, isJson: boolean, limits: StorageLimits) {
    [this.text, this.#source, this.isJson, this.#limits] = [source.text, source, isJson, limits];
    this.hasHeader = /^\s*%YAML/.test(this.text);
    this.#lineEnd = this.endOfLine(0);
  }

  /** Empty at the end of the text. */
  get next(): string {
    return this.text.charAt(this.at);
  }

  get column(): number {
    return this.at - this.#lineStart;
  }

  get restOfLine(): string {
    return this.text.slice(this.at, this.#lineEnd);
  }

  get isFirstOnLine(): boolean {
    let at = this.at;
    while (at > this.#lineStart && ' \t'.includes(this.text[at - 1])) at--;
    return at === this.#lineStart;
  }

  /** At `---`, `...` or the end of the text. */
  get isAtDocumentEnd(): boolean {
    return this.next === '' || (this.column === 0 && this.peek(MARKER) !== undefined);
  }

  endOfLine(from: number): number {
    const end = this.text.indexOf('\n', from);
    return end < 0 ? this.text.length : end;
  }

  /** What a sticky pattern matches here. */
  peek(pattern: RegExp, at = this.at): RegExpExecArray | undefined {
    pattern.lastIndex = at;
    return pattern.exec(this.text) ?? undefined;
  }

  take(pattern: RegExp): string | undefined {
    const found = this.peek(pattern)?.[0];
    if (found) this.advance(found.length);
    return found;
  }

  advance(length: number): void {
    this.at = Math.min(this.at + length, this.text.length);
    while (this.#lineEnd < this.at) {
      this.#lineStart = this.#lineEnd + 1;
      this.#lineEnd = this.endOfLine(this.#lineStart);
      this.line++;
    }
  }

  /** Passes blanks, line breaks and comments, and the header of a file that was joined to this one. */
  skip(): void {
    for (;;) {
      const { next, text, at } = this;
      if (next === ' ' || next === '\t' || next === '\n') {
        this.advance(1);
      } else if (next === '\u00a0' && /[:,]/.test(text.charAt(at - 1))) {
        // Text copied from a web page has no-break spaces.
        this.take(/\u00a0+/y);
      } else if (next === '#' || (this.isJson ? text.startsWith('//', at) : this.#isAtHeader())) {
        this.at = this.#lineEnd;
      } else if (this.isJson && text.startsWith('/*', at)) {
        const end = text.indexOf('*/', at + 2);
        this.advance(end < 0 ? Infinity : end + 2 - at);
      } else {
        return;
      }
    }
  }

  #isAtHeader(): boolean {
    return this.column === 0 && this.peek(/\ufeff?%YAML/y) !== undefined;
  }

  /** The next line that is not empty, from the line break at `end`. */
  lineAfter(end: number): Line {
    for (let [at, breaks] = [end + 1, 1]; ; breaks++) {
      const blanks = this.peek(BLANKS, at)?.[0] ?? '';
      const start = at + blanks.length;
      if (this.text[start] !== '\n') {
        const isDocumentEnd = start >= this.text.length || this.peek(MARKER, at) !== undefined;
        return { start, indent: blanks.includes('\t') ? blanks.indexOf('\t') : blanks.length, breaks, isDocumentEnd };
      }
      at = start + 1;
    }
  }

  /** The depth of a line would hang on the width of a tab. */
  checkIndent(): void {
    if (this.text.slice(this.#lineStart, this.at).includes('\t') && this.isFirstOnLine)
      throw this.error('the line is indented with a tab; use spaces');
  }

  /** The next line after this one that is neither empty nor a comment. */
  lineBelow(): Line {
    let line = this.lineAfter(this.#lineEnd);
    while (this.text[line.start] === '#') line = this.lineAfter(this.endOfLine(line.start));
    return line;
  }

  /** Passes a tag, and returns its name. */
  tag(isInFlow: boolean): string | undefined {
    if (this.next !== '!') return undefined;
    return this.take(isInFlow ? FLOW_TAG : TAG)?.replace(/^!(?:<tag:yaml.org,2002:|[!^])?|>$|#[^]*/g, '');
  }

  /** Passes an anchor. With no value after it, it is a word, as it always is to OpenCV. */
  anchor(isValueAt: (at: number) => boolean): boolean {
    const anchor = this.next === '&' ? this.peek(ANCHOR) : undefined;
    if (!anchor || !isValueAt(this.at + anchor[0].length)) return false;
    this.#anchors.add(anchor[1]);
    this.advance(anchor[0].length);
    return true;
  }

  /** A word like `*.png` is text, unless an anchor has that name. */
  refuseAlias(): void {
    const alias = this.next === '*' ? this.peek(ALIAS) : undefined;
    if (alias && this.#anchors.has(alias[1])) throw this.error(`FileStorage has no aliases, such as ${alias[0]}`);
  }

  /** Counts values against the limits. */
  count(depth: number, values = 1): void {
    if (depth > this.#limits.maxDepth) checkBound(`line ${this.line}: the nesting`, depth, this.#limits, 'maxDepth');
    checkBound('the number of values', (this.#values += values), this.#limits, 'maxValues');
  }

  /** A key or a string that is part of the result. */
  kept(text: string): string {
    return checkDecoded(text, this.#source, this.line);
  }

  error(cause: string): FuseError {
    return malformed(this.line, cause);
  }
}
