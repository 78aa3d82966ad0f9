import fc from 'fast-check';
import { expect, test } from 'vitest';
import { evaluate, FuseError, GComputation, GMat, GOpaque, GScalar, size } from '../../src/index.js';
import {
  blobPointsToImagePoints,
  blobRectsToImageRects,
  nmsBoxes,
  nmsBoxesBatched,
  parseSSD,
  parseYolo,
} from '../../src/infer.js';
import { expectFailure, noise, runs } from '../support/helpers.js';

const rect = ([x, y, width, height]: number[]) => ({ x, y, width, height });
const rects = (...list: number[][]) => list.map(rect);

/** The overlaps are 2/3 for the first and second, and 3/7 for the first and third; the second and third have 2/3. */
const ROW = rects([0, 0, 10, 10], [2, 0, 10, 10], [4, 0, 10, 10], [50, 50, 5, 5]);

test('a box that was suppressed suppresses no other, and scores must be above the threshold', () => {
  const scores = Float32Array.of(0.9, 0.8, 0.7, 0.3);
  expect(nmsBoxes(ROW, scores, 0.3, 0.5)).toEqual([0, 2]);
  expect(nmsBoxes(ROW, scores, 0.2, 0.4)).toEqual([0, 3]);
  expect(nmsBoxes(ROW, [0.5, 0.9, 0.5, NaN], 0, 0.7)).toEqual([1, 0, 2]);
  expect(nmsBoxes(ROW, scores, 0, 0.5, { topK: 2 })).toEqual([0]);
  expect(nmsBoxes(ROW, scores, 0, 0.8, { eta: 0.5 })).toEqual([0, 3]);
  expect(nmsBoxesBatched(ROW, scores, [1, 2, 2, 1], 0, 0.5)).toEqual([0, 1, 3]);
  expect(nmsBoxes([], [], 0, 0.5)).toEqual([]);
});

test('suppression agrees with one that counts pixels', () => {
  const small = (min: number) => fc.integer({ min, max: 9 });
  const found = fc.record({
    box: fc.tuple(small(-3), small(-3), small(1), small(1)),
    score: small(0),
    label: small(8),
  });
  fc.assert(
    fc.property(fc.array(found, { maxLength: 25, size: 'max' }), fc.constantFrom(0, 0.123, 0.457), (all, threshold) => {
      const pixels = all.map(({ box: [x, y, width, height] }) =>
        Array.from({ length: width * height }, (_, at) => `${x + (at % width)} ${y + Math.floor(at / width)}`),
      );
      function expected(byClass: boolean) {
        const kept: number[] = [];
        for (let left = [...all.keys()].filter((at) => all[at].score > 2); left.length > 0;) {
          const best = left.find((at) => left.every((other) => all[other].score <= all[at].score))!;
          kept.push(best);
          left = left.filter((at) => {
            const union = new Set([...pixels[at], ...pixels[best]]).size;
            return (
              (byClass && all[at].label !== all[best].label) ||
              (pixels[at].length + pixels[best].length - union) / union <= threshold
            );
          });
        }
        return kept;
      }
      const [boxes, scores] = [all.map(({ box }) => rect(box)), all.map(({ score }) => score)];
      expect(nmsBoxes(boxes, scores, 2, threshold)).toEqual(expected(false));
      expect(
        nmsBoxesBatched(
          boxes,
          scores,
          all.map(({ label }) => label),
          2,
          threshold,
        ),
      ).toEqual(expected(true));
    }),
    runs(400),
  );
});

test('in a graph, the lists and the thresholds may change from run to run', async () => {
  const [scores, most] = [new GOpaque<Float32Array>(), new GScalar()];
  const pipeline = new GComputation({ scores, most }, { kept: nmsBoxes(ROW, scores, 0, most) });
  expect(await pipeline.apply({ scores: Float32Array.of(1, 2, 3, 4), most: 0.5 })).toEqual({ kept: [3, 2, 0] });
  await expectFailure(
    () => pipeline.apply({ scores: Float32Array.of(1), most: 0.5 }),
    'size_mismatch',
    /^nmsBoxes: scores must be a list of 4 like boxes/,
  );
  await expectFailure(
    () => nmsBoxes([[0, 0, 1, 1]] as any, [1], 0, 0.5),
    'invalid_argument',
    /boxes\[0\].x must be a finite number/,
  );
  await expectFailure(() => nmsBoxes(ROW, [1, 2, 3, 4], 0, -1), 'invalid_argument', /nmsThreshold must be at least 0/);
});

// An image of 300x200 fills 150x100 of this blob, from row 25 on.
const [IMAGE, BLOB] = [
  { width: 300, height: 200 },
  { size: { width: 150, height: 150 }, fit: 'contain', scale: 1 / 255 },
] as const;

