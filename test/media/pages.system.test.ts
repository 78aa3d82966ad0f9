// The browser's video files, on inputs that ffmpeg makes, and the camera example.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { BROWSER_FLAGS } from '../../scripts/browser.js';
import { openPage } from '../../scripts/page.js';
import { readVideo } from '../../src/node.js';
import { ffmpeg, pattern } from '../support/ffmpeg.js';
import { longTest } from '../support/helpers.js';
import { collect } from '../support/streams.js';
import { serveFolder } from '../support/vite-page.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
const files: Record<string, Buffer | string> = {
  '/app.js': (await build({ entryPoints: ['test/support/video-app.js'], bundle: true, format: 'esm', write: false }))
    .outputFiles[0].text,
};
const { page, close } = await openPage({ flags: BROWSER_FLAGS, bytesAt: (path: string) => files[path] });
afterAll(() => close().then(() => rmSync(folder, { recursive: true })));

function serve(name: string, options: string) {
  ffmpeg(options, join(folder, name));
  return (files[`/${name}`] = readFileSync(join(folder, name)));
}

const ask = (name: string, ...args: unknown[]): Promise<any> =>
  page.evaluate(`import('/app.js').then((app) => app.${name}(...${JSON.stringify(args)}))`);
const colour = (size: string, timing = '') =>
  `-f lavfi -i color=0xb03060:size=${size}:rate=100,format=rgb24 -frames:v 6 -vf ${timing}scale=out_color_matrix=bt709 -vsync passthrough -pix_fmt yuv420p -colorspace bt709 -color_range tv -color_primaries bt709 -color_trc iec61966-2-1`;
const isNear = (pixel: ArrayLike<number>, most: number) =>
  [0xb0, 0x30, 0x60].every((value, index) => Math.abs(pixel[index] - value - 20) <= most);

test.each([
  ['page', 'webgl', 'mp4'],
  ['page', 'wasm', 'webm'],
  ['worker', 'webgl', 'webm'],
  ['worker', 'wasm', 'mp4'],
])(
  'in a %s, on %s, an %s gives its visible size, its colours and every timestamp',
  async (place, backend, extension) => {
    serve(`variable.${extension}`, colour('64x36', 'setpts=N*N,'));
    const args = [`/variable.${extension}`, { backend, asBlob: place === 'page' }];
    const { frames, info, error } = await (place === 'page'
      ? ask('describe', ...args)
      : ask('inWorker', 'describe', ...args));
    expect(error).toBeUndefined();
    expect(frames.map(({ timestamp, size, pixel }: any) => [timestamp / 10_000, size, isNear(pixel, 4)])).toEqual(
      [0, 1, 4, 9, 16, 25].map((time) => [time, [64, 36], true]),
    );
    expect(info).toMatchObject({ width: 64, height: 36 });
  },
);

test('a rotated video is turned upright', async () => {
  const bytes = serve(
    'turned.mp4',
    `-f lavfi -i color=black:size=64x32,drawbox=y=16:w=32:h=16:c=white:t=fill -frames:v 2 -pix_fmt yuv420p -movflags faststart`,
  );
  [0, 0x10000, 0, -0x10000, 0].forEach((entry, index) =>
    bytes.writeInt32BE(entry, bytes.indexOf('tkhd') + 44 + 4 * index),
  );
  const { frames, info } = await ask('describe', '/turned.mp4');
  expect([frames[1].size, frames[1].pixel, info]).toMatchObject([
    [32, 64],
    [255, 255, 255],
    { width: 32, height: 64, fps: 25, duration: 80_000, frames: 2 },
  ]);
});

test.each([
  ['mp4', '-movflags faststart'],
  ['webm', '-deadline realtime'],
])('a truncated %s gives the frames that are there, and then the cause', async (extension, option) => {
  const whole = serve(`cut.${extension}`, `${pattern('160x120', 100)} -pix_fmt yuv420p -g 5 ${option}`);
  files[`/cut.${extension}`] = whole.subarray(0, Math.floor(0.6 * whole.length));
  const { frames, error } = await ask('describe', `/cut.${extension}`);
  expect(frames.length).toSatisfy((count: number) => count > 10 && count < 100);
  expect(error).toMatchObject({ name: 'FuseError', code: 'io', message: expect.stringMatching(/ends after/) });
});

test('what is absent or not a video is explained', async () => {
  files['/text.mp4'] = 'This is not a video, but it is long enough to be taken for one.';
  expect((await ask('describe', '/text.mp4')).error).toMatchObject({
    code: 'io',
    message: expect.stringMatching(/format/),
  });
  expect((await ask('describe', '/absent.mp4', { asBlob: false })).error).toMatchObject({
    code: 'io',
    message: expect.stringMatching(/absent.mp4.*404/),
  });
});

test.each([
  ['page', 'mp4', '64x36'],
  ['page', 'mp4', '33x17'],
  ['worker', 'webm', '64x36'],
])('a %s writes an %s of %s that ffmpeg reads, without a read-back', async (place, container, size) => {
  serve('source.webm', colour(size, 'setpts=N*N,'));
  const args = ['/source.webm', { container }];
  const { type, bytes, readBacks, error } = await (place === 'page'
    ? ask('transcode', ...args)
    : ask('inWorker', 'transcode', ...args));
  expect([error, type, readBacks]).toEqual([undefined, `video/${container}`, 0]);
  writeFileSync(join(folder, 'written'), Buffer.from(bytes));
  const frames = await collect(readVideo(join(folder, 'written')));
  expect(frames.map(({ timestamp }) => Math.round(timestamp / 10_000))).toEqual([0, 1, 4, 9, 16, 25]);
  expect(
    [`${frames[5].width}x${frames[5].height}`, isNear(frames[5].data, 8)],
    `${frames[5].data.subarray(0, 3)}`,
  ).toEqual([size, true]);
});

longTest.each(['wasm', 'webgl'])('the camera example shows trails on %s, and stops', async (backend) => {
  const { page: example, url, close } = await serveFolder('examples/camera');
  try {
    await example.goto(`${url}?backend=${backend}`);
    await example.getByText(/^\d\d+ frames, \d+ dropped/).waitFor();
    await example.getByRole('button').click();
    await example.getByText('Stopped.').waitFor();
    // The fake camera is all green, so only a trail is redder than it is green.
    const trail = await example.evaluate(`{
      const { data } = document.querySelector('canvas').getContext('2d').getImageData(0, 0, 640, 480);
      data.filter((red, index) => index % 4 === 0 && red > data[index + 1] + 20).length / (640 * 480);
    }`);
    expect(trail).toSatisfy((share: number) => share > 0.001 && share < 0.5);
  } finally {
    await close();
  }
});
