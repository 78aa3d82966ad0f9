import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import * as g from '../../src/index.js';
import { loadGraph, saveGraph } from '../../src/serialize.js';
import { expectFailure, noise } from '../support/helpers.js';

const A = { $input: 'a' };
const N = { $node: 'n' };

const fileOf = (nodes: unknown[], more: object = {}) => ({
  format: 'fusecv-graph',
  version: 1,
  inputs: [{ name: 'a', type: 'GMat', depth: 'u8', channels: 1 }],
  nodes,
  outputs: { out: N },
  ...more,
});
const callOf = (op: string, ...args: unknown[]) => fileOf([{ id: 'n', op, args }]);
const matOf = (members: object) =>
  callOf('constant', { $mat: { width: 2, height: 1, depth: 'u8', channels: 1, ...members } });
const NOT = callOf('bitwiseNot', A);

describe('a file is read', () => {
  const pipeline = loadGraph({ ...NOT, outputs: { 'größe 😀': N } });
  const text = saveGraph(pipeline);
  const utf16 = (each: string) => Buffer.from(each, 'utf16le');
  const shared = new Uint8Array(new SharedArrayBuffer(Buffer.byteLength(text)));
  shared.set(Buffer.from(text));

  test.each<[string, any]>([
    ['as parsed JSON', JSON.parse(text)],
    ['as bytes', Buffer.from(`xx${text}`).subarray(2)],
    ['as an ArrayBuffer', new TextEncoder().encode(text).buffer],
    ['from shared memory', shared],
    ['with a mark, as text', `\ufeff${text}`],
    ['with two marks, as bytes', Buffer.from(`\ufeff\ufeff${text}`)],
    ['with CRLF and Ctrl-Z', `${text.replaceAll('\n', '\r\n')}\x1a`],
    ['with CR and zeros at its end', Buffer.from(`${text.replaceAll('\n', '\r')}\0\0`)],
    ['in UTF-16LE', utf16(`\ufeff${text}`)],
    ['in UTF-16BE', utf16(`\ufeff${text}`).swap16()],
    ['in UTF-16LE without a mark', utf16(text)],
    ['in UTF-16BE without a mark', utf16(text).swap16()],
    [
      'with its members in another order',
      JSON.parse(text, (_, value) =>
        value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value,
      ),
    ],
  ])('%s', (_, saved) => expect(saveGraph(loadGraph(saved))).toBe(text));

  test.each<[string, any, RegExp]>([
    ['is empty', ' \n', /the text is empty/],
    ['is cut short', text.slice(0, -9), /the text is not JSON/],
    ['has a stray comma', text.replace('"version": 1,', '"version": 1,,'), /not JSON.*line 3, column 16/],
    ['has a trailing comma', text.replace(' }\n  ],', ' },\n  ],'), /trailing comma at line 5/],
    ['has a comment', `// "edges"\n${text}`, /a comment at line 1, column 1/],
    [
      'has a bare NaN',
      text.replace('"version": 1', '"version": NaN'),
      /line 3, column 14; write { "\$number": "NaN" }/,
    ],
    ['is in a code fence', `\`\`\`json\n${text}\`\`\``, /"```json" at line 1/],
    ['is Latin-1', Buffer.from(text.replace('😀', ''), 'latin1'), /not UTF-8 at line 11, column 8/],
    ['is UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0]), /UTF-32/],
    ['is compressed', gzipSync(text), /gunzip it/],
    ['was decoded wrongly', utf16(`\ufeff${text}`).toString(), /UTF-16 that was read as UTF-8/],
    ['is named and not read', 'graphs/edges.json', /a file's name/],
    ['is other JSON', '{ "name": "fusecv" }', /not a saved graph/],
    ['is a list', '[]', /not a saved graph/],
  ])('or refused if it %s', (_, saved, message) => expectFailure(() => loadGraph(saved), 'invalid_data', message));
});

describe('a mistake is named', () => {
  const begin = { id: 'b', op: 'feedback.begin', args: [A] };
  const end = (id: string, op = 'feedback.end') => ({ id, op, args: [{ $node: 'b' }, A] });
  const parts = [{ id: 'n', op: 'split', args: [A] }];
  const deep = JSON.parse(`${'['.repeat(50_000)}${']'.repeat(50_000)}`);

  test.each<[g.FuseErrorCode, RegExp, any]>([
    ['unsupported', /version 2, and this fusecv reads up to 1/, { ...NOT, version: 2, more: 1 }],
    ['invalid_data', /version must be an integer of at least 1, but is "1"/, { ...NOT, version: '1' }],
    ['invalid_data', /the file has the unknown member "output"/, { ...NOT, output: {} }],
    ['invalid_data', /nodes must be a list, but is missing/, { ...NOT, nodes: undefined }],
    ['invalid_data', /inputs\[0\]\.type must be one of GMat/, { ...NOT, inputs: [{ name: 'a', type: 'Mat' }] }],
    [
      'invalid_data',
      /inputs\[0\] has the unknown member "depth"/,
      { ...NOT, inputs: [{ name: 'a', type: 'GScalar', depth: 'u8' }] },
    ],
    [
      'invalid_argument',
      /depth must be.*at input "a" of the saved graph/,
      { ...NOT, inputs: [{ name: 'a', type: 'GMat', depth: 8 }] },
    ],
    ['invalid_data', /of an earlier input/, { ...NOT, inputs: [...NOT.inputs, ...NOT.inputs] }],
    ['invalid_argument', /there are no outputs/, { ...NOT, outputs: {} }],
    ['invalid_data', /outputs\.out must be a reference/, { ...NOT, outputs: { out: 'n' } }],
    ['invalid_data', /nodes\[1\] has the id "n" of an earlier node/, fileOf([...NOT.nodes, ...NOT.nodes])],
    ['invalid_data', /either op or ownOp/, fileOf([{ id: 'n', args: [] }])],
    ['unsupported', /node "n": fusecv has no op "blurr"/, callOf('blurr', A)],
    ['invalid_data', /node "n": args\[0\] names the node "n", but no earlier/, callOf('abs', N)],
    ['invalid_data', /names the input "constructor"/, callOf('abs', { $input: 'constructor' })],
    ['invalid_data', /names the constant "toString"/, callOf('abs', { $constant: 'toString' })],
    [
      'invalid_data',
      /a constant cannot hold/,
      { ...callOf('abs', { $constant: 'c' }), constants: { c: [{ $constant: 'c' }] } },
    ],
    ['invalid_data', /unknown tag "\$ref"/, callOf('abs', { $ref: 'a' })],
    ['invalid_data', /unknown member "part"/, callOf('abs', { ...A, part: 0 })],
    ['invalid_data', /outputs\.out\.part must be one of 0, but is missing/, fileOf(parts)],
    [
      'invalid_data',
      /part must be one of 0, but is "length"/,
      fileOf(parts, { outputs: { out: { ...N, part: 'length' } } }),
    ],
    ['invalid_data', /part must be left out/, { ...NOT, outputs: { out: { ...N, part: 'depth' } } }],
    ['invalid_data', /\$number must be "NaN"/, callOf('add', A, { $number: 'nan' })],
    ['invalid_data', /a number that a double holds/, JSON.stringify(callOf('add', A, 7)).replace('7', '1e999')],
    ['invalid_data', /nests deeper than 64/, callOf('add', A, deep)],
    ['invalid_data', /data\[1\] must be a number that u8 holds, but is 256/, matOf({ data: [1, 256] })],
    ['invalid_data', /a number that f32 holds/, matOf({ depth: 'f32', data: [1, 1e39] })],
    ['invalid_data', /data\[0\] must be a number, but is "NaN"/, matOf({ data: ['NaN', 1] })],
    ['invalid_data', /has a length of 1, but a 16000x16000/, matOf({ width: 16000, height: 16000, data: [1] })],
    ['invalid_data', /must be base64/, matOf({ base64: '*' })],
    ['invalid_data', /has 3 bytes, but each u16 takes 2/, matOf({ depth: 'u16', base64: 'AAAA' })],
    ['invalid_data', /either data or base64/, matOf({})],
    ['invalid_data', /node "n" gives no value of the graph/, callOf('getGaussianKernel', 3)],
    ['invalid_data', /feedback\.begin has no feedback\.end \(at node "b"/, fileOf([begin, ...NOT.nodes])],
    ['invalid_data', /that has not ended yet.*at node "n"/, fileOf([begin, end('e'), end('n')])],
    ['invalid_data', /from a mapRegions\.begin/, fileOf([begin, end('n', 'mapRegions.end')])],
    ['invalid_data', /number of arguments must be 1, but is 2/, callOf('feedback.begin', A, A)],
    ['invalid_data', /filter: args\[0\] must be a GArray/, callOf('filter', A, { $op: 'abs' })],
    ['invalid_argument', /medianBlur: ksize.*\(at node "n" of the saved graph\)$/, callOf('medianBlur', A, 4)],
    [
      'unknown_option',
      /"sigma".*at node "n"/,
      fileOf([{ id: 'n', op: 'gaussianBlur', args: [A, 3], options: { sigma: 1 } }]),
    ],
    ['limit_exceeded', /kernelSize limit/, callOf('blur', A, 1e9 + 1)],
  ])('%s: %s', (code, message, saved) => expectFailure(() => loadGraph(saved), code, message));

  test('by its node, also when the graph is compiled', async () => {
    const pipeline = loadGraph(callOf('crop', A, { x: 0, y: 0, width: 9, height: 9 }));
    await expectFailure(
      () => pipeline.apply({ a: noise(4, 4) }),
      'size_mismatch',
      /crop: .*\(at node "n" of the saved graph\)/,
    );
  });

  test('and later errors name their lines again', async () => {
    expect(() => loadGraph(callOf('medianBlur', A, 4))).toThrow();
    await expectFailure(() => g.medianBlur(new g.GMat(), 4), 'invalid_argument', /load\.test\.ts/);
  });
});

describe('a file reaches', () => {
  test.each(['setLimits', 'glslKernel', 'defineHostOp', 'evaluate', 'Mat', 'px', 'constructor', '__proto__'])(
    'neither the function nor the op %s',
    async (name) => {
      for (const saved of [callOf(name, { nodes: 1 }), callOf('map', A, { $op: name })])
        await expectFailure(() => loadGraph(saved), 'unsupported', /has no op/);
      await expectFailure(
        () => loadGraph(fileOf([{ id: 'n', ownOp: name, args: [] }]), { ops: {} }),
        'invalid_argument',
        /your own op/,
      );
    },
  );

  test('no prototype', async () => {
    const text = JSON.stringify(fileOf([{ id: 'n', op: 'blur', args: [A, 3], options: { key: { border: 'wrap' } } }]));
    await expectFailure(() => loadGraph(text.replace('key', '__proto__')), 'unknown_option', /__proto__/);
  });
});

describe('the limits hold', () => {
  async function expectRefused(limits: Partial<g.Limits>, saved: object, message: RegExp) {
    loadGraph(saved);
    const before = g.setLimits(limits);
    try {
      expect(() => loadGraph(saved)).toThrow(
        expect.objectContaining({ code: 'limit_exceeded', message: expect.stringMatching(message) }),
      );
    } finally {
      g.setLimits(before);
    }
  }
  const many = (count: number, op: string, arg: unknown) =>
    Array.from({ length: count }, (_, at) => ({ id: at ? `n${at}` : 'n', op, args: [arg] }));

  test('for nodes, also those that no output needs', () =>
    expectRefused({ nodes: 9 }, fileOf(many(9, 'abs', A)), /nodes is 10/));

  test('for ops that look at all the nodes before them', () =>
    expectRefused({ nodes: 70 }, fileOf(many(60, 'seqId', A)), /nodes limit/));

  test('for a constant that is used again and again', () => {
    const constants = { c: { $mat: { width: 999, height: 1, depth: 'u8', channels: 1, base64: 'A'.repeat(1332) } } };
    return expectRefused(
      { memory: 9000 },
      fileOf(many(9, 'constant', { $constant: 'c' }), { constants }),
      /memory limit/,
    );
  });
});
