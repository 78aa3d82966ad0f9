// Any bytes give each parser a result or a FuseError.
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FuseError } from '../../src/index.js';
import { ByteStream } from '../../src/media/node/read/byte-stream.js';
import { isCutShort, needsSeeking, trackEnd, type ReadAt } from '../../src/media/node/read/containers.js';
import { DecodeLog } from '../../src/media/node/read/decode-log.js';
import { parseCodec } from '../../src/media/node/write/encoders.js';
import { quoted } from '../../src/media/node/ffmpeg/log.js';
import { parseFrame, parseInput, parsePackets } from '../../src/media/node/ffmpeg/report.js';
import { parseArgs, splitArgs } from '../../src/media/node/write/user-args.js';
import { readVideo } from '../../src/node.js';
import { expectFailure, runs } from '../support/helpers.js';
import { collect } from '../support/streams.js';

const EXTREMES = [
  '0',
  '-1',
  '99999',
  '4294967295',
  '9'.repeat(400),
  '\n',
  ' ',
  ':',
  '/0',
  '\0\0\0\0',
  '\xff\xff\xff\xff',
];

/** The sample with some runs replaced, and perhaps cut short. */
const mutated = (sample: string) =>
  fc
    .tuple(
      fc.array(
        fc.tuple(
          fc.nat(sample.length),
          fc.nat(4),
          fc.oneof(
            fc.constantFrom(...EXTREMES),
            fc.uint8Array({ maxLength: 4 }).map((bytes) => String.fromCharCode(...bytes)),
          ),
        ),
        { maxLength: 5 },
      ),
      fc.option(fc.nat(sample.length), { freq: 2, nil: undefined }),
    )
    .map(([edits, end]) =>
      edits.reduce((text, [at, count, put]) => text.slice(0, at) + put + text.slice(at + count), sample).slice(0, end),
    );

const bytesOf = (text: string) => Buffer.from(text, 'latin1');
const inChunks = (bytes: Buffer, size: number) =>
  Readable.from(
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
      bytes.subarray(index * size, (index + 1) * size),
    ),
  );
const numbersIn = (value: any): number[] =>
  typeof value === 'number'
    ? [value]
    : value && typeof value === 'object'
      ? Object.values(value).flatMap(numbersIn)
      : [];

const NO_FFMPEG = { ffmpeg: '/no/such/program', format: 'i420', squarePixels: false } as const;

test('Y4M gives the same frames or the same error, however a stream is divided', async () => {
  const sample = 'YUV4MPEG2 W4 H2 F30:1 It A4:3 C420jpeg XCOLORRANGE=FULL\nFRAME\nabcdefghijklFRAME Ip\nmnopqrstuvwx';
  const outcome = async (source: any) => {
    try {
      const video = readVideo(source, NO_FFMPEG);
      expect(numbersIn(await video.info()).every(Number.isFinite)).toBe(true);
      return (await collect(video)).map(({ timestamp, data }) => [timestamp, ...data]);
    } catch (error) {
      expect(error).toBeInstanceOf(FuseError);
      return (error as FuseError).code;
    }
  };
  expect(await outcome(bytesOf(sample))).toHaveLength(2);
  const texts = mutated(sample.slice(10)).map((text) => bytesOf(sample.slice(0, 10) + text));
  await fc.assert(
    fc.asyncProperty(texts, fc.integer({ min: 1, max: 40 }), async (bytes, size) => {
      expect(await outcome(inChunks(bytes, size))).toEqual(await outcome(bytes));
    }),
    runs(300),
  );
});

test('a Y4M header takes no memory for what it only claims', async () => {
  const read =
    (header: string, options = {}) =>
    () =>
      collect(readVideo(bytesOf(`YUV4MPEG2 ${header}\nFRAME\nabc`), { ...NO_FFMPEG, ...options }));
  const before = process.memoryUsage().arrayBuffers;
  await expectFailure(read('W16000 H16000 C444'), 'io', /cut short, at 3 of 768000000 bytes/);
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(2 ** 26);
  await expectFailure(read('W3 H1 Cmono A999999999:1', { squarePixels: true }), 'limit_exceeded', /pixels limit/);
});

