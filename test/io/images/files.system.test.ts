import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import sharp from 'sharp';
import { afterAll, expect, test } from 'vitest';
import { Mat } from '../../../src/index.js';
import { readImage, writeImage } from '../../../src/node.js';
import { expectFailure, noise, runWith } from '../../support/helpers.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
const file = (name: string) => join(folder, name);
afterAll(() => rmSync(folder, { recursive: true }));

const flat = (background: object) => sharp({ create: { width: 16, height: 8, channels: 3, background } as any });
const expectNear = (actual: ArrayLike<number>, expected: number[], slack: number) =>
  expected.forEach((value, index) =>
    expect(Math.abs(actual[index] - value), `channel ${index}`).toBeLessThanOrEqual(slack),
  );

const LOSSLESS = ['png', 'TIFF'].flatMap((type) =>
  ['u8', 'u16'].flatMap((depth) => [1, 2, 3, 4].map((channels) => [type, depth, channels])),
);

test.each(LOSSLESS)('%s keeps %s x%s exactly', async (type, depth: any, channels: any) => {
  const image = noise(13, 7, depth, channels);
  await writeImage(file(`image.${type}`), image);
  expect(await readImage(file(`image.${type}`))).toEqual(image);
});

test.each(['jpg', 'webp', 'avif'])('%s keeps a flat colour nearly', async (type) => {
  await writeImage(file(`flat.${type}`), await readImage(await flat({ r: 200, g: 100, b: 30 }).png().toBuffer()));
  expectNear((await readImage(pathToFileURL(file(`flat.${type}`)))).data, [200, 100, 30], 3);
});

test('a ROI is written without its surroundings', async () => {
  const roi = noise(13, 7, 'u8', 3).roi({ x: 2, y: 1, width: 5, height: 4 });
  await writeImage(file('roi.png'), roi);
  expect(await readImage(file('roi.png'))).toEqual(await runWith([roi], (a) => a));
});

test('EXIF orientation is applied once', async () => {
  const sideways = sharp(Uint8Array.of(1, 2, 3, 4, 5, 6), { raw: { width: 3, height: 2, channels: 1 } }).toColourspace(
    'b-w',
  );
  const upright = await readImage(
    await sideways.withMetadata({ orientation: 6 }).tiff({ compression: 'none' }).toBuffer(),
  );
  expect([upright.width, upright.height]).toEqual([2, 3]);
  expect([...upright.data].filter((_, index) => index % upright.channels === 0)).toEqual([4, 1, 5, 2, 6, 3]);
  await writeImage(file('upright.png'), upright);
  expect(await readImage(file('upright.png'))).toEqual(upright);
});

test('palette, CMYK and ICC-tagged files become sRGB', async () => {
  const colour = { r: 220, g: 180, b: 150 };
  const encoded = [
    flat(colour).png({ palette: true }),
    flat(colour).withIccProfile('p3').png(),
    flat(colour).toColourspace('cmyk').withIccProfile('cmyk').jpeg(),
  ];
  for (const [index, encoder] of encoded.entries()) {
    const image = await readImage(await encoder.toBuffer());
    expect([image.depth, image.channels]).toEqual(['u8', 3]);
    expectNear(image.data, Object.values(colour), [0, 1, 8][index]);
  }
});

test('a 16-bit ICC-tagged file becomes 16-bit sRGB', async () => {
  const image = await readImage(
    await flat({ r: 220, g: 80, b: 50 }).toColourspace('rgb16').withIccProfile('p3').png().toBuffer(),
  );
  expect(image.depth).toBe('u16');
  expectNear(image.data, [220 * 257, 80 * 257, 50 * 257], 400);
});

test('a name is only a name, and a file that changed is read again', async () => {
  for (const seed of [1, 2]) {
    await writeImage(file('-o [page=2].png'), noise(4, 4, 'u8', 1, seed));
    expect(await readImage(file('-o [page=2].png'))).toEqual(noise(4, 4, 'u8', 1, seed));
  }
});

test('unreadable files are named', async () => {
  const whole = await sharp(noise(64, 64, 'u8', 3).data, { raw: { width: 64, height: 64, channels: 3 } })
    .jpeg()
    .toBuffer();
  writeFileSync(file('text.png'), 'not an image');
  writeFileSync(file('empty.png'), '');
  writeFileSync(file('cut.jpg'), whole.subarray(0, whole.length >> 1));
  for (const name of ['absent.png', 'text.png', 'empty.png', 'cut.jpg']) {
    await expectFailure(() => readImage(file(name)), 'io', new RegExp(`^readImage: cannot read ".*${name}": .`));
  }
  await expectFailure(() => readImage(7 as any), 'invalid_argument', /a path, a file URL or bytes, but is 7/);
});

test('a write that fails leaves an existing file as it was, and nothing beside it', async () => {
  const place = file('place');
  mkdirSync(place);
  for (const name of ['old.jpg', 'old.webp']) writeFileSync(join(place, name), 'old');
  const write = (name: string, image: any, options?: any) => () => writeImage(join(place, name), image, options);
  await expectFailure(
    write('old.jpg', noise(2, 2, 'f32')),
    'type_mismatch',
    /of depth u8 for .jpg \(see convertTo\), but is f32x1/,
  );
  await expectFailure(write('old.jpg', noise(2, 2, 'u8', 4)), 'type_mismatch', /partly transparent/);
  await expectFailure(
    write('old.jpg', noise(2, 2), { quality: 0 }),
    'invalid_argument',
    /quality must be an integer from 1 to 100/,
  );
  await expectFailure(
    write('old.webp', new Mat({ width: 20000, height: 1, depth: 'u8', channels: 1 })),
    'io',
    /too large/,
  );
  await expectFailure(write('new.xyz', noise(2, 2)), 'invalid_argument', /extension must be one of .png/);
  await expectFailure(write('absent/new.png', noise(2, 2)), 'io', /cannot write .*ENOENT/);
  expect(readdirSync(place).map((name) => `${name} ${readFileSync(join(place, name))}`)).toEqual([
    'old.jpg old',
    'old.webp old',
  ]);
});
