// The files in files/ were written by a release, and are never edited or written again. A new version of the format gets new files.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { evaluate, Mat, toFrame } from '../../src/index.js';
import { loadGraph } from '../../src/serialize.js';
import { keptGraph, ODD_ITEMS, OWN_OPS } from './kept-graph.js';
import { insidesOf } from './support.js';

const load = (saved: string | Buffer) => loadGraph<any, any>(saved, { ops: OWN_OPS });
const VERSION_1 = readFileSync('test/serialize/files/version-1.json');

test('the file of version 1 is the graph that its program builds today', () => {
  expect(insidesOf(load(VERSION_1))).toEqual(insidesOf(keptGraph()));
});

test('the file of version 1 gives the results that are worked out by hand', async () => {
  const image = Mat.from(
    [
      [10, 20, 30, 40],
      [50, 60, 70, 80],
    ],
    'u8',
  );
  const boxes = [
    { x: 1, y: 0, width: 2, height: 2 },
    { x: 0, y: 0, width: 1, height: 1 },
  ];
  const frame = await evaluate(toFrame(image, 'nv12'));
  using compiled = await load(VERSION_1).compile({ image, any: image, frame }, { backend: 'reference' });
  const rest = { any: image, level: 75, boxes, area: boxes[0], frame };
  await compiled.run({
    ...rest,
    image: new Mat(
      image,
      image.data.map(() => 99),
    ),
  });
  const { planes, ramp, ...results }: any = await compiled.run({ ...rest, image });
  const plain = Object.entries(results).map(([name, value]) => [name, value instanceof Mat ? [...value.data] : value]);
  expect(Object.fromEntries(plain)).toEqual({
    bright: [0, 0, 0, 0, 0, 0, 0, 255],
    same: [10, 20, 30, 40, 50, 60, 70, 80],
    reversed: [245, 235, 225, 215, 205, 195, 185, 175],
    raised: [20, 30, 40, 50, 60, 70, 80, 90],
    shifted: [20, 30, 40, 10, 60, 70, 80, 50],
    grown: [0, 0, 0, 0, 0, 0, 255, 255],
    green: [1, 2, 3, 4, 5, 6, 7, 8],
    brightest: [70],
    specials: [-0, Infinity, Math.fround(0.1)],
    items: ODD_ITEMS,
    before: Array(8).fill(99),
    total: [9],
    index: [1],
    regions: [{ sum: [180], rect: boxes[0] }],
    bounds: [{ x: 3, y: 1, width: 1, height: 1 }],
    count: 2,
  });
  expect([ramp.at(0, 0), ramp.at(0, 299)]).toEqual([-300, 59_500]);
  expect(planes).toMatchObject({ format: 'i420', width: 4, height: 2 });
});

test('the ops of version 1 still take the arguments that were saved for them', () => {
  const graphs = readFileSync('test/serialize/files/version-1-ops.jsonl', 'utf8').trim().split('\n');
  expect(graphs.length).toBeGreaterThan(200);
  for (const graph of graphs) expect(() => load(graph), graph).not.toThrow();
});