test('rects and points go back from a blob to its image', async () => {
  expect(blobRectsToImageRects([{ ...rect([10, 25, 20.25, 100]), score: 1 }], IMAGE, BLOB)).toEqual([
    { ...rect([20, 0, 40.5, 200]), score: 1 },
  ]);
  const corner = [{ x: 0, y: 150 }];
  expect(blobPointsToImagePoints(corner, IMAGE, BLOB)).toEqual([{ x: 0, y: 250 }]);
  expect(blobPointsToImagePoints(corner, IMAGE, { size: { width: 100, height: 100 }, fit: 'cover' })).toEqual([
    { x: 50, y: 300 },
  ]);
  expect(blobPointsToImagePoints(corner, IMAGE, { size: { width: 150, height: 150 } })).toEqual([{ x: 0, y: 200 }]);
  expect(blobPointsToImagePoints(corner, IMAGE, {})).toEqual(corner);
  const [image, width] = [noise(300, 200), new GScalar()];
  expect(await evaluate(blobPointsToImagePoints(corner, size(image), BLOB))).toEqual([{ x: 0, y: 250 }]);
  const moving = new GComputation({ width }, { points: blobPointsToImagePoints(corner, IMAGE, { size: { width } }) });
  expect(await moving.apply({ width: 600 })).toEqual({ points: [{ x: 0, y: 75 }] });
  expect(blobPointsToImagePoints(corner, IMAGE, { ...BLOB, mean: width })).toBeDefined();
});

const tensorOf = (dims: number[], rows: number[][]) => ({ dims, data: Float32Array.from(rows.flat()) });
const singles = (...values: number[]) => values.map(Math.fround);

// The boxes that are expected of this, and of the grid below, are those of OpenCV 5's G-API.
const SSD = tensorOf(
  [1, 1, 6, 7],
  [
    [0, 1, 0.9, 0.105, 0.207, 0.509, 0.903],
    [0, 2, 0.5, -0.1, 0.2, 0.5, 1.2],
    [0, 2, 0.4, 0.1, 0.2, 0.5, 0.6],
    [1, 3, 0.8, 0.1, 0.2, 0.3, 0.3],
    [-1, 0, 1, 0, 0, 1, 1],
    [0, 1, 0.9, 0, 0, 1, 1],
  ],
);

test("an SSD's rows become clipped boxes, up to the end of the list", () => {
  const boxes = rects([31, 41, 121, 139], [0, 40, 150, 160], [30, 40, 60, 20]);
  expect(parseSSD(SSD, IMAGE)).toEqual({ boxes, labels: [1, 2, 3], scores: singles(0.9, 0.5, 0.8) });
  expect(parseSSD(SSD, IMAGE, { filterOutOfBounds: true }).boxes).toEqual([boxes[0], boxes[2]]);
  expect(parseSSD(SSD, IMAGE, { filterLabel: 2, confidenceThreshold: 0.4 }).scores).toEqual(singles(0.5, 0.4));
  expect(parseSSD(SSD, IMAGE, { filterLabel: 3, alignmentToSquare: true }).boxes).toEqual(rects([30, 20, 60, 60]));
  expect(parseSSD(SSD, IMAGE, { filterLabel: 3, blob: BLOB }).boxes).toEqual(rects([30, 10, 60, 30]));
  expect(parseSSD({ dims: [1, 1, 0, 7], data: [] }, IMAGE)).toEqual({ boxes: [], labels: [], scores: [] });
  expect(() => parseSSD({ ...SSD, dims: [1, 7, 6] }, IMAGE)).toThrow(
    /^parseSSD: the shape of tensor must be \[1, 1, detections, 7\], but is \[1, 7, 6\]/,
  );
});

test("a grid of cells with anchors gives G-API's boxes, clipped", () => {
  const data = new Float32Array(35 * 169);
  const put = (anchor: number, cell: number, fields: number[]) =>
    fields.forEach((value, at) => (data[(7 * anchor + at) * 169 + cell] = value));
  put(1, 4 * 13 + 6, [0.5, 0.25, 0.1, -0.2, 0.9, 0.7, 0.95]);
  put(3, 0, [0.5, 0.5, 0, 0, 1, 0, 0.6]);
  const parse = (dims: number[], options?: object) => parseYolo({ dims, data }, { width: 640, height: 480 }, options);
  const boxes = rects([269, 125, 101, 62], [0, 0, 388 - 169, 130 - 46]);
  expect(parse([1, 13, 13, 35])).toEqual({
    boxes,
    labels: [1, 1],
    scores: [expect.closeTo(0.855), expect.closeTo(0.6)],
  });
  expect(parse([1, 35, 13, 13], { nmsThreshold: 1 }).labels).toEqual([1, 0, 1]);
  expect(parse([1, 13, 13, 35], { anchors: Array(10).fill(1) }).boxes[1]).toEqual(rect([0, 0, 49, 36]));
});

