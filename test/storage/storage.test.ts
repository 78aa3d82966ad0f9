import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { Mat, MatND } from '../../src/index.js';
import { parseStorage, readStorage, stringifyStorage, writeStorage } from '../../src/storage.js';
import { expectFailure, runs } from '../support/helpers.js';
import { storageArbitrary } from '../support/storage.js';

const FORMATS = ['xml', 'yaml', 'json'] as const;
const xml = (members: string) => `<?xml version="1.0"?>\n<opencv_storage>\n${members}\n</opencv_storage>\n`;
const yaml = (members: string) => `%YAML:1.0\n---\n${members}\n`;
const binary = (type: string, data: ArrayBufferView) =>
  Buffer.concat([Buffer.from(type.padEnd(24)), Buffer.from(data.buffer)]).toString('base64');

/** Tells -0 from 0, and a key from a prototype. */
const spelled = (value: any): any =>
  ArrayBuffer.isView(value) || Array.isArray(value)
    ? Array.from(value as any, spelled)
    : value && typeof value === 'object'
      ? [Object.prototype.toString.call(value), Object.entries(value).map(([key, item]) => [key, spelled(item)])]
      : value;

test.each(FORMATS)('any value survives %s exactly', (format) =>
  fc.assert(
    fc.property(storageArbitrary, fc.boolean(), (value, base64) => {
      expect(spelled(parseStorage(stringifyStorage(value, format, { base64 })))).toEqual(spelled(value));
    }),
    runs(300),
  ),
);

const WANTED = {
  name: 'caf\u00e9 "1" <2>',
  count: '12',
  limits: [Infinity, -Infinity, NaN, 2, 255],
  corner: { x: 1, label: 'a, b' },
  lens: Mat.from([[0.5, -1]], 'f32'),
  packed: Mat.from([[[1, 2]], [[-3, 4]]], 'i16'),
  cube: new MatND({ shape: [2, 1, 1], depth: 'u8', channels: 1 }, Uint8Array.of(7, 8)),
};
const PACKED = binary('2s', Int16Array.of(1, 2, -3, 4));

/** In the dialects that OpenCV writes. */
const SAMPLES = {
  xml: xml(`<!-- a -- b --><name>"caf\u00e9 &quot;1&quot; &#x3c;2&gt;"</name><count>"12"</count>
<limits>
  .Inf -.Inf .Nan 2. 0xff</limits><corner><x>1</x><label>"a, b"</label></corner>
<lens type_id="opencv-matrix"><rows>1</rows><cols>2</cols><dt>f</dt><data>5.0e-01 -1.</data></lens>
<packed type_id="opencv-matrix"><rows>2</rows><cols>1</cols><dt>"2s"</dt><data type_id="binary">
  ${PACKED}
  </data></packed>
<cube type_id="opencv-nd-matrix"><sizes>2 1 1</sizes><dt>u</dt><data>7 8</data></cube>`),
  yaml: yaml(`# it's a comment
name: "caf\u00e9 \\"1\\" <2>"
count: "12"
limits: [ .Inf, -.Inf, .Nan,
    2., 0xff ]
corner: { x:1, label:"a, b" }
lens: !!opencv-matrix
   rows: 1
   cols: 2
   dt: f
   data: [ 5.0e-01, -1. ]
...
---
packed: !!opencv-matrix
   rows: 2
   cols: 1
   dt: "2s"
   data: !!binary |
      ${PACKED}
cube: !!opencv-nd-matrix
   sizes: [ 2, 1, 1 ]
   dt: u
   data: [ 7, 8 ]`),
  json: `{
\t"name": "caf\u00e9 \\"1\\" <2>", "count": "12"
    // a comment
    , /* another */ "limits": [ .Inf, -.Inf, .Nan, 2.0, 0xff ], "corner": {"x":1,"label":"a, b"},
    "lens": { "type_id": "opencv-matrix", "rows": 1, "cols": 2, "dt": "f", "data": [ 0.5, -1.0 ] },
    "packed": { "type_id": "opencv-matrix", "rows": 2, "cols": 1, "dt": "2s", "data": "$base64$${PACKED}" },
    "cube": { "type_id": "opencv-nd-matrix", "sizes": [ 2, 1, 1 ], "dt": "u", "data": [ 7, 8 ] }
}
`,
};

