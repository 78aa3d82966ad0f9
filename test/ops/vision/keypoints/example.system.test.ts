import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readImage, writeImage } from '../../../../src/node.js';
import { longTest } from '../../../support/helpers.js';
import { gap, paint } from '../../../support/scenes.js';
import { collage, twoViews } from './scenes.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
afterAll(() => rmSync(folder, { recursive: true }));
const findObject = (...args: string[]) =>
  spawnSync(process.execPath, ['examples/find-object.js', ...args], {
    encoding: 'utf8',
    env: { ...process.env, INIT_CWD: folder },
  });

const { first, second, back } = twoViews(7, 240, 40, 0.8);
await writeImage(join(folder, 'object.png'), first.roi({ x: 40, y: 50, width: 160, height: 140 }));
await writeImage(join(folder, 'scene.png'), second);

async function expectFound(tolerance: number, ...detector: string[]) {
  const { status, stdout, stderr } = findObject('object.png', 'scene.png', 'found.png', ...detector);
  expect([status, stderr]).toEqual([0, '']);
  const corners = [
    [40, 50],
    [199, 50],
    [199, 189],
    [40, 189],
  ];
  const misses = JSON.parse(stdout).corners.map((corner: any, at: number) =>
    gap(back(corner), { x: corners[at][0], y: corners[at][1] }),
  );
  expect(misses.map((miss: number) => miss < tolerance)).toEqual([true, true, true, true]);
  expect(await readImage(join(folder, 'found.png'))).toMatchObject({ width: 400, height: 240 });
}

test('the example finds the corners of an object in a scene', () => expectFound(1));

longTest('it does so with ORB too', () => expectFound(4, 'orb'));

longTest('it says so if the object is not there, and writes nothing', async () => {
  for (const level of [collage(8, 240), () => 9]) {
    await writeImage(join(folder, 'other.png'), paint(240, 240, level));
    expect(findObject('object.png', 'other.png', 'none.png')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('not found'),
    });
    expect(existsSync(join(folder, 'none.png'))).toBe(false);
  }
});
