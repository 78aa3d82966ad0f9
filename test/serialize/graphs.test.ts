// What random graphs of single ops lack: loops, regions, frames, computed arguments and constants of every kind.
import { describe, expect, test } from 'vitest';
import * as g from '../../src/index.js';
import { GArray, GComputation, GFrame, GMat, GOpaque, GScalar, Mat } from '../../src/index.js';
import { loadGraph, saveGraph } from '../../src/serialize.js';
import { expectFailure, longTest, noise } from '../support/helpers.js';
import { bitsOf, expectRoundTrip, reloaded, resultsOf } from './support.js';

const FRAMES = [1, 2].map((seed) => ({ a: noise(12, 9, 'u8', 1, seed) }));
const RECTS = [
  { x: 0, y: 0, width: 5, height: 4 },
  { x: 3, y: 2, width: 6, height: 7 },
];

function unary(build: (a: any) => any): GComputation<any, any> {
  const a = new GMat('u8', 1);
  const built = build(a);
  return new GComputation<any, any>({ a }, 'kind' in built ? { out: built } : built);
}

const nodesOf = (pipeline: GComputation<any, any>) => JSON.parse(saveGraph(pipeline)).nodes;

describe('a graph round-trips', () => {
  test.each<[string, (a: any) => any]>([
    ['with no op', (a) => ({ first: a, second: a })],
    ['with several results', (a) => ({ ...g.minMaxLoc(a), green: g.split(g.cvtColor(a, 'gray2rgb'))[1] })],
    ['with a delay', (a) => g.absDiff(a, g.delay(g.desync(a)))],
    ['with a loop', (a) => g.feedback(a, (previous) => g.addWeighted(previous, 0.5, a, 0.5, 0))],
    ['with a loop from a number', (a) => g.feedback(0, (sum) => g.add(sum, g.countNonZero(a)))],
    ['with a loop from an image', (a) => g.feedback(noise(12, 9), (previous: any): any => g.max(previous, a))],
    ['with a loop that changes nothing', (a) => g.feedback(a, (previous) => previous)],
    [
      'with a loop whose end is no output',
      (a) => {
        let before;
        g.feedback(a, (previous) => g.sub((before = g.bitwiseNot(previous)), a));
        return before;
      },
    ],
    [
      'with a loop in a loop',
      (a) => g.feedback(a, (outer) => g.feedback(g.bitwiseNot(outer), (inner) => g.absDiff(g.min(inner, outer), a))),
    ],
    ['with the position of a frame', (a) => ({ time: g.timestamp(g.blur(a, 3)), index: g.seqId(g.desync(a)) })],
    ['with regions', (a) => g.mapRegions(a, RECTS, (region) => g.sum(g.sub(region, g.mean(a))))],
    [
      'with regions that the graph finds',
      (a) =>
        g.mapRegions(a, [g.boundingRect(a), RECTS[0]] as any, (region, rect) => ({ rect, most: g.blur(region, 3) })),
    ],
    [
      'with regions in regions',
      (a) =>
        g.mapRegions(a, RECTS, (outer) =>
          g.mapRegions(outer, [{ x: 1, y: 1, width: 2, height: 2 }], (inner) => g.add(g.sum(inner), g.sum(outer))),
        ),
    ],
    [
      'with a loop in regions, whose end is no result',
      (a) =>
        g.mapRegions(a, RECTS, (region) => {
          let before: any;
          g.feedback(g.sum(region), (sum) => g.add((before = sum), g.countNonZero(region)));
          return before;
        }),
    ],
    [
      'with regions in a loop',
      (a) => {
        let sums;
        const out = g.feedback(a, (previous) => {
          sums = g.mapRegions(a, RECTS, (region) => g.add(g.sum(region), g.sum(previous)));
          return g.bitwiseNot(previous);
        });
        return { out, sums };
      },
    ],
    ['with a size from the graph', (a) => g.resize(g.pyrDown(a), g.size(a))],
    ['with a rect from the graph', (a) => g.crop(a, g.boundingRect(g.cmpGT(a, 250)))],
    [
      'with graph values in a matrix',
      (a) =>
        g.warpAffine(
          a,
          [
            [1, 0, g.div(g.mean(a), 50)],
            [0, 1, -0],
          ],
          g.size(a),
        ),
    ],
    ['with a computed helper', (a) => g.warpAffine(a, g.getRotationMatrix2D({ x: 5, y: 4 }, g.mean(a), 1), g.size(a))],
    ['with an op as a callback', (a) => g.findContours(g.cmpGT(a, 128), 'list', 'simple').contours.map(g.boundingRect)],
    ['with both forms of canny', (a) => ({ one: g.canny(a, 9, 99), two: g.canny(...slopes(a), 9, 99) })],
    ['with one map for remap', (a) => g.remap(a, noise(5, 4, 'f32', 2), { interpolation: 'nearest' })],
    [
      'with images among a list',
      (a) => g.merge([a, noise(12, 9), noise(20, 20).roi({ x: 3, y: 1, width: 12, height: 9 })]),
    ],
    ['with the size of an image that is not read', (a) => g.resize(a, g.size(noise(4, 3)))],
    ['with infinite bounds', (a) => g.checkRange(a, { maxVal: Infinity })],
    [
      'with text and an overlay',
      (a) =>
        g.draw(a, [
          { type: 'text', text: '"é\\\n\u2028\ud800$', at: { x: 0, y: 8 }, color: 9 },
          { type: 'image', image: noise(2, 2), at: { x: 1, y: 1 }, alpha: 0.5 },
        ]),
    ],
  ])('%s', (_, build) => expectRoundTrip(unary(build), FRAMES));

  const slopes = (a: any): [any, any] => [g.sobel(a, 1, 0, { depth: 'i16' }), g.sobel(a, 0, 1, { depth: 'i16' })];

  test('with every kind of input, whatever its name', async () => {
    const inputs = {
      ['__proto__']: new GMat(),
      'a "b"': new GScalar({ channels: 2 }),
      $node: new GArray<g.Point>(),
      '': new GOpaque<g.Rect>(),
      unused: new GMat(undefined, 3),
    };
    const [image, , points, rect] = Object.values<any>(inputs);
    const outputs = { ['__proto__']: g.crop(image, rect), $: g.convexHull(points), constructor: inputs['a "b"'] };
    const frame = {
      ['__proto__']: noise(9, 9),
      'a "b"': [1, 2],
      $node: RECTS,
      '': RECTS[0],
      unused: noise(1, 1, 'u8', 3),
    };
    await expectRoundTrip(new GComputation<any, any>(inputs, outputs), [frame]);
  });

  test('with frames', async () => {
    const frame = new GFrame();
    const out = g.toFrame(g.bitwiseNot(g.fromFrame(frame, 'rgb')), 'i420', { range: 'full' });
    const given = await g.evaluate(g.toFrame(noise(6, 4, 'u8', 3), 'nv12'));
    await expectRoundTrip(new GComputation({ frame }, { out, same: frame }), [{ frame: given }]);
  });

  longTest('with a chain that is longer than the stack is deep', () => {
    const long = unary((a) => Array.from({ length: 12_000 }).reduce((image: any) => g.delay(image), a));
    expect(nodesOf(loadGraph(saveGraph(long)))).toHaveLength(12_000);
  });
});

