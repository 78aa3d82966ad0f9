// Files as devices and other programs write them.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { setLimits } from '../../src/index.js';
import { readVideo, type ReadVideoOptions } from '../../src/node.js';
import {
  bytesOf,
  turnedCopy,
  ffmpeg,
  FFMPEG,
  largestGap,
  pattern,
  rawFrames,
  timesOf,
  videoFolder,
} from '../support/ffmpeg.js';
import { expectFailure, leading, longTest } from '../support/helpers.js';
import { collect, collectUntilFailure } from '../support/streams.js';

const { at, made, saved } = videoFolder();
const RED = [200, 50, 40];
const moving = (frames: number) => `-f lavfi -i testsrc2=size=96x64:rate=25:duration=${frames / 25}`;
const framesOf = (source: any, options?: ReadVideoOptions) => collect(readVideo(source, options));

/** Luma and chroma from 0 to 1 and from -0.5 to 0.5, by the weights of red and blue. */
function toYuv([r, g, b]: number[], [kr, kb]: number[]) {
  const y = kr * r + (1 - kr - kb) * g + kb * b;
  return [y, (b - y) / (2 - 2 * kb), (r - y) / (2 - 2 * kr)];
}
const WEIGHTS = { bt709: [0.2126, 0.0722], bt2020nc: [0.2627, 0.0593] };

/** A flat frame of 10 bits for each colour, whose samples are worked out here, in a lossless file with these tags. */
function flatVideo(name: string, colours: number[][], weights: number[], tags: string, isFull = false) {
  const samples = colours.flatMap((colour) =>
    toYuv(colour, weights).flatMap((value, plane) => {
      const level = plane ? 512 + (isFull ? 1023 : 896) * value : isFull ? 1023 * value : 64 + 876 * value;
      return Array(plane ? 64 : 256).fill(Math.round(level));
    }),
  );
  const raw = saved('flat.yuv', new Uint8Array(Uint16Array.from(samples).buffer));
  return made(
    name,
    `-f rawvideo -s 16x16 -pix_fmt yuv420p10le ${tags} -i ${raw} -c:v ffv1 ${tags}`.replace(/ +/g, ' ').trim(),
  );
}

