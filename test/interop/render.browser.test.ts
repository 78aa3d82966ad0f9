import { beforeEach, expect, test } from 'vitest';
import { GpuMat, Mat, render, type Channels, type Depth, type VertexArrays } from '../../src/index.js';
import { expectFailure, noise } from '../support/helpers.js';

const SIDE = 8;
const gl = new OffscreenCanvas(SIDE, SIDE).getContext('webgl2', { antialias: false })!;

beforeEach(() => void gl.getError());

/** One pixel for each item. */
function arrayOf(items: number[][], depth: Depth = 'f32', width = items.length) {
  const mat = new Mat({ width, height: items.length / width, depth, channels: items[0].length as Channels });
  mat.data.set(items.flat());
  return GpuMat.from(mat, { gl });
}

/** The RGBA of each pixel, from the top left. */
function drawn(arrays: VertexArrays): number[][] {
  gl.clear(gl.COLOR_BUFFER_BIT);
  render(gl, arrays);
  const bytes = new Uint8Array(4 * SIDE * SIDE);
  gl.readPixels(0, 0, SIDE, SIDE, gl.RGBA, gl.UNSIGNED_BYTE, bytes);
  expect(gl.getError()).toBe(gl.NO_ERROR);
  return painted((x, y) => [...bytes.subarray(4 * ((SIDE - 1 - y) * SIDE + x)).subarray(0, 4)]);
}

const painted = (colourAt: (x: number, y: number) => number[]) =>
  Array.from({ length: SIDE * SIDE }, (_, at) => colourAt(at % SIDE, Math.floor(at / SIDE)));

const covering = (covers: (x: number, y: number) => boolean) =>
  painted((x, y) => Array(4).fill(covers(x, y) ? 255 : 0));

function expectNear(actual: number[][], wanted: number[][]) {
  const exact = wanted.flat();
  expect(Math.max(...actual.flat().map((level, at) => Math.abs(level - exact[at])))).toBeLessThan(0.6);
}

/** Clockwise from the top left, as texture coordinates and in clip space. */
const CORNERS = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 1],
];
const inClipSpace = (points: number[][]) => points.map(([s, t]) => [2 * s - 1, 1 - 2 * t]);
const screen = () => ({ vertices: arrayOf(inClipSpace(CORNERS)), mode: 'quads' }) as const;

/** Three columns of two vertices, at the left, the middle and the right. */
const COLUMNS = inClipSpace([0, 0.5, 1].flatMap((s) => [0, 1].map((t) => [s, t])));

test.each([
  ['u8', 3],
  ['i16', 1],
  ['u16', 2],
  ['i32', 3],
] as const)('indices of %s x%i choose the vertices and their colours', (depth, channels) => {
  const order = [2, 3, 4, 5, 4, 3];
  const items = Array.from({ length: 6 / channels }, (_, at) => order.slice(at * channels, (at + 1) * channels));
  const colors = arrayOf(
    [0, 0, 1, 1, 0, 0].map((red) => [red, 0, 1]),
    'f32',
    2,
  );
  const indices = arrayOf(items, depth, items.length === 6 ? 3 : 1);
  expectNear(
    drawn({ vertices: arrayOf(COLUMNS, 'f32', 2), colors, indices, mode: 'triangles' }),
    painted((x) => (x < 4 ? [0, 0, 0, 0] : [(255 * (7.5 - x)) / 4, 0, 255, 255])),
  );
});

test('a primitive with an index that names no vertex is left out', () => {
  const vertices = arrayOf(COLUMNS);
  const indices = arrayOf(
    [
      [0, 2, 3, 1],
      [6, 2, 4, 3],
      [-1, 4, 5, 3],
    ],
    'i32',
  );
  expect(drawn({ vertices, indices, mode: 'quads' })).toEqual(covering((x) => x < 4));
  const dot = arrayOf([[-0.875, 0.875]]);
  expect(drawn({ vertices: dot, indices: arrayOf([[1], [255]], 'u8') })).toEqual(covering(() => false));
  expect(drawn({ vertices: dot, indices: arrayOf([[0]], 'u8') })).toEqual(covering((x, y) => x + y === 0));
});

test('quads, strips of them and polygons leave over what completes nothing', () => {
  const picked = (...order: number[]) => arrayOf(order.map((at) => COLUMNS[at]));
  expect(drawn({ vertices: picked(2, 4, 5, 3, 0, 1, 2), mode: 'quads' })).toEqual(covering((x) => x >= 4));
  expect(drawn({ vertices: picked(0, 1, 2, 3, 4), mode: 'quad_strip' })).toEqual(covering((x) => x < 4));
  expect(drawn({ vertices: picked(0, 2, 4, 5, 3, 1), mode: 'polygon' })).toEqual(covering(() => true));
  expect(drawn({ vertices: picked(0, 1), mode: 'quads' })).toEqual(covering(() => false));
});

