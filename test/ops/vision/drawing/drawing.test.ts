import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { expectFailure, matOf, noise, runs } from '../../../support/helpers.js';
import { at, call, cv, OUT, pointsIn, pointsMat, scalarOf, tabulate } from '../../../support/opencv.js';
import { paint } from '../../../support/scenes.js';

const [src, primitives] = [new f.GMat(), new f.GArray<any>()];
const pipeline = new f.GComputation({ src, primitives }, { out: f.draw(src, primitives) });
const drawn = async (mat: f.Mat, ...list: any[]) => (await pipeline.apply({ src: mat, primitives: list })).out;
const byOpenCv = (mat: f.Mat, act: (image: any) => void) => call((a, image) => (a.copyTo(image), act(image)), mat, OUT);
const inside = fc.record({ x: fc.nat(49), y: fc.nat(39) }, { noNullPrototype: true });
const black = paint(120, 100, () => 0);

test("thin lines, rectangles and circles have OpenCV's pixels", () =>
  fc.assert(
    fc.asyncProperty(inside, inside, fc.nat(30), fc.boolean(), async (from, to, radius, filled) => {
      const [mat, color] = [noise(50, 40, 'u8', 3), [9, 99, 199]];
      const rect = { x: from.x - 9, y: from.y - 9, width: to.x + 1, height: to.y + 1 };
      const wanted = byOpenCv(mat, (image) => {
        cv.rectangle(image, rect, { x: rect.x + to.x, y: rect.y + to.y }, scalarOf(7), filled ? -1 : 1);
        cv.circle(image, to, radius, scalarOf(color), filled ? 1 : -1);
        cv.line(image, from, to, scalarOf(255));
      });
      const shapes = [
        { type: 'rectangle', rect, color: 7, filled },
        { type: 'circle', center: to, radius, color, filled: !filled },
        { type: 'line', from, to },
      ];
      expect((await drawn(mat, ...shapes)).data.join()).toBe(wanted.data.join());
    }),
    runs(200),
  ));

const star = pointsIn([60, 5, 90, 95, 10, 35, 130, 35, 25, 90]);
const hole = pointsIn([55, 40, 65, 40, 60, 60]);
function vectorOf(...outlines: any[]) {
  const vector = new cv.MatVector();
  for (const points of outlines)
    vector.push_back(cv.matFromArray(points.length, 1, cv.CV_32SC2, [...pointsMat(points).data]));
  return vector;
}
const [from, to, center, white] = [{ x: -9, y: 12 }, { x: 100, y: 80 }, { x: 60, y: 50 }, scalarOf(255)];
const SHAPES: [any, (image: any, kind: number) => void][] = [
  [{ type: 'line', from, to, thickness: 6 }, (image, kind) => cv.line(image, from, to, white, 6, kind)],
  [
    { type: 'arrow', from, to, tipLength: 0.2, thickness: 2 },
    (image, kind) => cv.arrowedLine(image, from, to, white, 2, kind, 0, 0.2),
  ],
  [{ type: 'circle', center, radius: 55, thickness: 4 }, (image, kind) => cv.circle(image, center, 55, white, 4, kind)],
  [
    { type: 'ellipse', center, size: { width: 100, height: 40 }, angle: 30 },
    (image, kind) => cv.ellipse(image, center, new cv.Size(50, 20), 30, 0, 360, white, 1, kind),
  ],
  [
    {
      type: 'ellipse',
      center,
      size: { width: 100, height: 60 },
      angle: -20,
      startAngle: 40,
      endAngle: 250,
      filled: true,
    },
    (image, kind) => cv.ellipse(image, center, new cv.Size(50, 30), -20, 40, 250, white, -1, kind),
  ],
  [
    { type: 'polyline', points: star, closed: true, thickness: 2 },
    (image, kind) => cv.polylines(image, vectorOf(star), true, white, 2, kind),
  ],
  [
    { type: 'polygon', points: star, holes: [hole] },
    (image, kind) => cv.fillPoly(image, vectorOf(star, hole), white, kind),
  ],
];

test.each(SHAPES)("%j lies within a pixel of OpenCV's, and is smooth only if asked", async (shape, act) => {
  for (const antialias of [false, true]) {
    const both = [
      await drawn(black, { ...shape, antialias }),
      byOpenCv(black, (image) => act(image, antialias ? cv.LINE_AA : cv.LINE_8)),
    ];
    const grown = both.map((mat) =>
      call(
        'dilate',
        mat,
        OUT,
        paint(3, 3, () => 1),
      ),
    );
    const strays = both.map(
      (mat, which) =>
        mat.data.filter((level: number, index: number) => level > 160 && grown[1 - which].data[index] < 40).length,
    );
    expect([strays, new Set(both[0].data).size > 2]).toEqual([[0, 0], antialias]);
  }
});

