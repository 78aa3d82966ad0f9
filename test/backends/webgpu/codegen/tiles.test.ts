import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { BORDER_MODES } from '../../../../src/ir/forms.js';
import { leading, longTest, noise } from '../../../support/helpers.js';
import { edges } from '../../../support/pipelines.js';
import { expectExact } from './helpers.js';

const buffersIn = (shader: string) => shader.match(/var<storage/g)!.length;

test('edges is one dispatch, with no buffer but its input and its result', async () => {
  const shaders = await expectExact([noise(141, 75, 'u8', 4)], edges, { oracle: 'wasm' });
  expect(shaders.map(buffersIn)).toEqual([2]);
  expect(shaders[0]).toContain('var<workgroup>');
});

longTest('edges on any size computes under a third more cells than it gives', async () => {
  const [shader, ...others] = await expectExact([noise(333, 201, 'u8', 4)], edges, { oracle: 'wasm', anySize: true });
  const cells = [...shader.matchAll(/var at = thread; at < (\d+)/g)].map(([, count]) => Number(count));
  expect(others).toEqual([]);
  expect(Math.max(...cells) / cells.at(-1)!).toBeLessThan(1.34);
});

/** Windows that reach one way only, so that a reflection lands where the stencil itself does not read. */
const lopsided = (a: any, border: any) => {
  const first = f.dilate(f.bitwiseNot(a), [[1, 0, 0, 1]], { anchor: { x: 0, y: 0 }, border, borderValue: 9 });
  const second = f.erode(first, [[1], [0], [1]], { anchor: { x: 0, y: 0 }, border, borderValue: 200 });
  return { first, out: f.dilate(second, [[1, 0, 0, 0, 0, 1]], { anchor: { x: 0, y: 0 }, border, borderValue: 9 }) };
};

longTest.each(BORDER_MODES)('a %s border holds where the last tile has one pixel of the image', async (border) => {
  await expectExact([noise(129, 65)], (a) => lopsided(a, border), { oracle: 'wasm' });
  await expectExact([noise(3, 2, 'i16', 3)], (a) => lopsided(a, border));
});

test('totals are taken in the dispatch that computes their terms', async () => {
  const build = (a: any) => {
    const out = f.threshold(f.cvtColor(a, 'rgb2gray'), 100, 255, 'tozero');
    return { out, count: f.countNonZero(out), sum: f.sum(out) };
  };
  const shaders = await expectExact([noise(133, 41, 'u8', 3)], build);
  expect(shaders.filter((shader) => !shader.includes('given.groups;'))).toHaveLength(1);
});

test.each(leading(1, ['u8', 'i8', 'u16', 'i16', 'f32'] as const))(
  'cells of %s pack any number of channels, in rows that end inside a word',
  async (depth) => {
    for (const channels of leading(1, [3, 1, 2, 4] as const))
      await expectExact([noise(7, 3, depth, channels)], (a) => f.flip(f.dilate(a, 3), 'both'));
  },
);
