// The browser's readVideo and writeVideo against ffmpeg, in Chromium as it is and as other browsers behave.
import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { BROWSER_FLAGS } from '../../scripts/browser.js';
import { openPage } from '../../scripts/page.js';
import { readVideo } from '../../src/node.js';
import { ffmpeg, largestGap, pattern, timesOf, videoFolder } from '../support/ffmpeg.js';
import { leading, longTest } from '../support/helpers.js';
import { collect } from '../support/streams.js';

const entryPoints = ['test/support/video-files-app.js'];
const files: Record<string, Uint8Array | string> = {
  '/app.js': (await build({ entryPoints, bundle: true, format: 'esm', write: false })).outputFiles[0].text,
};
const { page, close } = await openPage({ flags: BROWSER_FLAGS, bytesAt: (path: string) => files[path] });
afterAll(close);
const { at, made, saved } = videoFolder();

const ask = (name: string, ...args: unknown[]): Promise<any> =>
  page.evaluate(`import('/app.js').then((app) => app.${name}(...${JSON.stringify(args)}))`);

/** Each name is made once. */
const served = (name: string, options: string) => (files[`/${name}`] ??= readFileSync(made(name, options))) as Buffer;

function read(bytes: Uint8Array, options = {}) {
  files['/given'] = bytes;
  return ask('read', '/given', options);
}

const RED = [200, 50, 40, 255];
const flat = (colour = '0xC83228', size = '64x48') => `-f lavfi -i color=${colour}:s=${size}:r=10:d=0.3,format=rgba`;
const coded = (matrix: string, range: string) =>
  `-vf scale=out_color_matrix=${matrix}:out_range=${range} -pix_fmt yuv420p -colorspace ${matrix} -color_range ${range}`;
const expectNear = (pixel: ArrayLike<number>, wanted: ArrayLike<number>, most = 5) =>
  expect(largestGap(pixel, wanted), `${Array.from(pixel)}`).toBeLessThanOrEqual(most);

describe.each(['firefox', 'webkit', 'chromium'])('as %s', (browser) => {
  beforeAll(async () => {
    // What the package learns of a browser, it keeps.
    await page.reload();
    await ask('behaveAs', browser);
  });

  test.each(
    leading(2, [
      ['full709.webm', `-c:v libvpx ${coded('bt709', 'pc')}`],
      ['untagged.mp4', '-pix_fmt yuv420p'],
      ['full601.mp4', coded('bt470bg', 'pc')],
      ['limited709.mp4', coded('bt709', 'tv')],
      ['limited601.webm', `-c:v libvpx-vp9 ${coded('smpte170m', 'tv')}`],
      [
        'untagged709.webm',
        '-c:v libvpx-vp9 -vf scale=1280:720:out_color_matrix=bt709,format=yuv420p,setparams=colorspace=unknown',
      ],
    ]),
  )('%s has its colours', async (name, options) => {
    const { frames, info } = await read(served(name, `${flat()} ${options}`));
    expectNear(frames[2].pixel, RED);
    expect(info).toMatchObject({
      matrix: name.includes('709') ? 'bt709' : 'bt601',
      matrixGuessed: name.includes('untagged'),
      range: name.includes('full') ? 'full' : 'limited',
    });
  });

  longTest('black and white of full range stay so', async () => {
    for (const [colour, level] of [
      ['black', 0],
      ['white', 255],
    ] as const) {
      const { frames } = await read(served(`${colour}.mp4`, `${flat(colour)} ${coded('bt709', 'pc')}`));
      expectNear(frames[0].pixel, [level, level, level, 255], 1);
    }
  });

  longTest('options override the tags', async () => {
    const bytes = served(
      'lying.webm',
      `${flat()} -c:v libvpx -vf scale=out_color_matrix=bt709:out_range=pc,format=yuv420p,setparams=range=tv:colorspace=bt470bg`,
    );
    const { frames, info } = await read(bytes, { matrix: 'bt709', range: 'full' });
    expectNear(frames[0].pixel, RED);
    expect(info).toMatchObject({ matrix: 'bt709', matrixGuessed: false, range: 'full' });
  });

  test.each(leading(browser === 'chromium' ? 1 : 0, ['arib-std-b67', 'smpte2084']))(
    '%s is tone-mapped as in Node',
    async (transfer) => {
      const name = `${transfer}.webm`;
      const tags = `-color_primaries bt2020 -color_trc ${transfer} -colorspace bt2020nc`;
      const bytes = served(
        name,
        `${flat('0x90584C')} -vf scale=out_color_matrix=bt2020 -pix_fmt yuv420p10le -c:v libvpx-vp9 ${tags}`,
      );
      const [{ frames, info }, [{ data }]] = [await read(bytes), await collect(readVideo(at(name)))];
      expectNear(frames[0].pixel, data.subarray(0, 4), 10);
      expect(info.hdr).toBe(transfer === 'smpte2084' ? 'pq' : 'hlg');
      expectNear((await read(bytes, { toneMap: false })).frames[0].pixel, [0x90, 0x58, 0x4c, 255]);
    },
  );

  test.each(
    leading(browser === 'webkit' ? 0 : 1, [
      browser === 'firefox' ? ['mp4', 'avc', 64] : ['webm', 'vp8', 64],
      ['webm', 'vp9', 64],
      ['mp4', 'av1', 64],
      ['webm', 'vp8', 65],
    ] as const),
  )('an %s of %s, %d wide, is written with the colours that ffmpeg then reads', async (container, codec, width) => {
    const bytes = await ask('write', RED, [width, 48], { container, codec, bitrate: 2e6 });
    const rgba = ffmpeg(`-i ${saved('written', Buffer.from(bytes))} -frames:v 1 -pix_fmt rgba -f rawvideo -`);
    expect(rgba.length).toBe(4 * width * 48);
    expectNear(rgba.subarray(0, 4), RED);
  });

  test.each(leading(browser === 'chromium' ? 1 : 0, [60, 200]))(
    'an alpha of %d is written to WebM, and read',
    async (alpha) => {
      const pixel = [200, 50, 40, alpha];
      const bytes = Buffer.from(await ask('write', pixel, [64, 48], { container: 'webm', bitrate: 2e6 }));
      const rgba = ffmpeg(`-c:v libvpx-vp9 -i ${saved('alpha', bytes)} -frames:v 1 -pix_fmt rgba -f rawvideo -`);
      expectNear(rgba.subarray(0, 4), pixel);
      const { frames, info } = await read(bytes);
      expectNear(frames[0].pixel, pixel, 8);
      expect(info.hasAlpha).toBe(true);
    },
  );
});

