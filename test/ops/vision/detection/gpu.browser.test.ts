// On a GPU, HOG runs there, and the cascade and the paths move to the CPU with the stages that feed them.
import { expect, test } from 'vitest';
import * as f from '../../../../src/index.js';
import { compileWith, expectFailure, longTest, runWith } from '../../../support/helpers.js';
import { paint, texture } from '../../../support/scenes.js';
import { randomCascade } from './cascades.js';

const image = paint(48, 40, texture(5, 4));

async function onBoth(build: (a: any) => any) {
  const compiled = await compileWith([image], build, { backend: 'webgl' });
  const { out } = await compiled.run({ in0: image });
  const backends = compiled.explain().kernels.map(({ backend }: any) => backend);
  compiled.dispose();
  return { out, backends, wanted: await runWith([image], build, { backend: 'wasm' }) };
}

test('a cascade stays on the CPU, and says why if it may not', async () => {
  const cascade = randomCascade(1, { type: 'LBP', width: 9, height: 9 });
  const { out, backends, wanted } = await onBoth((a) =>
    f.detectMultiScale(a, cascade, { scaleFactor: 2, minNeighbors: 0 }),
  );
  expect(wanted.length).toBeGreaterThan(0);
  expect(out).toEqual(wanted);
  expect(backends).not.toContain('webgl');
  const strict = () => runWith([image], (a) => f.stereoSGBM(a, a), { backend: 'webgl', fallback: false });
  await expectFailure(strict, 'unsupported', /stereoSGBM.*waits for the one before/);
});

longTest('stereoSGBM takes its images from the GPU', async () => {
  const { out, backends, wanted } = await onBoth((a) => f.stereoSGBM(a, f.blur(a, 3)));
  expect(out).toEqual(wanted);
  expect(backends).toContain('webgl');
});

longTest('the descriptors of HOG are drawn', async () => {
  const { out, backends, wanted } = await onBoth((a) => f.hogDescriptors(a, { winSize: 32 }));
  expect(
    wanted.data.reduce((most: number, value: number, at: number) => Math.max(most, Math.abs(out.data[at] - value)), 0),
  ).toBeLessThan(1e-5);
  expect(backends.slice(0, -1)).toEqual(backends.slice(1).map(() => 'webgl'));
});