describe.each(FORMATS)('%s reads the same', (format) => {
  const text = SAMPLES[format];

  test.each(
    Object.entries({
      'as text': text,
      'with a byte-order mark': Buffer.from(`\ufeff${text}`),
      'in UTF-16': Buffer.from(`\ufeff${text}`, 'utf16le'),
      'in big-endian UTF-16 without a mark': Buffer.from(text, 'utf16le').swap16(),
      'with CRLF and trailing blanks': `\r\n${text.replaceAll('\n', ' \t\r\n')}\r\n \x1a`,
      'gzipped in two members': Buffer.concat([text.slice(0, 99), text.slice(99)].map((part) => gzipSync(part))),
    }),
  )('%s', (_, source) => expect(parseStorage(source)).toEqual(WANTED));

  test('in a legacy encoding that is named, and is refused otherwise', async () => {
    const bytes = Buffer.from(text, 'latin1');
    expect(parseStorage(bytes, { encoding: 'windows-1252' })).toEqual(WANTED);
    await expectFailure(
      () => parseStorage(bytes),
      'invalid_data',
      /^line [234]: the text is not valid utf-8; name its encoding/,
    );
  });
});

test('a declared encoding is followed', () =>
  expect(
    parseStorage(Buffer.from(xml('<price>\x80</price>').replace('?>', ' encoding="windows-1252"?>'), 'latin1')),
  ).toEqual({ price: '€' }));

test('rarer forms read as in OpenCV', () => {
  const matrix = (dt: string, data: string) => `!!opencv-matrix { rows:1, cols:1, dt:${dt}, data:${data} }`;
  const members = `a: 1\na: 2\nplain: it's [a] 10:30\noctal: 010\nquote: "\\'"\nwide: ${matrix('5u', '[1,2,3,4,5]')}
half: ${matrix('h', `!!binary ${binary('1h', Uint16Array.of(0xc100))}`)}\nother: !!my-type\n  b: true`;
  expect(parseStorage(yaml(members))).toEqual({
    a: 1,
    plain: "it's [a] 10:30",
    octal: 8,
    quote: "'",
    wide: new MatND({ shape: [1, 1, 5], depth: 'u8', channels: 1 }, Uint8Array.of(1, 2, 3, 4, 5)),
    half: Mat.from([[-2.5]], 'f32'),
    other: { b: 'true' },
  });
});

const matrix = (rows: number, dt: string, data: string) =>
  yaml(`a: 1\nm: !!opencv-matrix\n  rows: ${rows}\n  cols: 2\n  dt: ${dt}\n  data: ${data}`);

test.each([
  ['', /^line 1: the file is empty/],
  ['just words', /^line 1: the top of the file is not a map/],
  [matrix(2, 'd', '[ 1, 2, 3 ]'), /^line 4: a matrix of 2x2 with dt "d" needs 4 numbers, but has 3/],
  [matrix(2e9, 'd', '[]'), /^line 4: .*needs 4000000000 numbers/],
  [matrix(-1, 'd', '[]'), /^line 4: a matrix has the size \[-1, 2\]/],
  [matrix(1, 'u', '[ 1, 256 ]'), /^line 4: element 1 of a matrix of u8 is 256/],
  [matrix(1, 'f', '[ 1, x ]'), /^line 4: element 1 .* is "x"/],
  [matrix(1, 'q', '[ 1, 2 ]'), /^line 4: "q" is not a type of element/],
  [matrix(1, 'd', '!!binary "%%"'), /^line 8: a binary block is not valid base64/],
  [matrix(1, 'd', `!!binary ${binary('1d', new Uint8Array(9))}`), /^line 8: a binary block ends inside a number/],
  [`${matrix(50, 'u', `[ ${'1, 2,\n    '.repeat(49)}1, 2 ]`)}b:\n`, /^line 58: a value is missing/],
  [yaml('a: [ 1, 2\nb: 3'), /^line 4: /],
  [yaml('a: &x [1]\nb: [*x, *x]'), /^line 4: FileStorage has no aliases/],
  ['{\n"a": 1\n"b": 2 }', /^line [23]: /],
  ['{\n"a": nope }', /^line 2: "nope" is neither/],
  ['{\n"a": [1,', /^line 2: /],
  [xml('<a>1</b>'), /^line 3: .*close tag/],
  [xml('<a>"1</a>'), /^line 3: .*closing quote/],
  [xml('<a>1<b>2</b></a>'), /^line 3: <a> has both/],
  [xml('<a>1</a>').slice(0, -18), /^line \d: unclosed tag/],
  ['<html></html>', /^line 1: the root is <html>/],
  [`<!DOCTYPE x [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]>\n${xml('<a>&b;</a>')}`, /^line 4: the entity "&b;"/],
  [gzipSync(SAMPLES.xml).subarray(0, -9), /gzip data is damaged or cut short/],
  [gzipSync(SAMPLES.xml).map((byte, at, all) => (at === all.length - 6 ? ~byte : byte)), /gzip data is damaged/],
])('a malformed file names its line and cause (%#)', (source, message) =>
  expectFailure(() => parseStorage(source), 'invalid_data', message),
);

