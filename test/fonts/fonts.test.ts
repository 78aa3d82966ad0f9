import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { parseFont, readFont } from '../../src/fonts.js';
import { polygonsOf } from '../../src/fonts/outlines.js';
import * as f from '../../src/index.js';
import { expectFailure, runs } from '../support/helpers.js';
import { at, tabulate } from '../support/opencv.js';
import { paint } from '../support/scenes.js';
import { box, collectionFile, fontFile } from './font-file.js';

/** At a height of 10, a bar of `rows` fills one column of two. */
const bar = (rows: number) => ({ advance: 100, contours: [box(0, 0, 50, 50 * rows)] });
const GLYPHS = {
  H: { advance: 500, contours: [box(0, 0, 500, 500)] },
  ' ': { advance: 100, contours: [] },
  ö: { advance: 600, contours: [box(0, -300, 500, 700), box(100, 100, 400, 400).reverse()] },
  // The area under a parabola is two thirds of its box.
  日: {
    advance: 600,
    contours: [
      [
        [0, 0, 1],
        [300, 1000, 0],
        [600, 0, 1],
      ],
    ],
  },
  ...Object.fromEntries(Array.from('ab12אב()😀', (each, index) => [each, bar(index + 1)])),
};
const FILE = fontFile(GLYPHS, { kerning: { ab: 100 } });
const font = parseFont(FILE);

const black = paint(80, 60, () => 0);
const [src, list] = [new f.GMat(), new f.GArray<any>()];
const pipeline = new f.GComputation({ src, list }, { out: f.draw(src, list) });
const drawn = async (text: string, more: object = {}) =>
  (
    await pipeline.apply({
      src: black,
      list: [{ type: 'text', text, at: { x: 10, y: 30 }, height: 10, font, ...more }],
    })
  ).out;
const areaOf = ({ data }: f.Mat) => (data as Uint8Array).reduce((sum, level) => sum + level, 0) / 255;
const barsOf = (mat: f.Mat, count: number) =>
  Array.from({ length: count }, (_, index) =>
    areaOf(tabulate({ ...mat, width: 1 }, (_, y) => at(mat, 10 + 2 * index, y))),
  );

test('capitals stand on the baseline, letters that touch have no seam, and lines follow each other', async () => {
  const isInk = (x: number, y: number) => x >= 10 && ((x < 30 && y > 20 && y <= 30) || (x < 20 && y > 40 && y <= 50));
  expect(await drawn('HH\r\nH')).toEqual(paint(80, 60, (x, y) => (isInk(x, y) ? 255 : 0)));
  const shifted = await drawn('HH', { at: { x: 10.5, y: 30 } });
  expect([9, 10, 11, 20, 30, 31].map((x) => at(shifted, x, 25))).toEqual([0, 128, 255, 255, 128, 0]);
});

test('holes and curves have their areas, wherever they lie', async () => {
  for (const place of [
    { x: 10, y: 30 },
    { x: 10.3, y: 29.6 },
  ]) {
    expect(areaOf(await drawn('ö', { at: place }))).toBeCloseTo(200 - 36, 0);
    expect(await drawn('o\u0308', { at: place })).toEqual(await drawn('ö', { at: place }));
    expect(areaOf(await drawn('日', { at: place }))).toBeCloseTo(80, 0);
  }
  expect(new Set((await drawn('日', { antialias: false })).data)).toEqual(new Set([0, 255]));
  expect(areaOf(await drawn('H', { thickness: 5 }))).toBeCloseTo(100 + 80 + 4 * Math.PI, -0.5);
  // The cubic curves of OpenType's other outlines.
  const cubic = [
    { command: 'moveTo', args: [0, 0] },
    { command: 'bezierCurveTo', args: [0, 50, 50, 50, 50, 0] },
  ] as any;
  expect(f.contourArea(polygonsOf(cubic, { x: 0, y: 0 }, 1)[0])).toBeCloseTo(0.6 * 2500, -0.5);
});

test('what leaves the image is cut off, however large it is', async () => {
  const whole = await drawn('日ö', { height: 20 });
  for (const [dx, dy] of [
    [-19, -17],
    [55, 36],
  ]) {
    const moved = await drawn('日ö', { height: 20, at: { x: 10 + dx, y: 30 + dy } });
    const wanted = paint(80, 60, (x, y) =>
      x < dx || y < dy || x - dx >= 80 || y - dy >= 60 ? 0 : at(whole, x - dx, y - dy),
    );
    expect(moved.data.filter((level: number, index: number) => Math.abs(level - wanted.data[index]) > 1)).toHaveLength(
      0,
    );
  }
  expect(areaOf(await drawn('日', { height: 2e9, at: { x: -1e9, y: 1e9 } }))).toBe(80 * 60);
  for (const mat of [await drawn(''), await drawn('H', { height: 0 })]) expect(mat).toEqual(black);
});

