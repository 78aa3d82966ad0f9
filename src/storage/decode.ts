// From the bytes of a file, however it was saved, to clean text.
import { invalid, tagOf } from '../core/check.js';
import { FuseError } from '../core/errors.js';
import { pako } from './libraries.js';
import { checkBound, malformed, type Source, type StorageLimits } from './values.js';

export const isGzip = (bytes: Uint8Array): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

function gunzip(bytes: Uint8Array, limits: StorageLimits): Uint8Array {
  const [inflater, chunks] = [new pako.Inflate(), [] as Uint8Array[]];
  let length = 0;
  inflater.onData = (chunk) => {
    checkBound('the size after decompression', (length += chunk.length), limits, 'maxBytes');
    chunks.push(chunk);
  };
  inflater.push(bytes, true);
  if (inflater.err !== 0 || !inflater.ended) {
    // An editor or a download may have added a line break, which zlib passes over.
    const end = bytes.findLastIndex((byte) => byte !== 0x0a && byte !== 0x0d) + 1;
    if (end < bytes.length) return gunzip(bytes.subarray(0, end), limits);
    throw new FuseError('invalid_data', `the gzip data is damaged or cut short (${inflater.msg || 'it has no end'})`);
  }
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
  return given ?? declaredEncoding(head, bytes);
}

/** OpenCV ignores what XML declares, and writes any name there without converting the text. */
function declaredEncoding(head: string, bytes: Uint8Array): string {
  const name = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)/.exec(head)?.[1];
  const declared = name === undefined ? undefined : decoderOf(name)?.encoding;
  // What declares UTF-16 in single bytes has been converted since.
  if (declared === undefined || declared.startsWith('utf-')) return 'utf-8';
  // Western text is all but never valid UTF-8 by chance.
  return declared === 'windows-1252' && !decoded(bytes, 'utf-8').failedEncoding ? 'utf-8' : declared;
}

function decoderOf(encoding: string): TextDecoder | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true });
  } catch {
    return undefined;
  }
}

function decoded(bytes: Uint8Array, encoding: string): Source {
  const strict = decoderOf(encoding);
  if (!strict) throw malformed(1, `the encoding ${JSON.stringify(encoding)} is unknown`);
  // Without `stream`, some versions of Node read windows-1252 as Latin-1.
  const textBy = (decoder: TextDecoder): string => decoder.decode(bytes, { stream: true }) + decoder.decode();
  try {
    return { text: textBy(strict) };
  } catch {
    return { text: textBy(new TextDecoder(encoding)), failedEncoding: encoding };
  }
}

export function sourceOf(input: unknown, limits: StorageLimits, encoding: string | undefined): Source {
  let source: Source;
  if (typeof input === 'string') {
    source = { text: input };
  } else if (ArrayBuffer.isView(input) || tagOf(input) === 'ArrayBuffer') {
    const given = ArrayBuffer.isView(input)
      ? new Uint8Array(input.buffer, input.byteOffset, input.byteLength)
      : new Uint8Array(input as ArrayBuffer);
    checkBound('the size', given.length, limits, 'maxBytes');
    const bytes = isGzip(given) ? gunzip(given, limits) : given;
    source = decoded(bytes, encodingOf(bytes, encoding));
  } else {
    throw invalid('the source', 'text or bytes', input);
  }
  checkBound('the size', source.text.length, limits, 'maxBytes');
  return { ...source, text: cleaned(source.text) };
}

function cleaned(text: string): string {
  // Old editors end a file with Ctrl-Z, and C programs with zeros.
  let end = text.length;
  while (end > 0 && '\0\x1a'.includes(text[end - 1])) end--;
  return text
    .slice(0, end)
    .replace(/^\ufeff+/, '')
    .replace(/\r+\n?/g, (breaks) => (breaks.endsWith('\n') ? '\n' : '\n'.repeat(breaks.length)));
}