describe('colours', () => {
  const signal = RED.map((level) => level / 255);

  test.each(leading(1, [false, true]))('grey is the stored luma, from 10 bits (full range: %s)', async (isFull) => {
    const path = flatVideo(
      '709.mkv',
      [signal],
      WEIGHTS.bt709,
      `-colorspace bt709 -color_range ${isFull ? 'pc' : 'tv'}`,
      isFull,
    );
    expect(largestGap([81], (await framesOf(path, { format: 'gray' }))[0].data)).toBeLessThanOrEqual(1);
    expect(largestGap(RED, (await framesOf(path))[0].data)).toBeLessThanOrEqual(3);
  });

  test('the matrix of an untagged file is a guess, which options replace', async () => {
    const path = flatVideo('untagged.mkv', [signal], WEIGHTS.bt709, '', true);
    const told = readVideo(path, { matrix: 'bt709', range: 'full' });
    expect(await readVideo(path).info()).toMatchObject({ matrix: 'bt601', matrixGuessed: true, range: 'limited' });
    expect(await told.info()).toMatchObject({ matrix: 'bt709', matrixGuessed: false, range: 'full' });
    expect(largestGap(RED, (await collect(told))[0].data)).toBeLessThanOrEqual(3);
  });

  // From cd/m² to the signal, as BT.2100 gives them.
  const ENCODINGS = {
    hlg(light: number) {
      const scene = (light / 1000) ** (1 / 1.2);
      return scene <= 1 / 12 ? Math.sqrt(3 * scene) : 0.17883277 * Math.log(12 * scene - 0.28466892) + 0.55991073;
    },
    pq(light: number) {
      const power = (light / 10_000) ** 0.1593017578125;
      return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375;
    },
  };
  const TO_BT2020 = [
    [0.6274, 0.3293, 0.0433],
    [0.0691, 0.9195, 0.0114],
    [0.0164, 0.088, 0.8956],
  ];

  test.each(leading(1, ['hlg', 'pq'] as const))('%s is tone-mapped by an ffmpeg without zscale', async (hdr) => {
    const ordinary = [RED, [60, 160, 90], [128, 128, 128], [20, 20, 20], [0, 0, 0]];
    const lights = ordinary.map((colour) =>
      TO_BT2020.map((row) => row.reduce((sum, weight, index) => sum + weight * 203 * (colour[index] / 255) ** 2.4, 0)),
    );
    const signals = [...lights, ...[203, 400, 1000].map((light) => [light, light, light])].map((each) =>
      each.map(ENCODINGS[hdr]),
    );
    const tags = `-colorspace bt2020nc -color_primaries bt2020 -color_trc ${hdr === 'pq' ? 'smpte2084' : 'arib-std-b67'}`;
    const path = flatVideo('hdr.mkv', signals, WEIGHTS.bt2020nc, tags);
    const plain = saved('plain', `#!/bin/sh\ncase "$*" in *zscale*) exit 1;; esac\nexec "${FFMPEG}" "$@"\n`, 0o755);
    const video = readVideo(path, { format: 'rgb', ffmpeg: plain });
    const frames = await collect(video);
    ordinary.forEach((colour, index) =>
      expect(largestGap(colour, frames[index].data), `${colour}`).toBeLessThanOrEqual(4),
    );
    const [white, brighter, peak] = frames.slice(-3).map(({ data }) => data[1]);
    expect([white > 225, brighter > white + 5, peak > brighter + 3]).toEqual([true, true, true]);
    expect(await video.info()).toMatchObject({ hdr, matrix: 'bt2020' });
    if (hdr === 'hlg') return;
    const first = async (options: ReadVideoOptions) => (await framesOf(path, options))[0];
    expect(largestGap([81], (await first({ format: 'gray' })).data)).toBeLessThanOrEqual(2);
    expect(await first({ format: 'nv12' })).toMatchObject({ matrix: 'bt709', range: 'limited' });
    const stored = signals[0].map((value) => 255 * value);
    expect(largestGap(stored, (await first({ toneMap: false })).data)).toBeLessThanOrEqual(3);
  });

  test.each(leading(1, ['libvpx', 'libvpx-vp9']))('the alpha of %s is read', async (codec) => {
    const source = '-f lavfi -i color=0xC8322880:s=32x32,format=rgba -frames:v 2';
    const video = readVideo(made('alpha.webm', `${source} -c:v ${codec} -auto-alt-ref 0 -pix_fmt yuva420p`));
    expect(largestGap([...RED, 128], (await collect(video))[1].data)).toBeLessThanOrEqual(4);
  });

  longTest('Dolby Vision without an ordinary picture is refused', async () => {
    const bytes = readFileSync(made('dolby.mp4', `${moving(2)} -vf setsar=2`));
    bytes.write('dvcC\x01\0\x0a\x0d\0\0\0\0', bytes.lastIndexOf('pasp'), 'latin1');
    await expectFailure(() => framesOf(bytes), 'unsupported', /Dolby Vision of profile 5/);
  });

  longTest('a matrix that ffmpeg would take for another is refused', async () => {
    const path = made('ycgco.mp4', `${moving(2)} -bsf:v h264_metadata=matrix_coefficients=8`);
    await expectFailure(() => framesOf(path), 'unsupported', /ycgco; the matrix option/);
  });
});