describe('numbers keep their bits', () => {
  test.each([6, 600])('in a Mat of %i doubles or floats', async (width) => {
    for (const depth of ['f32', 'f64'] as const) {
      const [plain, odd] = [noise(width, 1, depth), noise(width, 1, depth)];
      plain.data.set([-0, Infinity, -Infinity, 5e-324, 1e-45, 0.1]);
      // NaNs with a sign and a payload.
      new Uint8Array(odd.data.buffer).fill(0xff, 0, 16).fill(0x12, 8, 10);
      const loaded = reloaded(new GComputation({}, { plain: g.constant(plain), odd: g.constant(odd) }));
      expect(bitsOf(await loaded.apply({}))).toEqual(bitsOf({ plain, odd }));
    }
  });

  test('in arguments, also after the text has been parsed and printed again', async () => {
    const a = new GMat('f64', 1);
    const again = JSON.stringify(
      JSON.parse(saveGraph(new GComputation({ a }, { out: g.mul(a, -0), tiny: g.mul(a, 5e-324) }))),
    );
    const { out, tiny }: any = await loadGraph(again).apply({ a: Mat.from([[1]]) });
    expect([out.data[0], tiny.data[0]]).toEqual([-0, 5e-324]);
  });
});

describe('what is saved is what the graph computes', () => {
  test.each<[string, (a: any) => [any, () => unknown]]>([
    ['options', (a, options = { sigmaX: 2 }) => [g.gaussianBlur(a, 5, options), () => (options.sigmaX = 9)]],
    ['rows', (a, rows = [[1, -2]]) => [g.filter2D(a, rows), () => (rows[0][1] = 7)]],
    ['a list of images', (a, list = [a, a, a]) => [g.merge(list), () => list.pop()]],
    ['a kernel', (a, kernel = Mat.from([[1, -2, 1]])) => [g.filter2D(a, kernel), () => kernel.data.fill(3)]],
    ['an element', (a, element = Mat.from([[1, 0, 1]], 'u8')) => [g.erode(a, element), () => element.data.fill(1)]],
    ['a matrix', (a, matrix = noise(3, 2, 'f64')) => [g.warpAffine(a, matrix, g.size(a)), () => matrix.data.fill(1)]],
    ['a table', (a, table = noise(256, 1)) => [g.lut(a, table), () => table.data.fill(3)]],
    ['a typed array', (a, table = noise(256, 1).data) => [g.lut(a, table as any), () => table.fill(3)]],
    ['a constant', (a, mat = noise(12, 9)) => [g.add(a, g.constant(mat)), () => mat.data.fill(3)]],
    [
      'rects',
      (a, rects = structuredClone(RECTS)) => [g.mapRegions(a, rects, (each) => g.sum(each)), () => rects[0].x++],
    ],
    [
      'a point deep in a list',
      (a, to = { x: 5, y: 5 }) => [g.draw(a, [{ type: 'line', from: { x: 0, y: 0 }, to, color: 1 }]), () => (to.x = 9)],
    ],
  ])('if %s changes after the call', async (_, build) => {
    const pipeline = unary((a) => {
      const [out, change] = build(a);
      change();
      return out;
    });
    await expectRoundTrip(pipeline, FRAMES.slice(0, 1));
  });

  test('if an image changes before and after the GComputation copies it', async () => {
    const image = noise(12, 9);
    const pipeline = unary((a) => {
      const sum = g.add(a, { ...image });
      image.data.fill(1);
      return sum;
    });
    image.data.fill(2);
    const a = new Mat(image);
    expect(await resultsOf(reloaded(pipeline), [{ a }])).toEqual([
      bitsOf({
        out: new Mat(
          a,
          a.data.map(() => 1),
        ),
      }),
    ]);
  });

  test("if an argument is of the user's own class", async () => {
    class Square {
      #side = 4;
      x = 1;
      y = 2;
      get width() {
        return this.#side;
      }
      get height() {
        return this.#side;
      }
    }
    const build = (a: any) => ({ one: g.crop(a, new Square()), all: g.mapRegions(a, [new Square()], (each) => each) });
    await expectRoundTrip(unary(build), FRAMES.slice(0, 1));
  });
});

