import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { add, desync, fromFrame, GComputation, GFrame, Mat, YuvFrame } from '../../src/index.js';
import { readVideo, writeVideo } from '../../src/node.js';
import { bytesOf, FFMPEG, largestGap, pattern, rawFrames, turnedCopy, videoFolder } from '../support/ffmpeg.js';
import { expectFailure, leading, longTest, noise, pipelineOf, sampled } from '../support/helpers.js';
import { collect, collectUntilFailure, countingSource, flat } from '../support/streams.js';

const { folder, at, made } = videoFolder();
const MISSING = { ffmpeg: at('no-such-program') };

const CLIP = made('clip.mp4', `${pattern('322x242', 40)} -pix_fmt yuv420p -g 10 -movflags faststart`);

describe('readVideo', () => {
  test.each(
    sampled(3, [
      ['rgba', 'rgba'],
      ['rgb', 'rgb24'],
      ['gray', 'gray'],
      ['nv12', 'nv12'],
      ['i420', 'yuv420p'],
    ] as const),
  )("gives ffmpeg's own %s frames, larger than a pipe", async (format, theirs) => {
    const frames = await collect(readVideo(CLIP, { format }));
    expect(bytesOf(frames).equals(rawFrames(CLIP, theirs))).toBe(true);
    expect(frames.map(({ timestamp }) => timestamp)).toEqual(Array.from({ length: 40 }, (_, index) => 40_000 * index));
  });

  test('tells the size, rate and length, and can be read again', async () => {
    const video = readVideo(made('odd.mkv', `${pattern('33x17', 60, '30000/1001')} -c:v ffv1`), { format: 'nv12' });
    expect(await video.info()).toMatchObject({
      width: 33,
      height: 17,
      fps: expect.closeTo(29.97, 2),
      duration: expect.closeTo(2_002_000, -3.5),
      frames: 60,
    });
    for (const frames of [await collect(video), await collect(video)])
      expect([frames.length, frames[59].planes[1].width]).toEqual([60, 17]);
  });

  longTest('turns a rotated video upright, and tells its size after that', async () => {
    writeFileSync(at('turned.mp4'), turnedCopy(CLIP));
    const video = readVideo(at('turned.mp4'), { format: 'gray' });
    const [[turned], [plain]] = [await collect(video), await collect(readVideo(CLIP, { format: 'gray' }))];
    expect(await video.info()).toMatchObject({ width: 242, height: 322 });
    expect([...turned.data.subarray(0, 242)]).toEqual(
      Array.from({ length: 242 }, (_, x) => plain.data[(241 - x) * 322]),
    );
  });

  test('keeps every frame and timestamp of a variable rate, and so does writeVideo', async () => {
    const times = [0, 10, 13, 14, 500, 540, 541, 2000].map((ms) => 1000 * ms);
    for (const name of leading(1, ['variable.mp4', 'variable.webm', 'variable.mkv'])) {
      await writeVideo(
        at(name),
        times.map((timestamp, index) => Object.assign(flat(30 * index, 32, 32), { timestamp: 7e6 + timestamp })),
      );
      const frames = await collect(readVideo(at(name), { format: 'gray' }));
      expect(
        frames.map(({ timestamp, data }) => [timestamp, Math.round(data[0] / 30)]),
        name,
      ).toEqual(times.map((time, index) => [time, index]));
    }
    const theirs = made('squares.mkv', `${pattern('32x32', 6, 100)} -vf setpts=N*N -vsync passthrough`);
    expect((await collect(readVideo(theirs))).map(({ timestamp }) => timestamp / 10_000)).toEqual([0, 1, 4, 9, 16, 25]);
  });

  test.each(
    leading(1, [
      ['bt709', 'pc'],
      ['bt709', 'tv'],
      ['smpte170m', 'pc'],
      ['smpte170m', 'tv'],
    ]),
  )('honours %s in %s range', async (matrix, range) => {
    const tags = `-vf scale=out_color_matrix=${matrix}:out_range=${range} -pix_fmt yuv420p -colorspace ${matrix} -color_range ${range} -qp 0`;
    const path = made('colour.mp4', `-f lavfi -i color=0xe03060:size=32x32,format=rgb24 -frames:v 1 ${tags}`);
    const frame = new GFrame();
    const converting = new GComputation({ frame }, { out: fromFrame(frame, 'rgb') });
    const [{ outputs }] = await collect(converting.stream({ frame: readVideo(path, { format: 'nv12' }) }));
    await writeVideo(at('again.mp4'), readVideo(path, { format: 'i420' }));
    for (const { data } of [
      outputs.out,
      ...(await collect(readVideo(path))),
      ...(await collect(readVideo(at('again.mp4')))),
    ])
      expect(largestGap([0xe0, 0x30, 0x60], data)).toBeLessThanOrEqual(3);
  });

  test.each(sampled(3, ['mp4', 'mkv', 'avi', 'y4m']))(
    'a truncated %s gives the frames that are there, and then the cause',
    async (extension) => {
      const whole = readFileSync(
        extension === 'mp4' ? CLIP : made(`whole.${extension}`, `${pattern('322x242', 40)} -pix_fmt yuv420p -g 5`),
      );
      const path = at(`cut.${extension}`);
      writeFileSync(path, whole.subarray(0, Math.floor(0.71 * whole.length)));
      const { pipeline } = pipelineOf([flat(0)], (a) => add(a, 1));
      const { items, error } = await collectUntilFailure(pipeline.stream({ in0: readVideo(path, { format: 'gray' }) }));
      expect(items.length).toSatisfy((count: number) => count > 5 && count < 40);
      expect(error).toMatchObject({
        code: 'io',
        message: expect.stringMatching(/cut\.\w+"[^]*(partial|premature|corrupt|cut short|Invalid)/),
      });
      expect((await collect(readVideo(path, { tolerant: true }))).length).toBeGreaterThanOrEqual(items.length);
    },
  );

  test('a corrupt, absent or silent file is named with the cause', async () => {
    const bytes = readFileSync(CLIP);
    writeFileSync(at('corrupt.mp4'), bytes.fill(0x55, bytes.length >> 1, (bytes.length >> 1) + 900));
    writeFileSync(at('text.mp4'), 'not a video');
    const read = (path: string, options?: object) => () => collect(readVideo(path, options));
    await expectFailure(read(at('corrupt.mp4')), 'io', /corrupt\.mp4": ffmpeg [^]*\n./);
    await expectFailure(read(at('text.mp4')), 'io', /text\.mp4"[^]*Invalid data/);
    await expectFailure(read(at('absent.mp4')), 'io', /absent\.mp4.*ENOENT/);
    await expectFailure(read(folder), 'io', /it is not a file/);
    await expectFailure(read(made('tone.wav', '-f lavfi -i sine -t 0.1')), 'io', /it has no video/);
    await expectFailure(
      read(CLIP, MISSING),
      'missing_dependency',
      /readVideo needs ffmpeg.*no-such-program.*FFMPEG_PATH/,
    );
    await expectFailure(read(CLIP, { format: 'bgr' }), 'invalid_argument', /format must be one of/);
  });

  test('a stream takes back only the frames that nobody else has seen', async () => {
    const { pipeline } = pipelineOf([flat(0)], (a) => add(a, 0));
    const [video, kept] = [readVideo(CLIP, { format: 'gray' }), [] as Mat[]];
    async function* keeping() {
      for await (const frame of video) yield kept[kept.push(frame) - 1];
    }
    for (const in0 of [video, keeping()]) {
      const results = await collect(pipeline.stream({ in0 }));
      expect(bytesOf(results.map(({ outputs }) => outputs.out)).equals(rawFrames(CLIP, 'gray'))).toBe(true);
    }
    expect(bytesOf(kept as any).equals(rawFrames(CLIP, 'gray'))).toBe(true);
  });

  test('break and abort end ffmpeg', async () => {
    const { pipeline } = pipelineOf([noise(1, 1, 'u8', 4)], (a) => add(a, 1));
    for await (const { index } of pipeline.stream({ in0: readVideo(CLIP) })) if (index === 1) break;
    const controller = new AbortController();
    const stream = pipeline.stream({ in0: readVideo(CLIP) }, { signal: controller.signal });
    await stream.next();
    controller.abort();
    expect((await collectUntilFailure(stream)).error.code).toBe('aborted');
  });

  test('an ffmpeg that knows only -vsync gets that', async () => {
    const script = `#!/bin/sh\ncase "$*" in *"-h long"*) echo -vsync; exit;; *fps_mode*) exit 1;; esac\nexec "${FFMPEG}" "$@"\n`;
    writeFileSync(at('old'), script, { mode: 0o755 });
    expect(await writeVideo(at('old.mp4'), readVideo(CLIP, { ffmpeg: at('old') }), { ffmpeg: at('old') })).toBe(40);
  });
});

test.each(leading(1, ['concat:a|b.mp4', '-y.mp4', "it's $(a) %d; [b],é.MP4", 'pipe:1.mp4']))(
  '%s is only a name',
  async (name) => {
    mkdirSync(at('names'), { recursive: true });
    const before = process.cwd();
    process.chdir(at('names'));
    try {
      copyFileSync(CLIP, name);
      expect(await writeVideo(name, readVideo(name))).toBe(40);
      expect([(await collect(readVideo(name))).length, readdirSync('.')]).toEqual([40, [name]]);
    } finally {
      process.chdir(before);
      rmSync(at('names'), { recursive: true });
    }
  },
);

describe('writeVideo', () => {
  const colour = (width: number, height: number) =>
    new Mat(
      { width, height, depth: 'u8', channels: 3 },
      Uint8Array.from({ length: 3 * width * height }, (_, index) => [200, 40, 90][index % 3]),
    );

  test.each(leading(3, ['mp4', 'avi', 'y4m', 'mov', 'mkv', 'webm']))(
    '%s keeps an odd size, the colours and the rate',
    async (extension) => {
      const path = at(`odd-size.${extension}`);
      expect(await writeVideo(path, Array(9).fill(colour(33, 17)), { fps: 12 })).toBe(9);
      const frames = await collect(readVideo(path, { format: 'rgb' }));
      expect(await readVideo(path).info()).toMatchObject({ width: 33, height: 17, fps: 12, frames: 9 });
      expect([frames.length, largestGap(frames[8].data, colour(33, 17).data) <= 4]).toEqual([9, true]);
    },
  );

  test.each(leading(1, [4, 3, 1] as const))('ffv1 loses nothing of %i channels, from a view', async (channels) => {
    const views = [1, 2].map((seed) => noise(40, 30, 'u8', channels, seed).roi({ x: 1, y: 2, width: 31, height: 20 }));
    await writeVideo(at('exact.mkv'), views, { codec: 'ffv1' });
    const frames = await collect(
      readVideo(at('exact.mkv'), { format: ({ 1: 'gray', 3: 'rgb', 4: 'rgba' } as const)[channels] }),
    );
    expect([...frames[1].data.subarray(31 * channels, 62 * channels)]).toEqual([
      ...views[1].data.subarray(40 * channels, 71 * channels),
    ]);
  });

  test("takes a stream's only image, the one that is named, or what a slow branch finishes", async () => {
    const { pipeline } = pipelineOf([flat(0)], (a) => ({ near: add(a, 1), far: add(a, 9), late: add(desync(a), 50) }));
    const write = (output?: string) =>
      writeVideo(at('chosen.y4m'), pipeline.stream({ in0: countingSource(30).frames }), { output });
    const levels = async () =>
      (await collect(readVideo(at('chosen.y4m'), { format: 'gray' }))).map(({ data }) => data[0]);
    expect([await write('far'), (await levels())[0]]).toEqual([30, 9]);

    // Which frames the branch delivers depends on timing, so the stream is watched, and goes on until there are three.
    const late: number[] = [];
    const stream = pipeline.stream({
      in0: (function* () {
        for (let index = 0; late.length < 3; index++) yield flat(index % 200);
      })(),
    });
    const next = stream.next.bind(stream);
    stream.next = async () => {
      const step = await next();
      if (!step.done && step.value.desynced.late) late.push((step.value.desynced.late.index % 200) + 50);
      return step;
    };
    expect([await writeVideo(at('chosen.y4m'), stream, { output: 'late' }), await levels()]).toEqual([
      late.length,
      late,
    ]);
    expect(stream.stats.framesOut).toBeGreaterThan(late.length);
    await expectFailure(() => write(), 'invalid_argument', /2 images: "near", "far"; the output option must name one/);
    await expectFailure(() => write('other'), 'unknown_output', /no image output "other"/);
  });

  test.each(['mp4', 'y4m'])('a failed %s leaves the file as it was, and stops the source', async (extension) => {
    const path = at(`kept.${extension}`);
    writeFileSync(path, 'precious');
    const write = (frames: any, options?: object) => () => writeVideo(path, frames, options);
    await expectFailure(
      write(countingSource(99, (index) => index === 20 && Promise.reject(new Error('unplugged'))).frames),
      'source_failed',
      /unplugged/,
    );
    await expectFailure(
      write([...Array(9).fill(flat(0)), flat(0, 8, 8)]),
      'size_mismatch',
      /frame 9 must be 4x3 u8x1 like the first/,
    );
    await expectFailure(write([noise(4, 4, 'f32')]), 'type_mismatch', /see convertTo/);
    await expectFailure(
      write([5, 3].map((timestamp) => Object.assign(flat(0), { timestamp }))),
      'invalid_data',
      /frame 1 has the timestamp 3, before/,
    );
    await expectFailure(write([]), 'invalid_argument', /no frames/);
    const controller = new AbortController();
    const endless = countingSource(Infinity, (index) => index === 30 && controller.abort());
    await expectFailure(write(endless.frames, { signal: controller.signal }), 'aborted', /writeVideo was aborted/);
    expect(endless.counts).toMatchObject({ open: 0, isStopped: true });
    if (extension === 'mp4') {
      await expectFailure(write(countingSource().frames, { codec: 'nonesuch' }), 'io', /exited with code[^]*nonesuch/);
      await expectFailure(write([flat(0)], MISSING), 'missing_dependency', /needs ffmpeg/);
    }
    expect(readFileSync(path, 'utf8')).toBe('precious');
    await expectFailure(() => writeVideo(at(`absent/new.${extension}`), [flat(0)]), 'io', /ENOENT/);
  });

  test.each(leading(1, ['y4m', 'mkv']))('a full disk ends a %s with that cause', async (extension) => {
    // This device of Linux's refuses every write as a full disk does.
    symlinkSync('/dev/full', at(`full.${extension}`));
    for (const frames of [readVideo(CLIP), countingSource().frames])
      await expectFailure(() => writeVideo(at(`full.${extension}`), frames), 'io', /no space left/i);
  });
});

describe('Y4M needs no ffmpeg', () => {
  test.each(sampled(3, ['yuv420p', 'yuv422p', 'yuv444p', 'gray', 'yuvj420p']))(
    "ffmpeg's %s is read",
    async (format) => {
      const path = made(
        'theirs.y4m',
        `-f lavfi -i nullsrc=size=35x19:rate=30000/1001,format=${format},geq=lum=60+4*X:cb=110+Y:cr=140+9*N -frames:v 3 -pix_fmt ${format}`,
      );
      const frames = await collect(readVideo(path, MISSING));
      expect(await readVideo(path, MISSING).info()).toMatchObject({
        width: 35,
        height: 19,
        fps: 30000 / 1001,
        duration: 100_100,
        frames: 3,
      });
      expect(frames.map(({ timestamp }) => timestamp)).toEqual([0, 33_367, 66_733]);
      expect(largestGap(bytesOf(frames), rawFrames(path, 'rgba'))).toBeLessThanOrEqual(4);
      if (format.includes('j') || format === 'gray') return;
      expect(
        largestGap(bytesOf(await collect(readVideo(path, { ...MISSING, format: 'nv12' }))), rawFrames(path, 'nv12')),
      ).toBeLessThanOrEqual(2);
    },
  );

  test('frames come back as they were written, and ffmpeg reads the same', async () => {
    const frames = [1, 2].map(
      (seed) =>
        new YuvFrame(
          { width: 7, height: 5, format: 'nv12', matrix: 'bt709' },
          noise(59, 1, 'u8', 1, seed).data as Uint8Array,
        ),
    );
    await writeVideo(at('ours.y4m'), frames, MISSING);
    expect(await collect(readVideo(at('ours.y4m'), { ...MISSING, format: 'nv12' }))).toMatchObject(frames);
    expect(rawFrames(at('ours.y4m'), 'nv12').equals(bytesOf(frames))).toBe(true);
  });

  test.each([
    ['', /it is empty/],
    ['\xef\xbb\xbfYUV4MPEG2 W2 H2\n', /starts with YUV4MPEG2, not/],
    ['YUV4MPEG2 W2 H2\r\nFRAME\r\n123456', /CRLF/],
    ['YUV4MPEG2 W2 H2', /header does not end/],
    ['YUV4MPEG2 W2\n', /has no H/],
    ['YUV4MPEG2 W0 H2\n', /has "W0"/],
    ['YUV4MPEG2 W2 H2 F29.97\n', /has "F29.97"/],
    ['YUV4MPEG2 W2 H2\nFRAME Ip\n123456FRAMX\n123456', /frame 1 should start with FRAME at byte 31/],
  ])('%j is refused', async (text, cause) => {
    writeFileSync(at('bad.y4m'), text, 'latin1');
    await expectFailure(() => collect(readVideo(at('bad.y4m'), MISSING)), 'io', cause);
  });

  test('blank lines after the last frame are no damage', async () => {
    writeFileSync(at('blank.y4m'), 'YUV4MPEG2 W2 H2\nFRAME\n123456\n \n');
    expect(await collect(readVideo(at('blank.y4m'), MISSING))).toHaveLength(1);
  });

  test('a huge size is refused before anything is allocated', async () => {
    writeFileSync(at('huge.y4m'), 'YUV4MPEG2 W99999 H99999\nFRAME\n');
    await expectFailure(() => collect(readVideo(at('huge.y4m'))), 'limit_exceeded', /pixels limit/);
  });
});