describe('shape', () => {
  test('pixels are made square, also in a video that is turned', async () => {
    const halves = '-f lavfi -i color=white:s=32x48,pad=64:48,setsar=3/2 -frames:v 1 -pix_fmt yuv420p';
    const bytes = turnedCopy(made('wide.mp4', halves));
    const [frame] = await collect(readVideo(bytes, { format: 'gray' }));
    expect([frame.width, frame.height, frame.at(44, 5) > 240, frame.at(52, 5) < 15]).toEqual([48, 96, true, true]);
    const stored = await readVideo(bytes, { squarePixels: false }).info();
    expect(stored).toMatchObject({ width: 48, height: 64, pixelAspect: 2 / 3 });
  });

  test('Y4M is stretched, cut and told its matrix without ffmpeg', async () => {
    const frame = Buffer.concat([
      Buffer.from('FRAME\n'),
      Buffer.alloc(16, 86),
      Buffer.alloc(4, 109),
      Buffer.alloc(4, 194),
    ]);
    const bytes = Buffer.concat([Buffer.from('YUV4MPEG2 W4 H4 F10:1 A2:1\n'), frame, frame, frame, frame]);
    const frames = await framesOf(bytes, { ffmpeg: at('none'), matrix: 'bt709', start: 100_000, end: 300_000 });
    expect([timesOf(frames), frames[0].width, frames[0].height]).toEqual([[100_000, 200_000], 8, 4]);
    expect(largestGap(RED, frames[1].data)).toBeLessThanOrEqual(2);
  });

  longTest('the size may change where transport streams are joined', async () => {
    const parts = ['64x48', '96x64'].map((size) =>
      ffmpeg(`${pattern(size, 10)} -pix_fmt yuv420p -c:v libx264 -f mpegts -`),
    );
    const frames = await framesOf(Buffer.concat(parts));
    expect(frames.map(({ width, height }) => [width, height])).toEqual(Array(20).fill([64, 48]));
  });

  test.each(leading(1, ['auto', true] as const))('deinterlace: %s takes the comb out', async (deinterlace) => {
    // A bar moves 8 pixels from one field to the next.
    const bar = '-f lavfi -i nullsrc=s=96x32:r=25:d=0.2,format=gray,geq=255*between(X-8*(2*N+mod(Y\\,2))\\,0\\,7)';
    const path = made(
      'fields.mkv',
      `${bar} -c:v ffv1${deinterlace === 'auto' ? ' -vf setfield=tff -field_order tt' : ''}`,
    );
    const frames = await framesOf(path, { format: 'gray', deinterlace });
    const comb = (data: Uint8Array) => largestGap(data.subarray(96 * 10, 96 * 11), data.subarray(96 * 11));
    expect([timesOf(frames), comb(rawFrames(path, 'gray').subarray(2 * 96 * 32))]).toEqual([
      [0, 1, 2, 3, 4].map((n) => 40_000 * n),
      255,
    ]);
    expect(comb(frames[2].data)).toBeLessThan(30);
  });

  longTest('a turned video is deinterlaced along the rows that it stores', async () => {
    const path = made('fields.mp4', `${moving(4)} -vf tinterlace=interleave_top -pix_fmt yuv444p -qp 0 -flags +ildct`);
    const options = { format: 'gray', deinterlace: true } as const;
    const [[plain], [turned]] = [await framesOf(path, options), await framesOf(turnedCopy(path), options)];
    const expected = Array.from(plain.data, (_, index) => plain.data[(63 - (index % 64)) * 96 + (index >> 6)]);
    expect(largestGap(expected, turned.data)).toBe(0);
  });

  longTest('cover art is no track, and the second track can be chosen', async () => {
    const cover = made('cover.png', pattern('20x20', 1));
    const inputs = `-i ${cover} ${moving(3)} -f lavfi -i testsrc2=s=32x16:d=0.2 -map 0 -map 1 -map 2`;
    const path = made('tracks.mp4', `${inputs} -c:v:0 copy -disposition:v:0 attached_pic`);
    expect(await readVideo(path).info()).toMatchObject({ width: 96, frames: 3 });
    expect((await framesOf(path, { track: 1 })).map(({ width }) => width)).toEqual(Array(5).fill(32));
    await expectFailure(() => framesOf(path, { track: 2 }), 'io', /2 video tracks, and so no track 2/);
  });

  longTest('a frame above the limit is refused', async () => {
    const path = made('large.mp4', '-f lavfi -i color=s=1280x1024 -frames:v 1 -preset ultrafast');
    const before = setLimits({ pixels: 10_000 });
    await expectFailure(() => framesOf(path), 'limit_exceeded', /pixels limit/).finally(() => setLimits(before));
  });
});

describe('time', () => {
  const SOUND = '-f lavfi -i sine=duration=5';
  const OPEN_GOP = '-c:v libx264 -g 10 -bf 3 -x264-params open-gop=1:b-adapt=0';

  test.each(
    leading(1, [
      ['open.mp4', `${SOUND} ${OPEN_GOP}`],
      ['late.mkv', `${SOUND} ${OPEN_GOP} -output_ts_offset 10`],
      ['edited.mp4', `${OPEN_GOP} -output_ts_offset -0.32`],
      ['mpeg2.ts', `${SOUND} -c:v mpeg2video -bf 2`],
      ['bare.m2v', '-bf 2'],
      ['frames.avi', '-bf 2 -g 10'],
    ]),
  )('%s has the length of its video, and a range of it has the frames of the whole', async (name, options) => {
    const path = made(name, `${moving(50)} ${options}`);
    const video = readVideo(path, { format: 'gray' });
    const all = await collect(video);
    expect(all.length).toBeGreaterThan(40);
    expect(all[0].timestamp).toBeLessThanOrEqual(name.endsWith('m2v') ? 0 : 40_000);
    expect(timesOf(all)).toEqual(all.map((_, index) => all[0].timestamp + 40_000 * index));
    expect(await video.info()).toMatchObject({ fps: 25, frames: all.length, duration: 40_000 * all.length });
    const part = await framesOf(path, { format: 'gray', start: all[19].timestamp, end: all[33].timestamp });
    expect(timesOf(part)).toEqual(timesOf(all.slice(19, 33)));
    expect(bytesOf(part).equals(bytesOf(all.slice(19, 33)))).toBe(true);
  });

  longTest('a range after the end is empty, and fps spaces frames evenly', async () => {
    const path = made('short.mp4', moving(10));
    expect(await framesOf(path, { start: 9e6 })).toEqual([]);
    expect(timesOf(await framesOf(path, { fps: 2, start: 1e6, end: 2e6 }))).toEqual([1e6, 1.5e6]);
  });

  test('a recording that states no rate or length is measured', async () => {
    const uneven = '-vf settb=1/1000,setpts=N*33+mod(N*7\\,13) -vsync passthrough -enc_time_base 1/1000';
    const bytes = ffmpeg(`${moving(30)} ${uneven} -c:v libvpx -deadline realtime -f webm -live 1 -`);
    // The default duration of a frame becomes padding.
    bytes.set([0xec, 0x86], bytes.indexOf(Buffer.from('23e38384', 'hex')));
    expect(await readVideo(bytes).info()).toMatchObject({
      fps: expect.closeTo(30, 0),
      duration: expect.closeTo(1e6, -5),
      frames: 30,
    });
  });

  test.each([
    [{ start: '1' }, /start must be a finite number/],
    [{ start: 5, end: 4 }, /end must be at least the start/],
    [{ matrix: 'bt470' }, /matrix must be one of/],
    [{ track: -1 }, /track must be an integer/],
  ])('%j is refused', async (options: any, cause) => {
    await expectFailure(() => readVideo('a.mp4', options), 'invalid_argument', cause);
  });
});