const LONG = `${pattern('64x48', 40, 10)} -g 10 -pix_fmt yuv420p`;
const CONTAINERS = {
  'plain.webm': `${LONG} -c:v libvpx`,
  'index-last.mp4': LONG,
  'index-first.mp4': `${LONG} -movflags faststart`,
  'fragments.mp4': `${LONG} -bf 0 -movflags frag_keyframe+empty_moov`,
  'recording.webm': `${LONG} -c:v libvpx -live 1`,
};
const container = (name: keyof typeof CONTAINERS) => served(name, CONTAINERS[name]);
const tenths = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => 1e5 * (from + index));

test.each(
  leading(2, [
    ['recording.webm', 'parts'],
    ['index-last.mp4', 'stream'],
    ['index-first.mp4', 'parts'],
    ['fragments.mp4', 'stream'],
    ['plain.webm', 'view'],
    ['index-last.mp4', 'url'],
  ] as const),
)('a range of time comes from %s as %s', async (name, source) => {
  const { frames, info } = await read(container(name), { source, start: 1.45e6, end: 2.2e6 });
  expect([timesOf(frames), info.fps]).toEqual([tenths(15, 22), 10]);
});

test('a stream is stopped with its loop, and a failure of it comes after its frames', async () => {
  const bytes = container('recording.webm');
  const again = expect.stringMatching(/only once/);
  expect(await ask('leave', '/recording.webm', bytes.length)).toEqual({ done: false, isCancelled: true, again });
  expect(await ask('leave', '/recording.webm', 0)).toEqual({ done: true, isCancelled: true, again });
  const { frames, error } = await read(bytes, { source: 'failing', tolerant: true });
  expect([frames.length > 5, error]).toEqual([
    true,
    { code: 'io', message: expect.stringMatching(/the line dropped/) },
  ]);
});

test.each(
  leading(1, [
    ['recording.webm', 'blob'],
    ['recording.webm', 'stream'],
    ['index-first.mp4', 'view'],
    ['index-first.mp4', 'parts'],
  ] as const),
)('%s as a %s that lacks only its last frame gives the others, and then the cause', async (name, source) => {
  const cut = container(name).subarray(0, -5);
  const { frames, error } = await read(cut, { source });
  expect([frames.length, error]).toEqual([39, { code: 'io', message: expect.stringMatching(/cut short/) }]);
  for (const options of [{ tolerant: true }, { end: 1e6 }])
    expect((await read(cut, { source, ...options })).error).toBeUndefined();
});

