// The examples of the manual that need models, with tiny ones in their place.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readVideo, writeVideo } from '../../src/node.js';
import { Mat } from '../../src/index.js';
import { collect } from '../support/streams.js';
import { onnx } from './onnx.js';

const [PROGRAM, MASK, REGIONS, LAGGING, DEPTH] = Array.from(
  readFileSync('docs/networks.md', 'utf8').matchAll(/^```mjs\r?\n([^]*?)^```/gm),
  ([, code]) => code,
);

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
afterAll(() => rmSync(folder, { recursive: true }));

const inputs = { x: ['float32', [1, 3, 640, 640]] };

/** Whatever it sees, its output starts with `values`. */
function constantModel(name: string, dims: number[], values: number[]) {
  const data = new Float32Array(dims.reduce((a, b) => a * b));
  data.set(values);
  const nodes = [['Identity', ['values'], name]];
  return onnx({ inputs, outputs: { [name]: ['float32', dims] }, nodes, weights: { values: { dims, data } } });
}

/** The brightest channel of each pixel, times `factor`. */
const mapModel = (name: string, factor: number) =>
  onnx({
    inputs,
    outputs: { [name]: ['float32', [1, 1, 640, 640]] },
    nodes: [
      ['ReduceMax', ['x'], 'most', { axes: [1] }],
      ['Mul', ['most', 'factor'], name],
    ],
    weights: { factor: { dims: [1], data: Float32Array.of(factor) } },
  });

/** In the frame of 64x32, the first of its eight boxes is 32x16 at (16, 8). */
const YOLO_ROWS = [320, 320, 320, 160, 0.9].flatMap((first) => [first, 0, 0, 0, 0, 0, 0, 0]);

const MODELS = {
  yolo: constantModel('output0', [1, 5, 8], YOLO_ROWS),
  detector: constantModel('detections', [1, 1, 1, 7], [0, 1, 0.9, 0.25, 0.375, 0.75, 0.625]),
  segmenter: mapModel('output', 1),
  depth: mapModel('depth', 255),
  classifier: onnx({
    inputs: { x: ['float32', ['n', 3, 8, 8]] },
    outputs: { probabilities: ['float32', ['n', 3, 1, 1]] },
    nodes: [['GlobalAveragePool', ['x'], 'probabilities']],
  }),
};

const BLUE = [20, 20, 200, 255];

beforeAll(async () => {
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(resolve('.'), join(folder, 'node_modules/fusecv'), 'junction');
  for (const [name, bytes] of Object.entries(MODELS)) writeFileSync(join(folder, `${name}.onnx`), bytes);
  const pixels = Uint8Array.from({ length: 4 * 64 * 32 }, (_, at) => BLUE[at % 4]);
  const frame = new Mat({ width: 64, height: 32, depth: 'u8', channels: 4 }, pixels);
  await writeVideo(join(folder, 'in.mp4'), [frame, frame, frame]);
});

function printedBy(code: string): string {
  const args = ['--input-type=module', '--eval', code];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
  expect([status, stderr]).toEqual([0, '']);
  return stdout.trim();
}

/** What the fragments take from the first program, or for granted. */
const SCOPE = `
  import * as cv from 'fusecv';
  import * as networks from 'fusecv/infer';
  Object.assign(globalThis, cv, networks);
  ${/^const blob.*/m.exec(PROGRAM)![0]}
  const frame = new GMat('u8', 4);
  const video = new Mat({ width: 64, height: 32, depth: 'u8', channels: 4 });
  video.data.forEach((_, at) => (video.data[at] = [${BLUE}][at % 4]));
  const valueOf = async (value) => (await new GComputation({ frame }, { value }).apply({ frame: video })).value;`;

const loading = (...names: string[]) =>
  names.map((name) => `const ${name} = await loadModel('${name}.onnx');`).join('');

test('the first program outlines what the detector finds', async () => {
  printedBy(PROGRAM);
  const frames = await collect(readVideo(join(folder, 'out.mp4')));
  const isGreen = (row: number) => frames[2].at(row, 32, 1) > 100;
  expect([frames.length, isGreen(8), isGreen(16)]).toEqual([3, true, false]);
});

test.each([
  ['a mask', `${loading('segmenter')} ${MASK} console.log(await valueOf(countNonZero(person)));`, '[ 2048 ]'],
  ['regions', `${loading('detector', 'classifier')} ${REGIONS} console.log(await valueOf(labels));`, '[ 2 ]'],
  [
    'a lagging network',
    `const model = await loadModel('yolo.onnx');
    let isOutlined = false;
    const show = (picture) => (isOutlined ||= picture.at(8, 32, 1) === 255);
    const camera = (async function* () {
      while (!isOutlined) yield await new Promise((resolve) => setTimeout(resolve, 5, video));
    })();
    ${LAGGING} console.log(JSON.stringify(latest));`,
    '[{"x":16,"y":8,"width":32,"height":16}]',
  ],
  [
    'a depth map, here on the CPU',
    `const canvas = new Mat({ width: 64, height: 32, depth: 'u8', channels: 1 });
    ${DEPTH.replace("'webgpu', 'wasm'", "'cpu'")} console.log([...new Set(canvas.data)]);`,
    '[ 200 ]',
  ],
])('the example of %s gives its result', (_, code, expected) => expect(printedBy(SCOPE + code)).toBe(expected));