describe('damage', () => {
  test("a decoder's complaint about sound pictures is no failure", async () => {
    const jpeg = ffmpeg(`${moving(1)} -f mjpeg -`);
    // Webcams write such segments, which are too short for what the decoder expects.
    const frame = Buffer.concat([jpeg.subarray(0, 2), Buffer.from('ffe000040000', 'hex'), jpeg.subarray(2)]);
    const frames = await framesOf(Buffer.concat([frame, frame, frame]), { format: 'rgb' });
    expect([frames.length, rawFrames(saved('one.jpg', jpeg), 'rgb24').equals(frames[2].data)]).toEqual([3, true]);
  });

  longTest('a last packet without a picture is no failure', async () => {
    const tail = Buffer.from('0000000109f000000001060501aa80', 'hex');
    const bare = saved('tail.h264', Buffer.concat([ffmpeg(`${moving(10)} -bf 0 -f h264 -`), tail]));
    expect(await framesOf(made('tail.mp4', `-v quiet -i ${bare} -c copy`))).toHaveLength(10);
  });

  longTest.each(['mpeg2video', 'libx264', 'libx265 -x265-params log-level=none'])(
    'a broadcast in %s may start anywhere',
    async (codec) => {
      const whole = ffmpeg(`${moving(40)} -g 10 -c:v ${codec} -f mpegts -`);
      const [all, late] = [await framesOf(whole), await framesOf(whole.subarray(188 * 25))];
      expect(late.length).toBeGreaterThanOrEqual(20);
      expect(bytesOf(late).equals(bytesOf(all.slice(-late.length)))).toBe(true);
    },
  );

  longTest.each(['ts', 'mpg', 'flv', 'gif'])(
    'a %s that is cut short gives sound frames, and an error',
    async (extension) => {
      const path = made(`whole.${extension}`, moving(40));
      const whole = readFileSync(path);
      const cut = whole.subarray(0, Math.floor(0.71 * whole.length));
      const { items, error } = await collectUntilFailure(readVideo(cut));
      expect([error.code, items.length > 20]).toEqual(['io', true]);
      expect(bytesOf(items).equals(rawFrames(path, 'rgba').subarray(0, bytesOf(items).length))).toBe(true);
    },
  );

  longTest('an AVI that ends between two frames is cut short too', async () => {
    const whole = readFileSync(made('whole.avi', moving(20)));
    const cut = whole.subarray(0, whole.indexOf('00dc', whole.length * 0.7));
    const { items, error } = await collectUntilFailure(readVideo(cut));
    expect([items.length > 5, error.message]).toEqual([true, expect.stringMatching(/cut short/)]);
  });

  longTest('damage ends the frames exactly where it is, and a range before or after it is read', async () => {
    const path = made('hurt.avi', `${moving(40)} -g 10`);
    const [bytes, good] = [readFileSync(path), rawFrames(path, 'rgba')];
    let chunk = bytes.indexOf('movi');
    for (let index = 0; index <= 20; index++) chunk = bytes.indexOf('00dc', chunk + 4);
    bytes.fill(0, chunk + 200, chunk + 500);
    const { items, error } = await collectUntilFailure(readVideo(bytes));
    expect([items.length, error.code]).toEqual([20, 'io']);
    expect(bytesOf(items).equals(good.subarray(0, good.length / 2))).toBe(true);
    for (const range of [{ end: 400_000 }, { start: 1_200_000 }]) expect(await framesOf(bytes, range)).toHaveLength(10);
    expect(await framesOf(bytes, { tolerant: true })).toHaveLength(40);
  });
});
