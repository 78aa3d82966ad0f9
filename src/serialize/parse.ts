// From a file, however it was saved, to its JSON.
import { invalid, show, tagOf } from '../core/check.js';
import { FuseError, messageOf } from '../core/errors.js';
import { bytesOf } from './elements.js';
import { isPlain } from './format.js';

/** A mark tells the encoding. Without one, JSON starts in ASCII, so a zero byte there tells UTF-16. */
function encodingOf([first, second, third, fourth]: Uint8Array): string {
  if (first === 0x1f && second === 0x8b) throw new FuseError('invalid_data', 'the file is compressed; gunzip it first');
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0))
    throw new FuseError('invalid_data', 'the text is UTF-32, or no text at all; save it as UTF-8');
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}

function textOf(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  // Browsers decode no shared memory.
  const own = tagOf(bytes.buffer) === 'ArrayBuffer' ? bytes : new Uint8Array(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(own);
  } catch {
    const text = new TextDecoder(encoding).decode(own);
    const place = placeOf(text, text.indexOf('\ufffd'));
    throw new FuseError('invalid_data', `the text is not ${encoding.toUpperCase()} at ${place}; save it as UTF-8`);
  }
}

function placeOf(text: string, position: number): string {
  const lines = text.slice(0, position).split(/\r\n?|\n/);
  return `line ${lines.length}, column ${(lines.at(-1) as string).length + 1}`;
}

/** The first thing that people type and JSON lacks. Engines do not always tell where it is. */
function strayIn(text: string): string | undefined {
  // Text, which may be left open, a comma before a closing bracket, or a word.
  for (const { 0: token, index } of text.matchAll(
    /"[^"\\]*(?:\\.[^"\\]*)*"?|,(?=[ \t\r\n]*[\]}])|[^ \t\r\n"[\]{}:,]+/gs,
  )) {
    if (/^("|(true|false|null|-?\d+(\.\d+)?([eE][-+]?\d+)?)$)/.test(token)) continue;
    const place = placeOf(text, index);
    if (token === ',') return `there is a trailing comma at ${place}`;
    if (/^(\/[/*]|#)/.test(token)) return `there is a comment at ${place}`;
    const hint = /^(NaN|-?Infinity)$/.test(token) ? `; write { "$number": "${token}" }` : '';
    return `there is ${show(token)} at ${place}${hint}`;
  }
  return undefined;
}

function parseText(given: string): unknown {
  // Old editors end a file with Ctrl-Z, and C programs with zeros.
  let end = given.length;
  while (end > 0 && '\0\x1a'.includes(given[end - 1])) end--;
  const text = given.slice(0, end).replace(/^\ufeff+/, '');
  if (text.trim() === '') throw new FuseError('invalid_data', 'the text is empty');
  try {
    return JSON.parse(text);
  } catch (error) {
    if (/^(\ufffd\ufffd|.\0|\0)/s.test(text))
      throw new FuseError('invalid_data', "the text is UTF-16 that was read as UTF-8; pass the file's bytes");
    if (/^[^{\n]*\.json$/i.test(text))
      throw new FuseError('invalid_data', "that is a file's name; read the file, and pass its text or bytes");
    const message =
      strayIn(text) ??
      messageOf(error).replace(/at position (\d+).*/, (_, at: string) => `at ${placeOf(text, Number(at))}`);
    throw new FuseError('invalid_data', `the text is not JSON: ${message}`);
  }
}

export function parseSaved(saved: unknown): unknown {
  if (typeof saved === 'string') return parseText(saved);
  if (ArrayBuffer.isView(saved)) return parseText(textOf(bytesOf(saved)));
  if (tagOf(saved).endsWith('ArrayBuffer')) return parseText(textOf(new Uint8Array(saved as ArrayBuffer)));
  if (isPlain(saved)) return saved;
  throw invalid('saved', 'the text of a saved graph, its bytes or its parsed JSON', saved);
}