const LOG = `[info] Input #0, matroska,webm, from 'file:a.mkv':
[info]   Metadata:
[info]     title           : fmt:gray s:1x1 i:T
[info]   Duration: 00:01:04.50, start: -0.007000, bitrate: 140 kb/s
[info]   Stream #0:0: Video: mjpeg (Baseline), yuvj420p, 8x8, 90k tbr, 90k tbn (attached pic)
[info]   Stream #0:1[0x2](eng): Video: vp9 (Profile 0), yuv420p(tv), 160x120, 29.97 fps, 30 tbr, 1k tbn
[info]     Metadata:
[info]       alpha_mode      : 1
[info]       DURATION        : 00:00:02.007000000
[info]   Stream #0:2: Audio: opus, 48000 Hz, mono, fltp
[info] Stream mapping:
[Parsed_showinfo_0 @ 0x1f] [info] config in time_base: 1/1000, frame_rate: 30/1
[Parsed_showinfo_0 @ 0x1f] [info] n:   0 pts:      7 pts_time:0.007 fmt:yuv420p sar:4/3 s:160x120 i:P iskey:1 type:I
[Parsed_showinfo_0 @ 0x1f] [info] color_range:tv color_space:bt709 color_primaries:bt2020 color_trc:arib-std-b67
[vist#0:1/vp9 @ 0x2e] [dec:vp9 @ 0x3d] [info] decoder -> pts:7 pts_time:0.007 keyframe:1 time_base:1/1000
[Parsed_metadata_2 @ 0x4c] [info] frame:0    pts:7000    pts_time:0.007
[Parsed_metadata_2 @ 0x4c] [info] fusecv=1
[vp9 @ 0x5b] [error] Invalid frame marker
[vist#0:1/vp9 @ 0x2e] [dec:vp9 @ 0x3d] [error] Decoding error: Invalid data
[vf#0:0 @ 0x6a] [error] Task finished with error code: -22
#tb 0: 1/1000
0,        -40,        -40,       40,     3088, 0x37652409, F=0x5
0, -9223372036854775808, 7,      40,     3088, 0x37652409, S=1,       42
0,         47, -9223372036854775808, 40,   88, 0x37652409, F=0x0
Encoder libvpx-vp9 [libvpx VP9]:
    Supported pixel formats: yuv420p yuva420p
Encoder vp9_qsv [VP9 video]:
    Supported pixel formats: nv12
`;

function followed(text: string) {
  const log = new DecodeLog({ container: 'matroska', streamIndex: 1, from: -Infinity, mayStartMidway: false });
  text.split('\n').forEach(log.take);
  return log;
}

test("ffmpeg's reports are understood", () => {
  expect(parseInput(LOG)).toMatchObject({
    ...{ container: 'matroska', duration: 64_500_000, start: -7000, streamCount: 3 },
    videos: [{ index: 1, codec: 'vp9', fps: 29.97, hasSideAlpha: true, end: 2_007_000 }],
    audios: [{ codec: 'opus' }],
  });
  expect(parseFrame(LOG)).toMatchObject({ width: 160, pixelAspect: 4 / 3, timestamp: 7000, transfer: 'arib-std-b67' });
  expect(parsePackets(LOG)).toEqual([
    { timestamp: 7000, duration: 40_000, isKey: true },
    { timestamp: 47_000, duration: 40_000, isKey: false },
  ]);
  expect(parseCodec(LOG)).toEqual({ name: 'libvpx-vp9', pixelFormats: ['yuv420p', 'yuva420p'] });
  expect(quoted(LOG)).toEqual(['[vp9] Invalid frame marker', '[dec:vp9] Decoding error: Invalid data']);
  expect(followed(LOG)).toMatchObject({ timestamps: [7000], damage: { after: 7000 } });
});

test('a packet that holds no picture is no damage, but one whose picture is broken is', () => {
  const empty = '[h264 @ 0x1] [error] no frame!\n[error] Error while decoding stream #0:0: Invalid data';
  expect(followed(empty).verdict).toEqual([]);
  expect(followed(`[h264 @ 0x1] [error] decode_slice_header error\n${empty}`).verdict).toHaveLength(3);
});

test('any report gives finite numbers or none', () => {
  const long = fc
    .constantFrom('[a @ 1] ', ' ', '1', '[', ', 1', ' s:1')
    .map((part) => `[info] Input #0, a\n${part.repeat(20_000)}`);
  fc.assert(
    fc.property(fc.oneof({ arbitrary: mutated(LOG), weight: 20 }, { arbitrary: long, weight: 1 }), (text) => {
      expect(numbersIn([parseInput(text), parseFrame(text), parsePackets(text)]).every(Number.isFinite)).toBe(true);
      expect([parseCodec(text).name.includes(' '), quoted(text).length <= 6]).toEqual([false, true]);
      expect(followed(text).verdict.length).toBeLessThan(12);
    }),
    runs(3000),
  );
});

