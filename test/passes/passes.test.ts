import { describe, expect, test } from 'vitest';
import { image } from '../../src/graph/args.js';
import { defineMultiOp } from '../../src/graph/define-op.js';
import {
  absDiff,
  add,
  canny,
  countNonZero,
  concatHor,
  crop,
  dilate,
  flip,
  erode,
  gaussianBlur,
  GComputation,
  GMat,
  GScalar,
  mean,
  mul,
  resize,
  sobel,
  spatialGradient,
  sub,
  threshold,
  transpose,
} from '../../src/index.js';
import { compileWith, matOf, noise, runWith } from '../support/helpers.js';
import { edges } from '../support/pipelines.js';

const GRAY = { width: 640, height: 480, depth: 'u8', channels: 1 } as const;

async function explain(build: (a: any) => any, options = {}, desc: any = GRAY) {
  const explanation = (await compileWith([desc], build, { backend: 'wasm', threads: 1, ...options })).explain();
  const pass = (name: string) => explanation.passes.find((each: any) => each.name === name);
  return { ...explanation, pass, ops: explanation.kernels.map(({ ops }: any) => ops) };
}

test('arithmetic on constants is folded, and the dead nodes go', async () => {
  const build = (a: any) => add(a, mul(sub(5, 2), 4));
  const { pass, ops } = await explain(build);
  expect(pass('fold constants').summary).toBe('folded 2 nodes');
  expect(pass('prune nodes').changes).toContainEqual(expect.stringMatching(/^remove graph\.nodes\.\d+$/));
  expect(ops).toEqual([['add']]);
  expect([...(await runWith([matOf('u8', [[1]])], build)).data]).toEqual([13]);
});

test('repeated ops are computed once, unless a parameter differs', async () => {
  const twice = (size: number) => (a: any) => add(gaussianBlur(a, 5), gaussianBlur(a, size));
  expect((await explain(twice(5))).ops).toEqual([['gaussianBlur', 'add']]);
  expect((await explain(twice(7))).ops).toEqual([['gaussianBlur', 'gaussianBlur', 'add']]);
});

test('an op is told which of its results are used, by any of the calls that it stands for', async () => {
  const names = ['first', 'second'];
  const told: any = defineMultiOp({
    name: 'told',
    args: { src: image },
    returns: { first: 'array', second: 'array' },
    format: () => ({}),
    define(_, stages) {
      const used = stages.host({ kind: 'array' }, [], () => names.filter(stages.isUsed));
      return { first: used, second: used };
    },
  });
  const pixel = matOf('u8', [[1]]);
  expect(await runWith([pixel], (a: any) => told(a).second)).toEqual(['second']);
  expect(await runWith([pixel], (a: any) => ({ x: told(a).first, y: told(a).second }))).toEqual({ x: names, y: names });
});

test('different ops share the stages that they have in common', async () => {
  const { pass } = await explain((a) => ({
    slope: sobel(a, 1, 0, { depth: 'i16', border: 'replicate' }),
    edges: canny(a, 10, 50),
  }));
  expect(pass('share stages').summary).toBe('found 1 repeated stage');
});

describe('one wasm kernel takes', () => {
  test.each<[string, (a: any) => any]>([
    ['pointwise ops', (a) => threshold(mul(add(a, 1), 2), 9, 255, 'binary')],
    ['a chain of stencils', (a) => dilate(erode(gaussianBlur(a, 7), 3), 5)],
    ['branches that rejoin', (a) => absDiff(erode(a, 3), gaussianBlur(gaussianBlur(a, 5), 5))],
    ['several outputs', (a) => ({ soft: gaussianBlur(a, 3), thin: erode(gaussianBlur(a, 3), 3), other: dilate(a, 3) })],
    ['a reduction with its producer', (a) => ({ wide: dilate(a, 5), count: countNonZero(dilate(a, 5)) })],
    ['a resize between stencils', (a) => gaussianBlur(resize(erode(a, 3), { fx: 0.7, fy: 0.3 }), 3)],
    ['a crop between stencils', (a) => erode(crop(gaussianBlur(a, 5), { x: 7, y: 100, width: 300, height: 200 }), 3)],
    ['a flip after a stencil', (a) => flip(gaussianBlur(a, 5), 'both')],
    ['a concatenation of stencils', (a) => concatHor(erode(a, 3), dilate(a, 3))],
  ])('%s', async (_, build) => {
    const { kernels, scratchBytes } = await explain(build);
    expect(kernels).toHaveLength(1);
    expect(scratchBytes).toBeLessThan(32 * 1024);
  });
});

