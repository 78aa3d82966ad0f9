// Files that people have typed, or that other programs have written.
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { FuseError, Mat } from '../../src/index.js';
import { parseStorage, stringifyStorage } from '../../src/storage.js';
import { expectFailure, longTest, runs, sampled } from '../support/helpers.js';
import { FORMATS, spelling } from './spellings.js';

const HEADER = '%YAML:1.0\n';
const xml = (members: string) => `<?xml version="1.0"?>\n<opencv_storage>${members}</opencv_storage>\n`;
const base64 = (...parts: (string | ArrayBufferView)[]) =>
  Buffer.concat(
    parts.map((part) => (typeof part === 'string' ? Buffer.from(part.padEnd(24)) : Buffer.from(part.buffer))),
  ).toString('base64');
const seeds = fc.noBias(fc.nat());

test.each(FORMATS)('any spelling of %s gives the value that it stands for', (format) =>
  fc.assert(
    fc.property(seeds, (seed) => {
      const { text, value } = spelling(format, seed);
      expect(parseStorage(text), text).toEqual(value);
    }),
    runs(1000),
  ),
);

test.each<[string, unknown]>([
  ['Camera.fx:458.654\nViewer.size :2', { 'Camera.fx': 458.654, 'Viewer.size': 2 }],
  ['a:\n  b:1', { a: { b: 1 } }],
  ['a:\n  out:/tmp/x\n  url:http://host:80', { a: { out: '/tmp/x', url: 'http://host:80' } }],
  ['a:"b: c" # d: e\nf:{g: 1}', { a: 'b: c', f: { g: 1 } }],
  ['a:\n- b:1\n  c:2\n- [3]', { a: [{ b: 1, c: 2 }, [3]] }],
  ['a:\n  -x\n  -y', { a: ['x', 'y'] }],
  ['a: - 1\nb: c: 2', { a: [1], b: { c: 2 } }],
  ['a: [1,\n2\n]', { a: [1, 2] }],
  ['a: *.png\nb: &c\nd: @e\nf: %04d', { a: '*.png', b: '&c', d: '@e', f: '%04d' }],
  ['a: "C:\\data\\new"', { a: 'C:\\data\\new' }],
  ['a:\u00a01\nb:\u00a0[2,\u00a0c]', { a: 1, b: [2, 'c'] }],
  ['% a remark\n--- a: 1', { a: 1 }],
  // OpenCV would make maps and lists of these, and keep the comment.
  ['a: cuda:0\nb: C:\\x\nc:\n  - http://x\n  - --fast', { a: 'cuda:0', b: 'C:\\x', c: ['http://x', '--fast'] }],
  ['a: left # or: right\nb: 1.#INF', { a: 'left', b: '1.#INF' }],
  // OpenCV refuses these.
  ['a: 10:30\nb:\n- host:80\nc: 1E3\nd:\t[1,]', { a: '10:30', b: ['host:80'], c: 1000, d: [1] }],
  ['"a b": >-\n  c #1\n  d\n? e\n: &f !!str 1\ng: h\n  i', { 'a b': 'c #1 d', e: '1', g: 'h i' }],
  ['ns:a:\n  - 1\nstd::b: 2', { 'ns:a': [1], 'std::b': 2 }],
])('%j reads the same with and without a header', (text, value) =>
  expect([parseStorage(text), parseStorage(HEADER + text)]).toEqual([value, value]),
);

test.each<[string, unknown, unknown]>([
  ['a: 1#b', 1, '1#b'],
  ['a: Camera #2', 'Camera #2', 'Camera'],
  ['a:\n  - b:1', [{ b: 1 }], ['b:1']],
  ['a:\n  -b', ['b'], '-b'],
  ['a: !str [1]', '[1]', [1]],
  ['a: "D:\\bag"', 'D:\\bag', 'D:\bag'],
])("%j is read as OpenCV's with a header, and as standard YAML without", (text, withHeader, without) =>
  expect([parseStorage(HEADER + text).a, parseStorage(text).a]).toEqual([withHeader, without]),
);

const row = (dt: string, data: string) =>
  `${HEADER}a: !!opencv-matrix\n  rows: 1\n  cols: 2\n  dt: ${dt}\n  data: ${data}`;