test.each([1, 3, 4] as const)('a part of a texture of %i channels is stretched by its coordinates', (channels) => {
  const whole = noise(7, 5, 'u8', channels);
  const texture = GpuMat.from(whole, { gl }).roi({ x: 3, y: 1, width: 4, height: 2 });
  const texel = (x: number, y: number) => {
    const at = (1 + Math.min(Math.max(y, 0), 1)) * 7 + 3 + Math.min(Math.max(x, 0), 3);
    return [0, 1, 2, 3].map((c) => (c === 3 && channels < 4 ? 255 : whole.data[at * channels + (c % channels)]));
  };
  const arrays = { ...screen(), texture, texCoords: arrayOf(CORNERS) };
  expect(drawn({ ...arrays, interpolation: 'nearest' })).toEqual(painted((x, y) => texel(x >> 1, y >> 2)));

  const tint = [1, 0.5, 0.25, 1];
  const tent = (distance: number) => Math.max(1 - Math.abs(distance), 0);
  const smooth = painted((x, y) =>
    tint.map((share, c) => {
      let sum = 0;
      for (let row = -1; row <= 2; row++)
        for (let column = -1; column <= 4; column++)
          sum += texel(column, row)[c] * tent((x + 0.5) / 2 - column - 0.5) * tent((y + 0.5) / 4 - row - 0.5);
      return share * sum;
    }),
  );
  expectNear(drawn({ ...arrays, color: tint }), smooth);

  // Whole numbers that a fourth channel divides, and that reach beyond the edges.
  const texCoords = arrayOf(
    CORNERS.map(([s, t]) => [4 * s - 1, 2 * t, 0, 2]),
    'i16',
  );
  expect(drawn({ ...arrays, texCoords, interpolation: 'nearest' })).toEqual(painted((x, y) => texel(x - 2, y >> 2)));
});

test('normals of any length shade each pixel by its angle to the light', () => {
  const normals = arrayOf(
    CORNERS.map(([s]) => (s ? [50, 0, 0] : [0, 0, 2])),
    'i16',
  );
  const shaded = ([lx, , lz]: number[], ambient: number) =>
    painted((x) => {
      const s = (x + 0.5) / SIDE;
      const level = 255 * (ambient + (1 - ambient) * Math.max((s * lx + (1 - s) * lz) / Math.hypot(s, 1 - s), 0));
      return [level, level / 2, 0, 255];
    });
  const arrays = { ...screen(), normals, color: [1, 0.5, 0] };
  expectNear(drawn(arrays), shaded([0, 0, 1], 0.2));
  expectNear(drawn({ ...arrays, light: { direction: [3, 0, -4], ambient: 0.1 } }), shaded([0.6, 0, -0.8], 0.1));
  expectNear(drawn({ ...arrays, normals: arrayOf(CORNERS.map(() => [0, 0, 0])) }), shaded([0, 0, 0], 0.2));
});

test('all arrays work together', () => {
  const same = (item: number[], depth?: Depth) =>
    arrayOf(
      CORNERS.map(() => item),
      depth,
    );
  const pixels = drawn({
    ...screen(),
    colors: same([255, 255, 51], 'u8'),
    normals: same([0, 4, 3]),
    light: { ambient: 0 },
    texCoords: same([0.75]),
    texture: arrayOf([
      [0, 0, 0],
      [1, 0.5, 1],
    ]),
    indices: arrayOf([[3, 2, 1, 0]], 'u16'),
  });
  expectNear(
    pixels,
    painted(() => [153, 76.5, 30.6, 255]),
  );
});

test('arrays that do not fit are refused', async () => {
  const four = arrayOf(CORNERS);
  const normals = arrayOf(CORNERS.map(() => [0, 0, 1]));
  for (const [arrays, code, message] of [
    [{ normals: four }, 'type_mismatch', /normals must be of 3 channels/],
    [{ normals: arrayOf([[0, 0, 1]]) }, 'size_mismatch', /normals must be 4x1 like vertices/],
    [{ texCoords: arrayOf([[0]]), texture: four }, 'size_mismatch', /texCoords/],
    [{ texCoords: four }, 'invalid_argument', /texCoords needs texture/],
    [{ texture: four }, 'invalid_argument', /texture needs texCoords/],
    [{ texCoords: four, texture: arrayOf([[1]], 'i32') }, 'type_mismatch', /texture must be of depth u8 or f32/],
    [{ indices: four }, 'type_mismatch', /indices must be of integers/],
    [{ indices: [0, 1, 2] }, 'invalid_argument', /indices must be a GpuMat/],
    [{ light: {} }, 'invalid_argument', /light needs normals/],
    [{ normals, light: { direction: [0, 0, 0] } }, 'invalid_argument', /direction/],
    [{ normals, light: { ambient: 2 } }, 'invalid_argument', /ambient must be from 0 to 1/],
    [{ normals, light: { colour: 1 } }, 'unknown_option', /colour/],
  ] as const)
    await expectFailure(() => render(gl, { ...screen(), ...(arrays as any) }), code, message);
});