longTest('an MP4 that lost its index says so', async () => {
  const bytes = container('index-last.mp4');
  expect((await read(bytes.subarray(0, bytes.length >> 2))).error.message).toMatch(/cut short before the index/);
});

longTest('damage is an error, or is passed over up to the next key frame', async () => {
  const bytes = Buffer.from(container('index-first.mp4'));
  const middle = (bytes.indexOf('mdat') + bytes.length) >> 1;
  bytes.fill(255, middle, middle + 300);
  expect((await read(bytes)).error.code).toBe('io');
  expect(timesOf((await read(bytes, { tolerant: true })).frames).slice(-10)).toEqual(tenths(30, 40));
});

test('pixels become square, and all frames have the size of the first', async () => {
  const wide = served('wide.mp4', `${flat()} -vf setsar=3/2 -pix_fmt yuv420p`);
  for (const [squarePixels, width] of [
    [true, 96],
    [false, 64],
  ]) {
    const { frames, info } = await read(wide, { squarePixels });
    expect([frames[0].size, info]).toMatchObject([`${width}x48`, { width, height: 48, pixelAspect: 1.5 }]);
  }
  const parts = ['64x48', '96x32'].map(
    (size) => `file '${made(`${size}.webm`, `${flat(undefined, size)} -c:v libvpx -pix_fmt yuv420p`)}'`,
  );
  const { frames } = await read(
    served('changing.webm', `-f concat -safe 0 -i ${saved('parts.txt', parts.join('\n'))} -c copy`),
  );
  expect(frames.map(({ size }: any) => size)).toEqual(Array(6).fill('64x48'));
  expectNear(frames[5].pixel, RED);
});

test.each(leading(1, ['webm', 'mp4']))(
  "the duration of an %s is the video's, and longer sound is no cut",
  async (extension) => {
    const { frames, info } = await read(
      served(`sound.${extension}`, `${flat()} -f lavfi -i sine=d=2 -pix_fmt yuv420p`),
    );
    expect([frames.length, info]).toMatchObject([3, { duration: 3e5, frames: 3, hasAudio: true, hasAlpha: false }]);
  },
);

test('a recording that states neither its rate nor its length has both', async () => {
  const jitter = '-vf settb=1/1000,setpts=N*33+mod(N*N*7\\,13) -fps_mode passthrough -enc_time_base 1/1000';
  for (const count of [30, 1]) {
    const bytes = served(
      `jitter${count}.webm`,
      `${pattern('64x48', count)} ${jitter} -c:v libvpx -pix_fmt yuv420p -live 1`,
    );
    // Its DefaultDuration becomes a Void element.
    const start = bytes.indexOf(Buffer.from('23e383', 'hex'));
    bytes.set([0xec, 0x82 + (bytes[start + 3] & 127)], start);
    const { info } = await read(bytes);
    expectNear([info.fps, info.duration / 1e4], [30, count / 0.3], 3);
    expect(info.frames).toBe(count);
  }
});

longTest('the frames that a trimmed file hides are left out', async () => {
  container('index-last.mp4');
  const { frames, info } = await read(served('trimmed.mp4', `-ss 1.5 -i ${at('index-last.mp4')} -c copy`));
  expect([timesOf(frames), info.frames]).toEqual([tenths(0, 25), 25]);
});

test('fps and track are heeded, and wrong options are named', async () => {
  const bytes = served(
    'tracks.webm',
    `${flat()} ${flat(undefined, '32x16')} -map 0 -map 1 -c:v libvpx -pix_fmt yuv420p`,
  );
  const { frames, info } = await read(bytes, { track: 1, fps: 2, start: 1 });
  expect([timesOf(frames), frames[0].size, info]).toMatchObject([[5e5, 1e6], '32x16', { fps: 2, duration: 1.5e6 }]);
  for (const [options, message] of [
    [{ track: 2 }, /2 video tracks/],
    [{ start: 2, end: 1 }, /at least the start/],
    [{ matrix: 'srgb' }, /matrix must be/],
  ] as const)
    expect((await read(bytes, options)).error).toEqual({
      code: 'invalid_argument',
      message: expect.stringMatching(message),
    });
  expect((await read(bytes, { deinterlace: true })).error.code).toBe('unknown_option');
});
