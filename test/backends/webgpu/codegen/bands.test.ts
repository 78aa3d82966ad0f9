import { expect, test } from 'vitest';
import { partsOf, rangeOfBand } from '../../../../src/backends/webgpu/codegen/bands.js';
import { EXACT } from '../../../../src/ir/sizes.js';

const LIMITS = { bindingBytes: 2 ** 27, imageBytes: 2 ** 30 };

const tiled = (width: number, height: number, operations?: number) => ({
  height,
  operations,
  grid: (_: unknown, { first, end }: any) => [Math.ceil(width / 32), Math.ceil((end - first) / 8)] as const,
});

test('bands cover an image above the binding limit, and each binds all that it reads', () => {
  const image = { height: 9001, rowBytes: 36_004, reach: 40 };
  const parts = partsOf(tiled(9001, 9001), EXACT, [image], LIMITS);
  expect([...parts.map(({ band }) => band.first), 9001]).toEqual([0, ...parts.map(({ band }) => band.end)]);
  expect(parts).toHaveLength(3);
  for (const part of parts) {
    const { offset, size } = rangeOfBand(image, part, LIMITS);
    expect(offset % 256).toBe(0);
    expect(size).toBeLessThanOrEqual(LIMITS.bindingBytes);
    expect(offset).toBeLessThanOrEqual(Math.max(part.band.first - 40, 0) * image.rowBytes);
    expect(offset + size).toBe(Math.min(part.band.end + 40, 9001) * image.rowBytes);
  }
});

test.each([
  ['a long row', tiled(32 * 70_000, 8), ['0,0 65535,1', '65535,0 4465,1']],
  ['a long column', tiled(32, 8 * 70_000), ['0,0 1,65535', '0,65535 1,4465']],
  ['long work', tiled(3200, 2000, 1e6), ['0,0 100,100', '0,100 100,100', '0,200 100,50']],
])('%s takes several launches', (_, work, expected) => {
  expect(partsOf(work, EXACT, [], LIMITS).map(({ corner, counts }) => `${corner} ${counts}`)).toEqual(expected);
});