test('a smooth line has the area of its stroke, wherever it lies', async () => {
  const mat = await drawn(black, {
    type: 'polyline',
    points: pointsIn([10.3, 20.7, 50.3, 50.7, 90.3, 80.7]),
    thickness: 3,
    antialias: true,
  });
  expect(mat.data.reduce((sum: number, level: number) => sum + level / 255, 0)).toBeCloseTo(
    300 + Math.PI * 1.5 ** 2,
    -0.3,
  );
});

test('text stands on its baseline, and every character has a shape of its own', async () => {
  const text = (text: string) => drawn(black, { type: 'text', text, at: { x: 10, y: 50 }, height: 24 });
  const tee = await text('T');
  expect(tee).toEqual(
    tabulate(black, (x, y) => ((y === 26 && x >= 10 && x <= 26) || (x === 18 && y >= 26 && y <= 50) ? 255 : 0)),
  );
  expect(await text('\nT')).toEqual(tabulate(black, (x, y) => (y < 40 ? 0 : at(tee, x, y - 40))));
  const shapes = await Promise.all(Array.from({ length: 95 }, (_, code) => text(String.fromCharCode(32 + code))));
  expect(new Set(shapes.map(({ data }) => data.join())).size).toBe(95);
  expect(await text('😀')).toEqual(await text('?'));
});

test('mosaics and overlays are clipped', async () => {
  const mat = matOf('u8', [
    [10, 20, 30, 40],
    [50, 60, 70, 80],
  ]);
  expect([
    ...(await drawn(mat, { type: 'mosaic', rect: { x: -1, y: 0, width: 4, height: 9 }, cellSize: 2 })).data,
  ]).toEqual([30, 45, 45, 40, 30, 45, 45, 80]);
  const image = matOf('u8', [[200, 200, 200]]);
  const layers = [
    { type: 'image', image, at: { x: 2, y: 0 }, alpha: 0.5 },
    { type: 'image', image, at: { x: -1, y: 1 }, alpha: matOf('u8', [[9, 255, 51]]) },
  ];
  expect([...(await drawn(mat, ...layers)).data]).toEqual([10, 20, 115, 120, 200, 88, 70, 80]);
});

test('shapes that are far larger than the image cost no more than it', async () => {
  const far = { x: 1e7, y: 1e7 };
  const diagonal = await drawn(
    black,
    { type: 'line', from: { x: -1e6, y: -1e6 }, to: { x: 1e6, y: 1e6 } },
    { type: 'circle', center: far, radius: 1e7 },
    { type: 'mosaic', rect: { ...far, width: 1e7, height: 1e7 }, cellSize: 1 },
  );
  expect(diagonal).toEqual(tabulate(black, (x, y) => (x === y ? 255 : 0)));
  for (const shape of [
    { type: 'circle', center, radius: 1e7, filled: true },
    { type: 'line', from, to: far, thickness: 1e7 },
  ])
    for (const antialias of [false, true])
      expect(new Set((await drawn(black, { ...shape, antialias })).data)).toEqual(new Set([255]));
});

test('alpha is opaque unless given, and colours saturate', async () => {
  const dot = (color: number[]) => ({ type: 'polyline', points: [{ x: 0, y: 0 }], color });
  expect([...(await drawn(noise(1, 1, 'u8', 4), dot([300, -5, 7]))).data]).toEqual([255, 0, 7, 255]);
  expect([...(await drawn(noise(1, 1, 'f32', 4), dot([0.5, 2, 0]))).data]).toEqual([0.5, 2, 0, 1]);
});

test.each([
  [{ type: 'blob' }, 'invalid_argument', /primitives\[0\].type must be one of/],
  [{ type: 'line', from, to: { x: NaN, y: 0 } }, 'invalid_argument', /primitives\[0\].to.x must be a finite/],
  [{ type: 'line', from, to, colour: 1 }, 'unknown_option', /"colour"/],
  [{ type: 'line', from, to, color: [1, 2] }, 'type_mismatch', /primitives\[0\].color must be one number/],
  [{ type: 'image', image: noise(1, 1, 'f32'), at: from }, 'type_mismatch', /primitives\[0\].image must be u8x1/],
])('a bad primitive is named (%#)', (primitive, code, message) =>
  expectFailure(() => drawn(black, primitive), code as any, message),
);

test('it draws from and into parts of larger images, and into its own input', async () => {
  const [rect, list] = [
    { x: 3, y: 2, width: 9, height: 5 },
    [{ type: 'circle', center: { x: 4, y: 2 }, radius: 4, antialias: true }],
  ];
  const [source, target] = [noise(20, 9), noise(20, 9, 'u8', 1, 2)];
  const wanted = await drawn(source.roi(rect), ...list);
  const compiled = await pipeline.compile({ src: wanted });
  for (const whole of [target, source]) {
    const before = tabulate(whole, (x, y) =>
      x >= 3 && x < 12 && y >= 2 && y < 7 ? at(wanted, x - 3, y - 2) : at(whole, x, y),
    );
    await compiled.run({ src: source.roi(rect), primitives: list }, { into: { out: whole.roi(rect) } });
    expect(whole).toEqual(before);
  }
});
