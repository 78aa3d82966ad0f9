import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readImage, readVideo, writeImage, writeVideo } from '../../src/node.js';
import { Mat } from '../../src/index.js';
import { writeStorage } from '../../src/storage.js';
import { longTest } from '../support/helpers.js';
import { reader } from '../support/own-ops.js';
import { paint, shareOf, texture } from '../support/scenes.js';
import { collect } from '../support/streams.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
afterAll(() => rmSync(folder, { recursive: true }));
const path = (name: string) => join(folder, name);
const example = (name: string, ...args: string[]) =>
  spawnSync(process.execPath, [`examples/${name}.js`, ...args], {
    encoding: 'utf8',
    env: { ...process.env, INIT_CWD: folder },
  });

test('the scanner straightens a sheet, and says if there is none', async () => {
  const photo = paint(400, 400, (x, y) => {
    const depth = 1 + y / 2000;
    const [u, v] = [(x + 0.2 * y - 120) / 200 / depth, (y - 0.1 * x - 30) / 250 / depth];
    const isInk = Math.abs(v - 0.25) < 0.006 && u > 0.1 && u < 0.5;
    return u < 0 || u > 1 || v < 0 || v > 1 ? 40 : isInk ? 60 : 230 - x / 8;
  });
  await writeImage(path('photo.png'), photo);
  expect(example('scanner', 'photo.png', 'scan.png')).toMatchObject({ status: 0, stderr: '' });
  const at = reader(await readImage(path('scan.png')));
  const inkIn = (rect: number[]) => shareOf(rect, (x, y) => at(x, y) === 0);
  expect([inkIn([120, 280, 400, 320]) > 0.2, inkIn([460, 40, 800, 1150]), inkIn([40, 340, 800, 1150])]).toEqual([
    true,
    0,
    0,
  ]);

  await writeImage(
    path('blank.png'),
    paint(50, 50, () => 9),
  );
  expect(example('scanner', 'blank.png', 'none.png')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no sheet of paper'),
  });
  expect(existsSync(path('none.png'))).toBe(false);
});

longTest('tracked points move with the scene, and are drawn', async () => {
  const level = texture(5);
  const patch = (x: number, y: number) => 128 + (level(x, y) - 128) * Math.max(1 - Math.hypot(x - 60, y - 60) / 40, 0);
  await writeVideo(
    path('in.y4m'),
    Array.from({ length: 8 }, (_, time) => paint(160, 120, (x, y) => patch(x - 2.5 * time, y - time))),
  );
  const { status, stdout, stderr } = example('tracking', 'in.y4m', 'out.y4m');
  expect([status, stderr]).toEqual([0, '']);
  const rows = stdout
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(',').map(Number));
  const [, count, x, y] = rows[0];
  expect(count).toBeGreaterThan(5);
  expect(rows).toEqual(
    Array.from({ length: 8 }, (_, time) => [
      time,
      count,
      expect.closeTo(x + 2.5 * time, 0),
      expect.closeTo(y + time, 0),
    ]),
  );
  const { data } = (await collect(readVideo(path('out.y4m'))))[7];
  expect(data.filter((green: number, at: number) => at % 4 === 1 && green > data[at - 1] + 100).length).toBeGreaterThan(
    10 * count,
  );
});

longTest('a shaky pan becomes a steady one', async () => {
  const level = texture(7);
  const shake = (time: number, axis: number) => 3 * Math.sin(time * (2.1 + 0.6 * axis) + axis);
  // A dark spot in the scene shows where each frame looks.
  const frames = Array.from({ length: 20 }, (_, time) =>
    paint(160, 120, (x, y) => {
      const turn = shake(time, 2) / 300;
      const [u, v] = [x - 90 + time + shake(time, 0) + turn * (y - 60), y - 60 + shake(time, 1) - turn * (x - 80)];
      return Math.min(Math.max(level(u, v), 90), 40 * (Math.hypot(u, v) - 5));
    }),
  );
  await writeVideo(path('shaky.y4m'), frames);
  expect(example('stabilise', 'shaky.y4m', 'steady.y4m')).toMatchObject({ status: 0, stderr: '' });
  async function stepsIn(name: string) {
    const spots = (await collect(readVideo(path(name), { format: 'gray' }))).map(({ data }: any) => {
      const dark = [...data.keys()].filter((at) => data[at] < 50);
      const mean = (of: (at: number) => number) => dark.reduce((sum, at) => sum + of(at), 0) / dark.length;
      return [mean((at) => at % 160), mean((at) => Math.floor(at / 160))];
    });
    return spots.slice(1).map(([x, y], at) => Math.hypot(x - spots[at][0] + 1, y - spots[at][1]));
  }
  const [before, after] = [await stepsIn('shaky.y4m'), await stepsIn('steady.y4m')];
  expect([Math.max(...before) > 5, after.length]).toEqual([true, 19]);
  expect(Math.max(...after)).toBeLessThan(0.5);
});