describe('the text', () => {
  test('has the public calls, with their defaults', () => {
    expect(nodesOf(unary((a) => g.remap(g.medianBlur(a, 3), g.convertTo(g.merge([a, a]), 'f32'))))).toMatchObject([
      { id: 'medianBlur1', op: 'medianBlur', args: [{ $input: 'a' }, 3] },
      { op: 'merge', args: [[{ $input: 'a' }, { $input: 'a' }]] },
      { op: 'convertTo', args: [{ $node: 'merge1' }, 'f32'], options: { alpha: 1, beta: 0 } },
      {
        op: 'remap',
        args: [{ $node: 'medianBlur1' }, { $node: 'convertTo1' }],
        options: { interpolation: 'linear', border: 'constant' },
      },
    ]);
  });

  test('has a large constant once', () => {
    const image = noise(40, 40);
    const { constants, nodes } = JSON.parse(saveGraph(unary((a) => g.sub(g.add(a, image), image.clone()))));
    expect(constants).toEqual({
      data1: {
        $mat: { width: 40, height: 40, depth: 'u8', channels: 1, base64: Buffer.from(image.data).toString('base64') },
      },
    });
    expect(nodes.map(({ args }: any) => args[1])).toEqual([{ $constant: 'data1' }, { $constant: 'data1' }]);
  });
});

