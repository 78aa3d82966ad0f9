// From the bytes of a file, however it was saved, to clean text.
import { invalid, tagOf } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import { pako } from './libraries.js';
import { checkBound, lineAt, malformed, type StorageLimits } from './values.js';

export const isGzip = (bytes: Uint8Array): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

function gunzip(bytes: Uint8Array, limits: StorageLimits): Uint8Array {
  const [inflater, chunks] = [new pako.Inflate(), [] as Uint8Array[]];
  let length = 0;
  inflater.onData = (chunk) => {
    checkBound('the size after decompression', (length += chunk.length), limits, 'maxBytes');
    chunks.push(chunk);
  };
  inflater.push(bytes, true);
  if (inflater.err !== 0 || !inflater.ended)
    throw new FuseError('invalid_data', `the gzip data is damaged or cut short (${inflater.msg || 'it has no end'})`);
  const whole = new Uint8Array(length);
  for (const chunk of chunks.reverse()) whole.set(chunk, (length -= chunk.length));
  return whole;
}

/** A mark beats the option, and that beats a declaration. Every format starts in ASCII, so a zero byte there tells UTF-16. */
function encodingOf(bytes: Uint8Array, given: string | undefined): string {
  const head = String.fromCharCode(...bytes.subarray(0, 256));
  if (head.startsWith('\xff\xfe\0\0') || head.startsWith('\0\0'))
    throw malformed(1, 'the text is UTF-32, or no text at all; save it as UTF-8');
  if (head.startsWith('\xef\xbb\xbf')) return 'utf-8';
  if (head.startsWith('\xff\xfe') || bytes[1] === 0) return 'utf-16le';
  if (head.startsWith('\xfe\xff') || bytes[0] === 0) return 'utf-16be';
  const declared = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)/.exec(head)?.[1];
  // What declares UTF-16 in single bytes has been converted since.
  return given ?? (declared === undefined || /^utf-?16/i.test(declared) ? 'utf-8' : declared);
}

function decoded(bytes: Uint8Array, encoding: string): string {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch {
    throw malformed(1, `the encoding ${JSON.stringify(encoding)} is unknown`);
  }
  try {
    // Without `stream`, some versions of Node read windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    const text = new TextDecoder(encoding).decode(bytes);
    throw malformed(
      lineAt(text, text.indexOf('\ufffd')),
      `the text is not valid ${encoding}; name its encoding in the option "encoding"`,
    );
  }
}

export function textOf(source: unknown, limits: StorageLimits, encoding: string | undefined): string {
  let text = source;
  if (ArrayBuffer.isView(source) || tagOf(source) === 'ArrayBuffer') {
    const given = ArrayBuffer.isView(source)
      ? new Uint8Array(source.buffer, source.byteOffset, source.byteLength)
      : new Uint8Array(source as ArrayBuffer);
    checkBound('the size', given.length, limits, 'maxBytes');
    const bytes = isGzip(given) ? gunzip(given, limits) : given;
    text = decoded(bytes, encodingOf(bytes, encoding));
  }
  if (typeof text !== 'string') throw invalid('the source', 'text or bytes', source);
  checkBound('the size', text.length, limits, 'maxBytes');
  // Old editors end a file with Ctrl-Z, and C programs with zeros.
  let end = text.length;
  while (end > 0 && '\0\x1a'.includes(text[end - 1])) end--;
  return text
    .slice(0, end)
    .replace(/^\ufeff+/, '')
    .replace(/\r+\n?/g, (breaks) => (breaks.endsWith('\n') ? '\n' : '\n'.repeat(breaks.length)));
}