test.each([
  [gzipSync(Buffer.alloc(5e6, ' ')), { maxBytes: 1e5 }, /after decompression is above the maxBytes limit of 100000/],
  [SAMPLES.json, { maxBytes: 99 }, /maxBytes/],
  [SAMPLES.yaml, { maxValues: 9 }, /maxValues limit of 9/],
  [xml('<a>'.repeat(1e5)), {}, /^line 3: the nesting is above the maxDepth limit of 128/],
  [`{"a":${'['.repeat(1e5)}`, {}, /^line 1: the nesting/],
  [yaml(`a:\n  ${'- '.repeat(200)}1`), {}, /^line 4: the nesting/],
  [yaml(`a:\n  ${'- '.repeat(1e5)}1`), {}, /the nesting/],
])('a limit is named (%#)', (source, options, message) =>
  expectFailure(() => parseStorage(source, options), 'limit_exceeded', message),
);

test.each([
  xml('<__proto__><polluted>1</polluted></__proto__>'),
  yaml('__proto__: { polluted: 1 }'),
  '{"__proto__": {"polluted": 1}}',
])('__proto__ is only a key in %j', (source) => {
  const map = parseStorage(source);
  expect([Object.entries(map), map.polluted]).toEqual([[['__proto__', { polluted: 1 }]], undefined]);
});

test('what OpenCV could not read back is refused', async () => {
  const loop: any = {};
  loop.self = loop;
  const refused = (value: any, code: any, message: RegExp) =>
    expectFailure(() => stringifyStorage(value, 'xml'), code, message);
  await refused({ a: { '1 b': 1 } }, 'invalid_argument', /a key of the value.a must be .*"1 b"/);
  await refused({ a: [undefined] }, 'invalid_argument', /the value.a\[0\] must be a number/);
  await refused({ a: '\0' }, 'invalid_argument', /the value.a holds/);
  await refused([1], 'invalid_argument', /an object with named members/);
  await refused(loop, 'limit_exceeded', /holds itself/);
});

describe('files', () => {
  const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
  afterAll(() => rmSync(folder, { recursive: true }));

  test.each([
    ['a.XML', '<?xml'],
    ['a.yml.GZ', '%YAML'],
    ['a.json', '{\n  "'],
  ])('%s goes by its extension, and takes appends in turn', async (name, start) => {
    const path = join(folder, name);
    await Promise.all(
      [WANTED, { second: 2 }, {}, { third: [3] }].map((value) => writeStorage(path, value, { append: true })),
    );
    expect(await readStorage(path)).toEqual({ ...WANTED, second: 2, third: [3] });
    expect(String(name.endsWith('GZ') ? gunzipSync(readFileSync(path)) : readFileSync(path)).slice(0, 5)).toBe(start);
  });

  test.each(FORMATS)('an append to %s keeps its comments, and a failure keeps all of it', async (format) => {
    const path = join(folder, `saved.${format}`);
    writeFileSync(path, `\ufeff${SAMPLES[format]}`, 'utf16le');
    await writeStorage(path, { more: 1 }, { append: true });
    const [text, files] = [readFileSync(path, 'utf8'), readdirSync(folder)];
    expect([parseStorage(text), /a comment|a -- b/.test(text)]).toEqual([{ ...WANTED, more: 1 }, true]);
    await expectFailure(
      () => writeStorage(path, { more: 2 }, { append: true }),
      'invalid_argument',
      /already has "more"/,
    );
    await expectFailure(() => writeStorage(path, { bad: () => 1 }), 'invalid_argument', /the value.bad/);
    expect([readFileSync(path, 'utf8'), readdirSync(folder)]).toEqual([text, files]);
  });

  test('an append does not damage comments in another encoding', async () => {
    const [path, bytes] = [join(folder, 'legacy.yml'), Buffer.from(yaml('a: 90 # \xb0'), 'latin1')];
    writeFileSync(path, bytes);
    await expectFailure(() => writeStorage(path, { b: 1 }, { append: true }), 'invalid_data', /save it as UTF-8/);
    expect(readFileSync(path)).toEqual(bytes);
  });

  test('errors name the file', async () => {
    writeFileSync(join(folder, 'bad.yml'), yaml('a:'));
    await expectFailure(() => readStorage(join(folder, 'bad.yml')), 'invalid_data', /bad.yml": line 3/);
    await expectFailure(() => readStorage(join(folder, 'none.yml')), 'io', /none.yml": ENOENT/);
    await expectFailure(() => writeStorage(join(folder, 'a.txt'), {}), 'invalid_argument', /its extension/);
  });
});
