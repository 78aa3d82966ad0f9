// `fit` against sharp, whose names it has.
import fc from 'fast-check';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { Mat, resize } from '../../../src/index.js';
import { expectFailure, runs, runWith } from '../../support/helpers.js';

const side = fc.integer({ min: 8, max: 40 });
const size = fc.record({ width: side, height: side });

async function bySharp({ data, width, height }: Mat, options: object) {
  const { data: bytes, info } = await sharp(data, { raw: { width, height, channels: 3 } })
    .resize(options)
    .raw()
    .toBuffer({ resolveWithObject: true });
  return new Mat({ width: info.width, height: info.height, depth: 'u8', channels: 3 }, new Uint8Array(bytes));
}

function white(shape: { width: number; height: number }) {
  const mat = new Mat({ ...shape, depth: 'u8', channels: 3 });
  mat.data.fill(255);
  return mat;
}

/** Libraries round an exact half either way. */
const isTie = (from: any, to: any) =>
  (2 * from.width * to.height) % (2 * from.height) === from.height ||
  (2 * from.height * to.width) % (2 * from.width) === from.width;

test.each(['contain', 'cover', 'inside', 'outside', 'width', 'height'] as const)(
  '%s gives the size and border of sharp',
  (fit) =>
    fc.assert(
      fc.asyncProperty(size, size, async (from, to) => {
        fc.pre(!isTie(from, to));
        const isOneSide = fit === 'width' || fit === 'height';
        const wanted: any = isOneSide ? { [fit]: to[fit] } : { ...to };
        const options: any = isOneSide ? {} : fit === 'contain' ? { fit, borderValue: [1, 2, 3] } : { fit };
        expect(await runWith([white(from)], (a) => resize(a, wanted, options), { backend: 'reference' })).toEqual(
          await bySharp(white(from), { ...wanted, fit: options.fit, background: { r: 1, g: 2, b: 3 } }),
        );
      }),
      runs(100),
    ),
);

test('cover keeps the columns that sharp keeps', async () => {
  const ramp = new Mat({ width: 21, height: 10, depth: 'u8', channels: 3 });
  ramp.data.forEach((_, at) => (ramp.data[at] = at % 63));
  for (const width of [10, 11])
    expect(await runWith([ramp], (a) => resize(a, { width, height: 10 }, { fit: 'cover' }))).toEqual(
      await bySharp(ramp, { width, height: 10, fit: 'cover' }),
    );
});

test('a border without contain, and a misspelt side, are errors', async () => {
  const mat = white({ width: 4, height: 4 });
  await expectFailure(
    () => runWith([mat], (a) => resize(a, mat, { borderValue: 3 })),
    'invalid_argument',
    /^resize: fit must be "contain"/,
  );
  await expectFailure(
    () => runWith([mat], (a) => resize(a, { width: 3, heigth: 3 } as any)),
    'invalid_argument',
    /^resize: size/,
  );
});
