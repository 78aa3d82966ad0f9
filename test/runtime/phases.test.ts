import { expect, test } from 'vitest';
import { add, crop, GComputation, GMat, resize, size } from '../../src/index.js';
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