describe("users' own", () => {
  const scaled = (name: string, factor: number) =>
    g.defineOp({
      name,
      args: [['src', g.arg.image]],
      options: { offset: g.arg.withDefault(g.arg.integer(0), 3) },
      define: ({ src, offset }) => src.value.mul(factor).add(offset),
    });
  const [twice, thrice] = [scaled('times', 2), scaled('times', 3)];

  test('ops are saved by name, and passed to loadGraph as an object or a list', async () => {
    const pipeline = unary((a) => twice(a));
    const text = saveGraph(pipeline);
    expect(JSON.parse(text).nodes).toEqual([
      { id: 'times1', ownOp: 'times', args: [{ $input: 'a' }], options: { offset: 3 } },
    ]);
    for (const ops of [{ times: twice }, [twice]])
      expect(await resultsOf(loadGraph(text, { ops }), FRAMES)).toEqual(await resultsOf(pipeline, FRAMES));
    await expectFailure(
      () => loadGraph(text),
      'invalid_argument',
      /node "times1": the graph needs your own op "times"/,
    );
  });

  test('ops stay apart from built-in ones of the same name', async () => {
    const blur = scaled('blur', 2);
    await expectRoundTrip(
      unary((a) => g.blur(blur(a), 3)),
      FRAMES,
      { ops: [blur] },
    );
    const bitwiseNot = g.defineOp({ name: 'bitwiseNot', args: [['src', g.arg.image]], define: ({ src }) => src.value });
    expect(nodesOf(unary((a) => bitwiseNot(a)))).toMatchObject([{ ownOp: 'bitwiseNot' }]);
  });

  test('ops of one name need names of their own', async () => {
    const pipeline = unary((a) => twice(thrice(a)));
    await expectFailure(
      () => saveGraph(pipeline),
      'unsupported',
      /times: another op has the same name.*graphs\.test\.ts:\d+/,
    );
    await expectRoundTrip(pipeline, FRAMES, { ops: { twice, thrice } });
  });

  test('host ops get any JSON back, and special numbers', async () => {
    const echo = g.defineHostOp({
      name: 'echo',
      args: [['items', g.arg.list()]],
      returns: 'array',
      run: ({ items }) => items,
    });
    const items = [NaN, -0, undefined, null, { $node: 'x', $$: [{ ['__proto__']: 1 }] }, new Int16Array([-1, 2])];
    const loaded = reloaded(new GComputation({}, { out: echo(items) }), { ops: { echo } });
    expect((await loaded.apply({})).out).toEqual(items);
  });

  const same = (value: any) => value;
  const always = () => true;
  const contoursOf = (a: any) => g.findContours(a, 'list', 'simple').contours;
  test.each<[string, (a: any) => any]>([
    ['derive', (a) => g.derive([g.sum(a), a, noise(2, 2) as any], same)],
    ['map', (a) => a.map(same)],
    ['map', (a) => contoursOf(a).map(same)],
    ['filter', (a) => contoursOf(a).filter(always)],
    ['partition', (a) => g.partition(contoursOf(a), always)],
    ['derive', (a) => g.feedback(contoursOf(a), (list) => g.derive([list], same))],
    ['map', (a) => g.mapRegions(a, RECTS, (_, rect) => rect.map(same))],
  ])('a function in %s is refused with its line, unless it is named', async (name, build) => {
    const pipeline = unary(build);
    const message = new RegExp(
      `^saveGraph: ${name}: a saved graph cannot hold a function.*graphs\\.test\\.ts:\\d+:\\d+\\)$`,
    );
    await expectFailure(() => saveGraph(pipeline), 'unsupported', message);
    await expectRoundTrip(pipeline, FRAMES, { ops: { same, always } });
  });

  test('objects that are no data are refused with their line', async () => {
    const keep = g.defineHostOp({ name: 'keep', args: [['items', g.arg.list()]], returns: 'opaque', run: () => 0 });
    const cyclic: unknown[] = [];
    cyclic.push(cyclic);
    for (const [item, message] of [
      [new Map(), /keep: items holds a Map, which a saved graph cannot \(at .*graphs\.test/],
      [1n, /items holds 1n/],
      [
        new (class Model {
          #weights = 1;
          run = () => this.#weights;
        })(),
        /holds an object of the class Model/,
      ],
      [cyclic, /items contains itself/],
    ] as const)
      await expectFailure(() => saveGraph(new GComputation({}, { out: keep([item]) })), 'unsupported', message);
  });
});

test('wrong arguments are named', async () => {
  const pipeline = unary((a) => a);
  await expectFailure(
    () => saveGraph(new GMat() as any),
    'invalid_argument',
    /saveGraph: pipeline must be a GComputation/,
  );
  await expectFailure(() => saveGraph(pipeline, { op: {} } as any), 'unknown_option', /"op"/);
  await expectFailure(() => loadGraph(saveGraph(pipeline), { op: {} } as any), 'unknown_option', /"op"/);
  await expectFailure(() => saveGraph(pipeline, { ops: { a: 1 } } as any), 'invalid_argument', /ops\.a must be an op/);
  await expectFailure(() => saveGraph(pipeline, { ops: [() => 1] }), 'invalid_argument', /has no name/);
  await expectFailure(() => loadGraph(7 as any), 'invalid_argument', /loadGraph: saved must be the text/);
});