test('pairs are kerned, and text that runs backwards keeps its numbers and brackets', async () => {
  expect(barsOf(await drawn('aba😀'), 5)).toEqual([1, 0, 2, 1, 9]);
  expect(barsOf(await drawn('a\tאב 12'), 7)).toEqual([1, 0, 3, 4, 0, 6, 5]);
  expect(barsOf(await drawn('א(ב😀)a'), 6)).toEqual([1, 7, 9, 6, 8, 5]);
});

test('a fallback has what the font lacks, and a collection has names', async () => {
  const file = collectionFile({ First: { H: GLYPHS.H, a: bar(7) }, Second: { H: GLYPHS.H, a: bar(8) } });
  expect(barsOf(await drawn('ab', { font: parseFont(file) }), 2)).toEqual([7, 2]);
  const second = parseFont(file, { postscriptName: 'Second', fallback: font });
  expect(barsOf(await drawn('a1', { font: second }), 2)).toEqual([8, 3]);
});

test('getTextSize holds the ink, with and without a font', async () => {
  expect(f.getTextSize('HH', { font, height: 10 })).toEqual({ width: 20, height: 10, baseline: 4 });
  expect(f.getTextSize('T')).toEqual({ width: 8, height: 12, baseline: 4 });
  expect(f.getTextSize('')).toEqual({ width: 0, height: 12, baseline: 4 });
  for (const [text, chosen] of [
    ['öH\nöH', font],
    ['Wg\nWg', undefined],
  ] as const)
    for (const thickness of [1, 2, 5]) {
      const style = { font: chosen, height: 9.5, thickness };
      const { width, height, baseline } = f.getTextSize(text, style);
      const ink = await f.evaluate(f.boundingRect(await drawn(text, { ...style, antialias: true })));
      const slack = [11 + width - ink.x - ink.width, ink.y - 30 + height, 31 + baseline - ink.y - ink.height];
      expect(slack.filter((each) => each < 0 || each > 1)).toEqual([]);
    }
});

test('a font may be a constant, beside graph values, and differ from call to call', async () => {
  const other = parseFont(fontFile({ H: GLYPHS.H, a: bar(5) }));
  for (const [chosen, rows] of [
    [font, 1],
    [other, 5],
    [font, 1],
  ] as const)
    for (const x of [10, f.add(4, 6)]) {
      const text = { type: 'text', text: 'a', at: { x, y: 30 }, height: 10, font: chosen } as const;
      expect(barsOf(await f.evaluate(f.draw(black, [text])), 1)).toEqual([rows]);
    }
  expect(await f.evaluate(f.getTextSize('H', { font, height: f.add(4, 6) }))).toMatchObject({ width: 10 });
});

test('readFont reads a file, and names one that is no font', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'a.ttf'), FILE);
  writeFileSync(join(folder, 'b.ttf'), '<html>');
  expect(await drawn('ö', { font: await readFont(join(folder, 'a.ttf')) })).toEqual(await drawn('ö'));
  await expectFailure(() => readFont(join(folder, 'b.ttf')), 'invalid_data', /b\.ttf.*is no font/);
  await expectFailure(() => readFont(join(folder, 'c.ttf')), 'io', /c\.ttf/);
  await expectFailure(() => readFont(folder), 'io', /not a file/);
});

test('a damaged file draws, or is a FuseError', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(fc.nat(FILE.length - 1), fc.nat(255)), { maxLength: 6 }), async (changes) => {
      const bytes = FILE.slice();
      for (const [index, value] of changes) bytes[index] = value;
      const outcome = await (async () => drawn('Hö日ab', { font: parseFont(bytes) }))().catch((error) => error);
      if (!(outcome instanceof f.Mat)) expect(['invalid_data', 'unsupported']).toContain(outcome.code);
    }),
    runs(400),
  ));

test.each<[() => unknown, any, RegExp]>([
  [() => parseFont('a.ttf' as any), 'invalid_argument', /bytes must be a Uint8Array/],
  [() => parseFont(new Uint8Array()), 'invalid_data', /no font/],
  [() => parseFont(FILE, { postscriptName: 'Bold' }), 'invalid_argument', /must be one of "Test"/],
  [() => parseFont(FILE, { variation: { wght: 700 } }), 'invalid_argument', /not variable/],
  [() => drawn('a', { font: 'serif' }), 'invalid_argument', /primitives\[0\].font must be a Font/],
  [() => f.getTextSize(5 as any), 'invalid_argument', /text must be a string/],
  [() => f.canvasFont('serif'), 'unsupported', /no OffscreenCanvas/],
])('a mistake is named (%#)', expectFailure);