longTest('a video with nothing to follow comes out of the stabiliser as it went in', async () => {
  await writeVideo(path('flat.y4m'), [paint(40, 30, () => 99), paint(40, 30, () => 99)]);
  expect(example('stabilise', 'flat.y4m', 'same.y4m')).toMatchObject({ status: 0, stderr: '' });
  const [given, made] = await Promise.all(['flat.y4m', 'same.y4m'].map((name) => collect(readVideo(path(name)))));
  expect(made).toEqual(given);
  expect(example('stabilise', 'flat.y4m', 'none.y4m', '0').stderr).toMatch(/^usage/);
});

longTest('the depth map is redder where the scene is nearer', async () => {
  const level = texture(6, 3);
  await writeImage(path('left.png'), paint(120, 60, level));
  await writeImage(
    path('right.png'),
    paint(120, 60, (x, y) => level(x + (y < 30 ? 4 : 12), y)),
  );
  expect(example('depth', 'left.png', 'right.png', 'depth.png', '16')).toMatchObject({ status: 0, stderr: '' });
  const at = reader(await readImage(path('depth.png')));
  expect([10, 50].map((y) => [0, 1, 2].map((channel) => at(70, y, channel)))).toEqual([
    [0, 255, 255],
    [255, 255, 0],
  ]);
});

test('a calibration file straightens a bent line', async () => {
  const camera_matrix = Mat.from([
    [100, 0, 80],
    [0, 100, 60],
    [0, 0, 1],
  ]);
  await writeStorage(path('lens.yml'), {
    image_width: 160,
    image_height: 120,
    camera_matrix,
    distortion_coefficients: Mat.from([[-0.2, 0, 0, 0, 0]]),
  });
  const bent = new Map(
    Array.from({ length: 2000 }, (_, step) => {
      const [x, y] = [step / 1000 - 1, -0.4];
      const scale = 100 * (1 - 0.2 * (x * x + y * y));
      return [Math.round(80 + x * scale), 60 + y * scale];
    }),
  );
  await writeImage(
    path('bent.png'),
    paint(160, 120, (x, y) => 128 + 100 * (y - (bent.get(x) ?? 0))),
  );
  expect(example('undistort', 'lens.yml', 'bent.png', 'straight.png')).toMatchObject({ status: 0, stderr: '' });
  const at = reader(await readImage(path('straight.png')));
  expect(shareOf([5, 20, 155, 21], (x, y) => at(x, y - 1) < 100 && at(x, y + 1) > 156)).toBe(1);
  await writeImage(
    path('small.png'),
    paint(9, 9, () => 0),
  );
  expect(example('undistort', 'lens.yml', 'small.png', 'none.png').stderr).toMatch(
    /is for 160x120, but the image is 9x9/,
  );
});

test('the thumbnail service fits an image into a box, and refuses bad requests', async () => {
  const service = spawn(process.execPath, ['examples/thumbnails.js', '0'], { stdio: ['ignore', 'pipe', 'inherit'] });
  try {
    const address = String(await once(service.stdout, 'data')).trim();
    await writeImage(
      path('wide.png'),
      paint(200, 100, () => 200),
    );
    const post = (query: string, body: any = readFileSync(path('wide.png'))) =>
      fetch(`${address}?${query}`, { method: 'POST', body });
    const thumbnail = async (query: string) => readImage(new Uint8Array(await (await post(query)).arrayBuffer()));

    expect(await thumbnail('width=64&height=64')).toMatchObject({ width: 64, height: 32 });
    const boxed = await thumbnail('width=64&height=64&fit=contain');
    expect([boxed.height, boxed.at(4, 32, 0), boxed.at(32, 32, 0), boxed.at(59, 32, 0)]).toEqual([64, 0, 200, 0]);
    const refused = await Promise.all([post('width=0'), post('fit=loose'), post('', 'no image'), fetch(address)]);
    expect(refused.map(({ status }) => status)).toEqual([400, 400, 415, 405]);
  } finally {
    service.kill();
  }
});