test.each<[string | Uint8Array, unknown]>([
  [`${HEADER}a: [b #c, d]`, ['b #c', 'd']],
  [`${HEADER}a: [!float 010, !float -inf]`, [10, -Infinity]],
  [`${HEADER}a: !!binary |\n  ${base64('1u', Uint8Array.of(1))}\n  AgME`, [1, 2, 3, 4]],
  [`${HEADER}a: !!opencv-matrix { sizes:[1, 1], dt:d, data:[3] }`, Mat.from([[3]])],
  [`${HEADER}a: !!opencv-nd-matrix { sizes:[], dt:d, data:[3] }`, Mat.from([[3]])],
  [`${HEADER}a: !!opencv-matrix { rows:0, cols:0, dt:d }`, null],
  [row('b', '[ true, 0 ]'), Mat.from([[1, 0]], 'u8')],
  [row('n', '[ 4000000000, 0 ]'), Mat.from([[4e9, 0]])],
  [row('h', '[ 0.1, 7e4 ]'), Mat.from([[0.0999755859375, Infinity]], 'f32')],
  [row('H', `!!binary ${base64('H', Uint16Array.of(0x3fc0, 0xc000))}`), Mat.from([[1.5, -2]], 'f32')],
  [row('I', `!!binary ${base64('I', BigInt64Array.of(-(2n ** 40n), 1n))}`), Mat.from([[-(2 ** 40), 1]])],
  [xml('<a x="<!--" x="">&nbsp;\uffff</a>'), '&nbsp;\uffff'],
  [xml('<a type_id="opencv-matrix"></a>'), null],
  [Buffer.from(xml('<a>é</a>').replace('?>', ' encoding="ISO-8859-1"?>')), 'é'],
  [Buffer.from(xml('<!-- \xa9 --><a>1</a>'), 'latin1'), 1],
  [Buffer.from(`${HEADER}# \xbd\xb9\xbe\xe0\na: 1 # 90\xb0`, 'latin1'), 1],
  [Buffer.concat([gzipSync('a: 1'), Buffer.from('\r\n')]), 1],
  ['{ , "b": 0 }\n{ "a": 1/**/ } };', 1],
])('a rarer form is read (%#)', (source, value) => expect(parseStorage(source).a).toEqual(value));

test('a list at the top is a map by position', () =>
  expect(parseStorage(`${HEADER}- a\n- b\n...\n---\n[c]`)).toEqual({ 0: 'a', 1: 'b', 2: 'c' }));

test("ROS 2's wildcard is a key", () => expect(parseStorage('/**:\n  a: b')).toEqual({ '/**': { a: 'b' } }));

test.each([
  [`${HEADER}  a: 1\nb: 2`, /^line 3: the line is indented less than the first key/],
  [`${HEADER}a: { b 1, c: 2 }`, /^line 2: the key "b 1" lacks its colon/],
  [`${HEADER}a: 1\n  b:2`, /^line 3: the line is indented differently/],
  [`${HEADER}a: 1 b: 2`, /^line 2: "1 b: 2" is neither one value nor a key/],
  [`${HEADER}a: 1\nb 2`, /^line 3: "b 2" lacks the colon/],
  [`${HEADER}a:\n\tb: 1`, /^line 3: the line is indented with a tab/],
  [`${HEADER}a: "b\nc: d"`, /^line 2: a string lacks its closing quote/],
  [`${HEADER}a: [1,\n  2`, /^line 2: a \[ lacks its \]/],
  [row('U', '[ 1, 18446744073709551615 ]'), /^line 2: a 64-bit integer .* too large/],
  ['{ "a": { "b": 1 } },\n"c": 2 }', /^line 1: "," follows the brace that closes the file/],
  ['[1, 2]', /^line 1: the top of the file is not a map/],
])('%j is refused, since a reading would lose something', (text, message) =>
  expectFailure(() => parseStorage(text), 'invalid_data', message),
);