test('a kernel ends where a reduction, a transposition or the host needs the whole image', async () => {
  expect((await explain((a) => sub(erode(a, 3), mean(erode(a, 3))))).ops).toEqual([['erode', 'mean'], ['sub']]);
  expect((await explain((a) => transpose(erode(a, 3)))).ops).toEqual([['erode'], ['transpose']]);
  const { kernels } = await explain((a) => dilate(canny(gaussianBlur(a, 5), 10, 50), 3));
  expect(kernels.map(({ backend, ops }: any) => `${backend} ${ops}`)).toEqual([
    'wasm gaussianBlur,canny',
    'host canny',
    'wasm canny,dilate',
  ]);
});

test('edges is one kernel whose scratch is small and does not grow with height', async () => {
  const at = (height: number) => explain(edges, {}, { width: 1920, height, depth: 'u8', channels: 4 });
  const [short, tall] = [await at(1080), await at(10800)];
  expect(short.ops).toEqual([
    ['cvtColor', 'gaussianBlur', 'sobel', 'convertScaleAbs', 'sobel', 'convertScaleAbs', 'addWeighted', 'threshold'],
  ]);
  expect(short.scratchBytes).toBeLessThan(256 * 1024);
  expect(tall.scratchBytes).toBe(short.scratchBytes);
});

test('without fusion each op is a kernel, and two buffers serve a chain of any length', async () => {
  const { ops, scratchBytes } = await explain((a) => [1, 2, 3, 4, 5, 6].reduce((image, step) => add(image, step), a), {
    fuse: false,
  });
  expect(ops).toEqual(Array(6).fill(['add']));
  expect(Math.floor(scratchBytes / (640 * 480))).toBe(2);
});

test('the reference runs every stage as its op defined it', async () => {
  const { kernels, pass } = await explain((a) => add(gaussianBlur(a, 3), 0), { backend: 'reference' });
  expect(kernels.map(({ backend, ops }: any) => `${backend} ${ops}`)).toEqual([
    'reference gaussianBlur',
    'reference gaussianBlur',
    'reference add',
  ]);
  expect(pass('simplify')).toBeUndefined();
  expect(kernels[2].source).toMatch(/^v\d+\[c\] = min\(max\(add\(/);
});

test('the text has every pass and source, and the DOT keeps names as text', async () => {
  const a = new GMat('u8', 1);
  const name = 'a"]; evil [label="\\N\n&lt;';
  const explanation = (
    await new GComputation({ [name]: a }, { out: canny(a, 1, 2) }).compile({ [name]: GRAY })
  ).explain();
  const text = String(explanation);
  for (const { name, summary } of explanation.passes) expect(text).toMatch(new RegExp(`${name} +${summary}`));
  for (const { source } of explanation.kernels) expect(text).toContain(source);
  expect(explanation.toString({ source: false })).not.toContain('(module');

  const dot = explanation.toDot();
  expect(dot).toContain(String.raw`label="a\"]; evil [label=\"\\N &amp;lt;\n640x480 u8x1"`);
  expect(dot.match(/subgraph cluster/g)).toHaveLength(3);
  expect(dot.replace(/"(\\.|[^"\\])*"/g, '')).not.toContain('evil');
});

test('explain gives each call of the graph with its values and its kernel', async () => {
  const [a, level] = [new GMat('u8', 1), new GScalar()];
  const { dx, dy } = spatialGradient(a);
  const sum = add(dx, dy);
  const middle = mean(sum);
  const out = add(sum, add(middle, level));
  using compiled = await new GComputation({ a, level }, { out }).compile({ a: noise(8, 8) }, { backend: 'wasm' });
  const { calls } = compiled.explain();
  expect(calls.map(({ op, kernel }) => [op, kernel])).toEqual([
    ['spatialGradient', 0],
    ['add', 0],
    ['mean', 0],
    ['add', undefined],
    ['add', 1],
  ]);
  const values = [a, dx, dy, sum, middle, level, out];
  const indices = (list: readonly any[]) => list.map((value) => values.indexOf(value));
  expect(calls.map(({ inputs }) => indices(inputs))).toEqual([[0], [1, 2], [3], [4, 5], [3, -1]]);
  expect(calls.map(({ results }) => indices(results))).toEqual([[1, 2], [3], [4], [-1], [6]]);
});
