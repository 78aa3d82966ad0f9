import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { evaluate, findChessboardCorners, type Mat } from '../../src/index.js';
import { readImage, writeImage } from '../../src/node.js';
import { readStorage } from '../../src/storage.js';
import { longTest } from '../support/helpers.js';
import { gap, paint } from '../support/scenes.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
afterAll(() => rmSync(folder, { recursive: true }));
const path = (...names: string[]) => join(folder, ...names);
const calibrate = (...args: string[]) =>
  spawnSync(process.execPath, ['examples/calibrate.js', ...args], {
    encoding: 'utf8',
    env: { ...process.env, INIT_CWD: folder },
  });

/** How far the middle of a board's first row is from the line between its ends. */
async function sagIn(image: Mat, pattern = { width: 9, height: 6 }) {
  const corners = await evaluate(findChessboardCorners(image as any, pattern));
  const [a, b, c] = [0, pattern.width >> 1, pattern.width - 1].map((at) => corners[at]);
  return Math.abs((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)) / gap(a, c);
}

test('it does not write over the photographs', () => {
  expect(calibrate('.', '.')).toMatchObject({ status: 1, stderr: expect.stringContaining('another folder') });
});

longTest('it finds the lens of its own boards, and straightens them', async () => {
  expect(calibrate('--rendered', 'own')).toMatchObject({ status: 0, stderr: '' });
  const { camera_matrix: camera } = await readStorage(path('own', 'camera.yml'));
  expect([...(camera as Mat).data]).toEqual(
    [345.6, 0, 240, 0, 345.6, 180, 0, 0, 1].map((each) => expect.closeTo(each, 0)),
  );
  expect(await sagIn(await readImage(path('own', 'board1.png')))).toBeLessThan(0.1);
  expect(await readImage(path('own', 'camera-overview.jpg'))).toMatchObject({ width: 960, channels: 3 });
});

longTest('in a folder, it says which photographs it leaves out, and refuses too few', async () => {
  const { POSES, renderBoard } = await import('../../examples/chessboards.js' as string);
  const pattern = { width: 7, height: 4 };
  const save = (name: string, pose: number[], width = 320) =>
    writeImage(path('in', name), renderBoard({ width, height: 240 }, pattern, pose));
  mkdirSync(path('in'));
  await save('a.png', POSES[0]);
  expect(calibrate('in', 'out', '7x4')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('at least 2 views'),
  });
  expect(calibrate('in', 'out')).toMatchObject({ status: 1, stderr: expect.stringContaining('no photograph') });
  expect(existsSync(path('out'))).toBe(false);

  for (const at of [1, 2, 3]) await save(`b${at}.JPG`, POSES[at]);
  await save('narrow.png', POSES[0], 300);
  await writeImage(
    path('in', 'wall.png'),
    paint(320, 240, () => 99),
  );
  writeFileSync(path('in', 'notes.txt'), 'no image');
  const { status, stdout } = calibrate('in', 'out', '7x4');
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/narrow.png: left out[^]*wall.png: no board[^]*length is 230\./),
  ]);
  expect(readdirSync(path('out')).sort()).toEqual([
    'a.png',
    'b1.JPG',
    'b2.JPG',
    'b3.JPG',
    'camera-overview.jpg',
    'camera.yml',
  ]);
  const [before, after] = await Promise.all(
    ['in', 'out'].map(async (name) => sagIn(await readImage(path(name, 'a.png')), pattern)),
  );
  expect([before > 1, after < 0.1]).toEqual([true, true]);
});
