import { expect, test } from 'vitest';
import { add, Mat } from '../../src/index.js';
import { expectFailure, runWith } from '../support/helpers.js';

const desc = { width: 4, height: 3, depth: 'u8', channels: 2 } as const;

test('a Mat wraps its data without copying, or allocates zeros', () => {
  const data = new Uint8Array(24);
  expect(new Mat(desc, data).data).toBe(data);
  expect(new Mat({ ...desc, depth: 'f32' })).toMatchObject({
    ...desc,
    depth: 'f32',
    stride: 8,
    data: new Float32Array(24),
  });
});

test('a ROI shares pixels with its parent, and so does a ROI of it', () => {
  const parent = new Mat(
    desc,
    Uint8Array.from({ length: 24 }, (_, index) => index),
  );
  const inner = parent.roi({ x: 1, y: 1, width: 3, height: 2 }).roi({ x: 1, y: 1, width: 2, height: 1 });
  expect([inner.stride, ...inner.data]).toEqual([8, 20, 21, 22, 23]);
  inner.data[0] = 99;
  expect(parent.data[20]).toBe(99);
});

test('a Node Buffer at an odd offset is an ordinary input', async () => {
  const data = Buffer.from([0, 1, 2, 3]).subarray(1);
  expect([
    ...(await runWith([new Mat({ width: 3, height: 1, depth: 'u8', channels: 1 }, data)], (a) => add(a, a))).data,
  ]).toEqual([2, 4, 6]);
});

test.each<[() => unknown, any, RegExp]>([
  [() => new Mat(desc, new Uint8Array(23)), 'invalid_data', /length of 23, but a 4x3 u8x2 image needs 24/],
  [() => new Mat({ ...desc, stride: 10 }, new Uint8Array(27)), 'invalid_data', /at least 28 with a stride of 10/],
  [
    () => new Mat({ ...desc, stride: 7 }, new Uint8Array(24)),
    'invalid_argument',
    /stride must be an integer of at least 8/,
  ],
  [
    () => new Mat(desc, new Int8Array(24) as any),
    'invalid_data',
    /of type Uint8Array for depth u8, but is an Int8Array/,
  ],
  [() => new Mat({ ...desc, height: -1 }), 'invalid_argument', /height must be an integer of at least 1, but is -1/],
  [() => new Mat(undefined as any), 'invalid_argument', /an object with a width and a height/],
  [
    () => new Mat(desc).roi({ x: 2, y: 0, width: 3, height: 1 }),
    'size_mismatch',
    /inside the 4x3 image, but is 3x1 at \(2, 0\)/,
  ],
])('bad layout %# is named', (build, code, message) => expectFailure(build, code, message));
