import { expect, test } from 'vitest';
import { parseFont } from '../../src/fonts-browser.js';
import * as f from '../../src/index.js';
import { expectFailure } from '../support/helpers.js';
import { box, fontFile } from './font-file.js';

const FILE = fontFile({
  H: { advance: 600, contours: [box(0, 0, 500, 500)] },
  日: {
    advance: 600,
    contours: [
      [
        [0, -200, 1],
        [300, 1200, 0],
        [600, -200, 1],
      ],
    ],
  },
});
const black = new f.Mat({ width: 120, height: 90, depth: 'u8', channels: 1 });

test("a canvas and the file's own outlines give the same letters", async () => {
  const face = await new FontFace('Shapes', FILE as Uint8Array<ArrayBuffer>).load();
  document.fonts.add(face);
  const fonts = [
    parseFont(FILE),
    f.canvasFont('Shapes'),
    f.canvasFont('Shapes', { canvas: document.createElement('canvas') }),
  ];
  for (const style of [{ height: 20 }, { height: 30, thickness: 4 }, { height: 4000 }]) {
    const [wanted, ...others] = await Promise.all(
      fonts.map((font) =>
        f.evaluate(f.draw(black, [{ type: 'text', text: 'H日\n日', at: { x: -5, y: 30 }, font, ...style }])),
      ),
    );
    expect(wanted.data.filter(Boolean).length).toBeGreaterThan(900);
    for (const { data } of others)
      expect(data.filter((level, at) => Math.abs(level - wanted.data[at]) > 110)).toHaveLength(0);
  }
  const [wanted, measured] = fonts.map((font) => Object.values(f.getTextSize('H日\nH', { font, height: 20 })));
  // A browser's bounds may be rounded outwards, and take in the control points of curves.
  expect([0, 2].map((at) => measured[at] - wanted[at]).filter((gap) => gap !== 0 && gap !== 1)).toEqual([]);
  expect(measured[1]).toBeGreaterThanOrEqual(wanted[1]);
  document.fonts.delete(face);
});

test('a family that is no CSS is refused', () =>
  expectFailure(() => f.canvasFont('12px; 3'), 'invalid_argument', /family must be CSS's list/));