test("none of the user's args is lost", () => {
  const words = fc.constantFrom(
    '-c:a',
    '-b:a:0',
    '-af',
    '-vf',
    '-crf',
    '-movflags',
    '-r',
    '-an',
    'x',
    '',
    '__proto__',
    '-constructor',
  );
  fc.assert(
    fc.property(fc.array(words), (args) => {
      const { video, sound } = splitArgs(args);
      expect([...video, ...sound].sort()).toEqual([...args].sort());
      const { rest, ...settings } = parseArgs(args);
      expect(Object.keys(settings).every((name) => name === 'filters' || name === 'rate')).toBe(true);
      if (Object.keys(settings).length === 0) expect(rest).toEqual(args);
    }),
    runs(1000),
  );
});

const word = (value: number) => String.fromCharCode(value >>> 24, (value >> 16) & 255, (value >> 8) & 255, value & 255);
const box = (type: string, content: string) => word(8 + content.length) + type + content;
const header = (type: string, at: number, value: number) => box(type, ('\0'.repeat(at) + word(value)).padEnd(40, '\0'));
const MOVIE = box(
  'moov',
  header('mvhd', 12, 600) + [900, 300].map((ticks) => box('trak', header('tkhd', 20, ticks))).join(''),
);

const CONTAINERS = {
  mov: box('ftyp', 'isom') + MOVIE + box('mdat', 'frames'),
  avi: `RIFF\x20\0\0\0AVI ${'x'.repeat(28)}`,
  mpegts: 'G'.padEnd(188, 'x').repeat(6),
  ogg: `${'OggS'.padEnd(26, '\0')}\x02\x09\x03${'x'.repeat(12)}`.repeat(2),
  gif: `GIF89a\x01\0\x01\0\x80\0\0rgbrgb!\xf9\x04abcd\0,\0\0\0\0\x01\0\x01\0\0\x02\x0c${'x'.repeat(12)}\0;`,
};

function reading(text: string) {
  const calls = { count: 0 };
  const read: ReadAt = async (into, position) => {
    expect(position >= 0 && ++calls.count < 1000).toBe(true);
    return bytesOf(text).subarray(position).copy(into);
  };
  return read;
}

test('containers tell where their index is, how long a track is, and whether they are whole', async () => {
  const { mov, ...others } = CONTAINERS;
  const late = box('ftyp', 'isom') + box('mdat', 'frames') + MOVIE;
  expect([await needsSeeking(reading(mov)), await needsSeeking(reading(late))]).toEqual([false, true]);
  expect([await trackEnd(reading(mov), 1), await trackEnd(reading(mov), 2)]).toEqual([500_000, undefined]);
  for (const [name, whole] of Object.entries(others))
    for (const text of [whole, whole.slice(0, -10)])
      expect(await isCutShort(name, reading(text), text.length), name).toBe(text !== whole);
});

test('any container gives an answer after a few reads', async () => {
  const files = fc.oneof(...Object.values(CONTAINERS).map(mutated));
  await fc.assert(
    fc.asyncProperty(files, async (text) => {
      expect(await needsSeeking(reading(text))).toBeTypeOf('boolean');
      expect(Number.isFinite((await trackEnd(reading(text), 1)) ?? 0)).toBe(true);
      for (const name of Object.keys(CONTAINERS))
        expect(await isCutShort(name, reading(text), text.length)).toBeTypeOf('boolean');
    }),
    runs(2000),
  );
});

test('a stream gives the bytes at any position', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.uint8Array({ maxLength: 60 }),
      fc.integer({ min: 1, max: 9 }),
      fc.nat(70),
      fc.nat(30),
      async (bytes, size, at, length) => {
        const [stream, into] = [new ByteStream(inChunks(Buffer.from(bytes), size)), new Uint8Array(length)];
        expect(into.subarray(0, await stream.read(into, at))).toEqual(bytes.subarray(at, at + length));
        expect(Buffer.concat(await collect(stream.chunks('consume'))).equals(bytes)).toBe(true);
      },
    ),
    runs(500),
  );
});