test('what a YAML library writes reads as it does there', () => {
  const words = fc.string({ unit: fc.constantFrom(...'ab \n\t-#"\'\\[]{},&*!?|>%é', 'word ', ': ', '- ', 'http://x') });
  const text = fc.oneof(words, fc.lorem({ maxCount: 14 }));
  const key = fc.stringMatching(/^[a-z/#"' -]{1,6}$/);
  const { map } = fc.letrec((tie) => ({
    map: fc.dictionary(key, tie('value'), { minKeys: 1, maxKeys: 3 }),
    value: fc.oneof({ maxDepth: 3 }, text, fc.array(tie('value'), { maxLength: 3 }), tie('map')),
  }));
  const style = fc.record({
    indent: fc.constantFrom(2, 4),
    indentSeq: fc.boolean(),
    lineWidth: fc.constantFrom(0, 30, 80),
    collectionStyle: fc.constantFrom('any', 'flow'),
    defaultStringType: fc.constantFrom('PLAIN', 'QUOTE_DOUBLE', 'QUOTE_SINGLE', 'BLOCK_FOLDED', 'BLOCK_LITERAL'),
  });
  fc.assert(
    fc.property(map, style, (value, options) => {
      const file = stringify(value, { ...options, directives: true, defaultKeyType: 'PLAIN' });
      expect(parseStorage(file), file).toEqual(parse(file, { schema: 'failsafe', logLevel: 'error' }));
    }),
    runs(2000),
  );
});

describe('any bytes give a result or a FuseError', () => {
  function expectOutcome(source: string | Uint8Array): void {
    let outcome: unknown;
    try {
      outcome = parseStorage(source, { maxBytes: 2 ** 22 });
    } catch (error) {
      outcome = error;
    }
    if (outcome instanceof FuseError) expect(outcome.code).toMatch(/^(invalid_data|limit_exceeded)$/);
    else expect(Object.getPrototypeOf(outcome), String(outcome)).toBe(Object.prototype);
  }

  const PIECES = [
    ...'\n\t\r\0 :,-#"\'\\[]{}<>&*!|?%=/1a',
    ...['&a ', '!a ', '- ', ': ', '\n  a', 'a: b\n', 'a #b,', '{}', '{a:', '[1,', '---\n', '...\n', '/*', '<a x="'],
    ...['<!--', '<_/>', '<a>', '!!binary ', '!!opencv-matrix ', '$base64$', '999999999', '\\U', '&#', '__proto__'],
  ];
  const piece = fc.oneof(
    fc.constantFrom(...PIECES).map((each) => Buffer.from(each)),
    fc.uint8Array({ maxLength: 3 }),
  );
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), fc.constantFrom(0, 0, 1, 5, Infinity), piece), {
    minLength: 1,
    maxLength: 4,
  });

  test.each([...FORMATS, 'gzip'] as const)('in damaged %s', (format) =>
    fc.assert(
      fc.property(seeds, edits, (seed, changes) => {
        const { text } = spelling(format === 'gzip' ? 'yaml' : format, seed);
        let bytes: Uint8Array = format === 'gzip' ? gzipSync(text) : Buffer.from(text);
        for (const [place, cut, added] of changes) {
          const at = place % (bytes.length + 1);
          bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + cut)]);
        }
        expectOutcome(bytes);
      }),
      runs(1500),
    ),
  );

  const STARTS = ['', `${HEADER}a: `, `${HEADER}a: [`, 'a: {', 'a: "', '{"a":', '<opencv_storage><a'];

  test('in noise', () =>
    fc.assert(
      fc.property(fc.constantFrom(...STARTS), fc.array(piece, { size: 'medium' }), (start, pieces) =>
        expectOutcome(Buffer.concat([Buffer.from(start), ...pieces])),
      ),
      runs(3000),
    ));

  // Work that grew with the square of the length would not end within the test's time.
  test.each(sampled(4, STARTS))('in long repetitions after %j', (start) => {
    for (const each of sampled(12, PIECES)) expectOutcome(start + each.repeat(50_000));
  });

  test.each([
    `${HEADER}a: !!opencv-matrix { rows:60000, cols:60000, dt:"4d", data:[1] }`,
    xml(`<a type_id="opencv-nd-matrix"><sizes>${'999999 '.repeat(30)}</sizes><dt>d</dt><data>1</data></a>`),
    `{"a":{"type_id":"opencv-matrix","rows":1e9,"cols":1e9,"dt":"u","data":"$base64$${base64('1u')}"}}`,
  ])('and a claim of a huge matrix takes no memory (%#)', (text) =>
    expectFailure(() => parseStorage(text), 'invalid_data', /needs \S+ numbers, but has [01]$/),
  );
});

test.each(FORMATS)('a matrix as deep as can be written reads back from %s', (format) => {
  let value: object = Mat.from([[1, 2]]);
  for (let depth = 0; depth < 127; depth++) value = { a: value };
  expect(parseStorage(stringifyStorage(value, format))).toEqual(value);
});

longTest.each(['yaml', 'json'] as const)('the keypoints of many images read back from %s', (format) => {
  const points = Array.from({ length: 200_000 }, (_, at) => [at, 0.5, 31, -1, 0, 0, -1]);
  expect((parseStorage(stringifyStorage({ points }, format)).points as number[][]).at(-1)).toEqual(points.at(-1));
});
