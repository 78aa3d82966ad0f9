// The parts of the browser's video files that need no browser.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Outline } from '../../src/media/browser/outline.js';
import { SWATCH_YUV, swatchOf } from '../../src/media/browser/swatches.js';
import { described, largestGap, pattern, rawFrames, videoFolder } from '../support/ffmpeg.js';
import { leading, runs } from '../support/helpers.js';

const { made, saved } = videoFolder();

function outlineOf(bytes: Uint8Array, step: number) {
  const outline = new Outline();
  for (let at = 0; at < bytes.length; at += step) outline.feed(bytes.subarray(at, at + step), at);
  return { isCut: outline.isCutAt(bytes.length), indexIsLast: outline.indexIsLast };
}

const FILES = [
  readFileSync(made('a.mp4', `${pattern('32x32', 4)} -pix_fmt yuv420p`)),
  readFileSync(made('a.webm', `${pattern('32x32', 4)} -c:v libvpx -pix_fmt yuv420p -live 1`)),
];

test('a file is cut if it ends within frames, and not for what trails it', () => {
  const [mp4, webm] = FILES;
  expect([mp4, mp4.subarray(0, 100), webm, webm.subarray(0, -1)].map((bytes) => outlineOf(bytes, 7))).toEqual([
    { isCut: false, indexIsLast: true },
    { isCut: true, indexIsLast: true },
    { isCut: false, indexIsLast: false },
    { isCut: true, indexIsLast: false },
  ]);
  for (const file of FILES)
    for (const trailer of [Buffer.alloc(40), Buffer.from('written by a camera, with its maker')])
      expect(outlineOf(Buffer.concat([file, trailer]), 1000).isCut).toBe(false);
});

test('any bytes have an outline, which is the same however they arrive', () => {
  const edits = fc.array(fc.tuple(fc.nat(700), fc.constantFrom(0, 1, 8, 0x80, 0xa3, 0xff)), { maxLength: 40 });
  const edited = fc.tuple(fc.constantFrom(...FILES), edits, fc.nat(3000)).map(([file, changes, length]) => {
    const bytes = Uint8Array.from(file.subarray(0, length));
    for (const [at, byte] of changes) bytes[at] = byte;
    return bytes;
  });
  fc.assert(
    fc.property(fc.oneof(edited, fc.uint8Array({ maxLength: 200 })), fc.integer({ min: 1, max: 50 }), (bytes, step) => {
      expect(outlineOf(bytes, step)).toEqual(outlineOf(bytes, Infinity));
    }),
    runs(4000),
  );
});

/** VP8 and VP9 have no bare form that ffmpeg reads. */
function inIvf(codec: string, data: Uint8Array) {
  const header = Buffer.alloc(44);
  header.write(`DKIF\0\0 \0${codec.toUpperCase()}0`);
  [16, 20, 24].forEach((at) => header.writeUInt32LE(1, at));
  header.writeUInt32LE(data.length, 32);
  return Buffer.concat([header, data]);
}

test.each(
  leading(2, [
    ['avc', 48, 'h264'],
    ['vp9', 1080, 'ivf'],
    ['avc', 720, 'h264'],
    ['vp9', 48, 'ivf'],
    ['hevc', 48, 'hevc'],
    ['av1', 48, 'obu'],
    ['av1', 720, 'obu'],
    ['vp8', 48, 'ivf'],
  ] as const),
)('the swatch of %s for %d rows has its colour and its size, and takes tags', (codec, height, extension) => {
  const fileOf = (tags: object) => {
    const { data } = swatchOf(codec, height, tags)!;
    return saved(`swatch.${extension}`, extension === 'ivf' ? inIvf(codec, data) : data);
  };
  const { codedWidth, codedHeight } = swatchOf(codec, height, {})!.config;
  const [planes, lumas] = [rawFrames(fileOf({}), 'yuv420p'), codedWidth! * codedHeight!];
  expect(planes.length).toBe(1.5 * lumas);
  expect(largestGap([planes[0], planes[lumas], planes[1.25 * lumas]], SWATCH_YUV)).toBe(0);
  if (codec === 'vp8') return;
  const tags = { matrix: 'bt2020-ncl', fullRange: true, primaries: 'bt709', transfer: 'hlg' };
  expect(described(fileOf(tags))).toContain(codec === 'vp9' ? '(pc, bt2020nc' : '(pc, bt2020nc/bt709/arib-std-b67');
});
