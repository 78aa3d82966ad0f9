import { spawnSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { add, blur, GComputation, getLimits, GMat, Mat, setLimits } from '../../src/index.js';
import { compileWith, expectFailure, noise } from '../support/helpers.js';

test('each limit can be moved, and is named', async () => {
  const before = setLimits({ pixels: 100, kernelSize: 5, nodes: 4, memory: 300 });
  onTestFinished(() => void setLimits(before));
  expect(getLimits()).toEqual({ ...before, pixels: 100, kernelSize: 5, nodes: 4, memory: 300 });
  const a = new GMat('u8', 1);
  const refused = (action: () => unknown, message: RegExp) => expectFailure(action, 'limit_exceeded', message);
  await refused(() => noise(11, 10), /is 110, above the pixels limit of 100/);
  await refused(() => blur(a, 7), /is 7, above the kernelSize limit of 5/);
  await refused(() => new GComputation({ a }, { out: add(add(a, 1), 2) }), /is 5, above the nodes limit of 4/);
  await refused(() => Mat.eye(10), /is 800, above the memory limit of 300/);
  await refused(() => compileWith([noise(10, 10)], (image) => add(image, 1)), /is 320, above the memory limit of 300/);
  await expectFailure(() => setLimits({ pixels: NaN }), 'invalid_argument', /pixels/);
  await expectFailure(() => setLimits({ pixel: 1 } as any), 'unknown_option', /"pixel"/);
  setLimits({ kernelSize: 5001 });
  expect(blur(a, 5001)).toBeInstanceOf(GMat);
});

/** Typed arrays lie outside the heap, so their cap is a check of the peak. */
function underCap(megabytes: number, code: string): string[] {
  const script = `import * as f from 'fusecv';\n${code}\nconsole.log(process.resourceUsage().maxRSS / 1024);`;
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ['--max-old-space-size=96', '--input-type=module', '--eval', script],
    { encoding: 'utf8' },
  );
  expect(status, stderr).toBe(0);
  const lines = stdout.trim().split('\n');
  expect(Number(lines.pop())).toBeLessThan(megabytes);
  return lines;
}

test('absurd requests are refused in little memory', () => {
  const code = `const a = new f.GMat('u8', 1);
    const compile = (out, side = 100) => new f.GComputation({ a }, { out }).compile({ a: { width: side, height: side } });
    const wide = () => f.merge(Array(4).fill(f.convertTo(a, 'f64')));
    for (const request of [
      () => compile(f.add(a, 1), 1e5),
      () => compile(f.resize(a, { fx: 1e4, fy: 1e4 })),
      () => compile(f.repeat(a, 1e6, 1e6)),
      () => compile(f.copyMakeBorder(a, 1e8, 1e8, 1e8, 1e8)),
      () => f.gaussianBlur(a, 1e9 + 1),
      () => f.getStructuringElement('rect', 1e9),
      () => f.erode(a, 3, { iterations: 1e9 }),
      () => compile(wide(), 16000),
      () => new f.Mat({ width: 16000, height: 16000, depth: 'f64', channels: 4 }),
      () => compile(f.stereoBeliefPropagation(a, a, { numDisparities: 1024 }), 10000),
    ]) console.log(await (async () => request())().then(() => 'accepted', ({ code, message }) => code + ' ' + /(\\w+) limit/.exec(message)?.[1]));`;
  const names = [
    'pixels',
    'pixels',
    'pixels',
    'pixels',
    'kernelSize',
    'kernelSize',
    'iterations',
    'memory',
    'memory',
    'memory',
  ];
  expect(underCap(200, code)).toEqual(names.map((name) => `limit_exceeded ${name}`));
});

test('a photograph of 100 megapixels needs little more than its own memory', () => {
  const code = `const photo = new f.Mat({ width: 11664, height: 8750, depth: 'u8', channels: 3 });
    photo.data.fill(200, 3 * 11664 * 4375);
    const frame = new f.GMat('u8', 3);
    const edges = f.threshold(f.sobel(f.gaussianBlur(f.cvtColor(frame, 'rgb2gray'), 5), 0, 1), 254, 255, 'binary');
    const result = await new f.GComputation({ frame }, { edges, count: f.countNonZero(edges) }).apply({ frame: photo });
    console.log(result.count[0] / 11664, result.edges.at(4375, 11663), result.edges.at(8749, 0));`;
  expect(underCap(800, code)).toEqual(['2 255 0']);
});
