import { expect, test } from 'vitest';
import { add, crop, GComputation, GMat, mapRegions, resize, size } from '../../src/index.js';
import { webgpu } from '../../src/webgpu.js';
import { testDevice } from '../backends/webgpu/device.js';
import { matOf } from '../support/helpers.js';

test("an op behind a size that only a run can tell takes an earlier image's size", async () => {
  const src = new GMat('u8', 1);
  const corner = crop(
    src,
    src.map(() => ({ x: 0, y: 0, width: 1, height: 1 })),
  );
  const pipeline = new GComputation({ src }, { sum: add(resize(corner, size(src)), src) });
  for (const rows of [[[5, 1, 2]], [[7], [1]]]) {
    const sum = matOf(
      'u8',
      rows.map((row) => row.map((pixel) => pixel + rows[0][0])),
    );
    expect(await pipeline.apply({ src: matOf('u8', rows) })).toEqual({ sum });
  }
});

test('on WebGPU, runs in phases and over regions wait for each part, and for each other', async () => {
  const src = new GMat('u8', 1);
  const rects = [0, 1].map((x) => ({ x, y: 0, width: 1, height: 1 }));
  const right = add(
    crop(
      add(src, 1),
      src.map(() => rects[1]),
    ),
    1,
  );
  const each = mapRegions(src, rects, (region) => add(region, 1));
  const compiled = await new GComputation({ src }, { right, each }).compile(
    { src: {} },
    { backend: webgpu({ device: await testDevice() }) },
  );
  const pixel = (level: number) => matOf('u8', [[level]]);
  expect(await Promise.all([10, 20].map((level) => compiled.run({ src: matOf('u8', [[level, level + 5]]) })))).toEqual(
    [10, 20].map((level) => ({ right: pixel(level + 7), each: [pixel(level + 1), pixel(level + 6)] })),
  );
  compiled.dispose();
});