/** The centre and the sides in the blob, and the scores of two classes. The second and third overlap the first by 9/11. */
const CANDIDATES = [
  [50, 75, 20, 40, 0.125, 0.75],
  [52, 75, 20, 40, 0, 0.875],
  [50, 79, 20, 40, 0.625, 0.25],
  [145, 30, 20, 20, 0.5, 0],
  [75, 10, 20, 20, 1, 0],
  [99, 99, 9, 9, 0.25, 0.375],
  [99, 99, NaN, 9, 1, 1],
];
const FOUND = {
  boxes: rects([84, 60, 40, 80], [80, 68, 40, 80], [270, 0, 30, 30]),
  labels: [1, 0, 0],
  scores: [0.875, 0.625, 0.5],
};
const V8 = tensorOf(
  [1, 6, 7],
  [0, 1, 2, 3, 4, 5].map((field) => CANDIDATES.map((each) => each[field])),
);

test("today's layouts give the same boxes, through the letterbox", () => {
  const v5 = tensorOf(
    [1, 7, 7],
    CANDIDATES.map(([x, y, width, height, a, b]) => [x, y, width, height, Math.max(a, b), +(a >= b), +(b > a)]),
  );
  const v10 = tensorOf(
    [1, 7, 6],
    CANDIDATES.map(([x, y, w, h, a, b]) => [x - w / 2, y - h / 2, x + w / 2, y + h / 2, Math.max(a, b), +(b > a)]),
  );
  expect([V8, v5].map((tensor) => parseYolo(tensor, IMAGE, { blob: BLOB }))).toEqual([FOUND, FOUND]);
  expect(parseYolo(v10, IMAGE, { blob: BLOB, nmsThreshold: 0.5 })).toEqual(FOUND);
  expect(parseYolo(v10, IMAGE, { blob: BLOB }).scores).toEqual([0.875, 0.75, 0.625, 0.5]);
  expect(parseYolo(V8, IMAGE, { blob: BLOB, byClass: false }).scores).toEqual([0.875, 0.5]);
  expect(parseYolo(V8, IMAGE, { confidenceThreshold: 0.9 }).boxes).toEqual(rects([65, 0, 20, 20]));
  expect(() => parseYolo(V8, IMAGE, { layout: 'v10' })).toThrow(/must be \[1, boxes, 6\], but is \[1, 6, 7\]/);
});

test('in a graph, a parser gives three lists', async () => {
  const [tensor, src, least] = [new GOpaque<any>(), new GMat(), new GScalar()];
  const pipeline = new GComputation(
    { tensor, src, least },
    parseYolo(tensor, size(src), { blob: BLOB, confidenceThreshold: least }),
  );
  expect(await pipeline.apply({ tensor: V8, src: noise(300, 200), least: 0.5 })).toEqual(FOUND);
  expect((await evaluate(parseSSD(SSD, size(noise(300, 200))))).labels).toEqual([1, 2, 3]);
  await expectFailure(
    () => pipeline.apply({ tensor: SSD.data, src: noise(1, 1), least: 0 }),
    'invalid_argument',
    /^parseYolo: tensor must be a tensor.*detections.test.ts/,
  );
});

test('any tensor gives whole boxes inside the image, or a FuseError', () => {
  const tensors = fc
    .array(fc.constantFrom(0, 1, 1, 1, 2, 6, 7, 30), { maxLength: 4, size: 'max' })
    .filter((dims) => dims.reduce((all, each) => all * each, 1) < 2000)
    .chain((dims) => {
      const length = dims.reduce((all, each) => all * each, 1);
      const element = fc.oneof(
        fc.float(),
        fc.integer({ min: -2, max: 12 }).map((tenths) => tenths / 10),
      );
      return fc.array(element, { minLength: length, maxLength: length }).map((data) => ({ dims, data }));
    });
  fc.assert(
    fc.property(tensors, fc.constantFrom<any>(parseSSD, parseYolo), (tensor, parse) => {
      let boxes = [];
      try {
        ({ boxes } = parse(tensor, IMAGE));
      } catch (error) {
        expect(error).toBeInstanceOf(FuseError);
        expect(error).toMatchObject({ code: 'size_mismatch' });
      }
      for (const { x, y, width, height } of boxes)
        expect(
          [x, y, width - 1, height - 1, 300 - x - width, 200 - y - height].every(
            (each) => Number.isInteger(each) && each >= 0,
          ),
        ).toBe(true);
    }),
    runs(600),
  );
});
