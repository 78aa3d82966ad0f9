import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { GComputation, GMat, Mat, toFrame, YuvFrame } from '../../src/index.js';
import { readVideo, writeVideo } from '../../src/node.js';
import { described, ffmpeg, largestGap, rawFrames, videoFolder } from '../support/ffmpeg.js';
import { expectFailure, leading, longTest } from '../support/helpers.js';
import { collect, countingSource, flat } from '../support/streams.js';

const { at, made } = videoFolder();
const RED = [200, 50, 40];

const solid = (colour: number[], width = 64, height = 64) =>
  new Mat(
    { width, height, depth: 'u8', channels: colour.length as 3 },
    Uint8Array.from({ length: width * height * colour.length }, (_, index) => colour[index % colour.length]),
  );

describe('colours', () => {
  const yuv = new YuvFrame({ width: 64, height: 64, format: 'i420', matrix: 'bt709', range: 'full' });
  [81, 106, 203].forEach((level, plane) => yuv.planes[plane].data.fill(level));

  test("a stream's frames are stored as they are, with their tags and times", async () => {
    const rgb = new GMat('u8', 3);
    const frame = toFrame(rgb, 'i420', { matrix: 'bt709', range: 'full' });
    const pipeline = new GComputation({ rgb }, { rgb, frame });
    const sources = [0, 40_000, 120_000].map((timestamp) => Object.assign(solid(RED), { timestamp }));
    const path = at('frames.mkv');
    await writeVideo(path, pipeline.stream({ rgb: sources }), { output: 'frame', codec: 'ffv1' });
    expect(described(path)).toMatch(/yuv420p\(pc, bt709/);
    const read = await collect(readVideo(path, { format: 'i420' }));
    expect(read.map(({ timestamp }) => timestamp)).toEqual([0, 40_000, 120_000]);
    expect(read[2].data).toEqual(yuv.data);
    await expectFailure(() => writeVideo(path, pipeline.stream({ rgb: sources })), 'invalid_argument', /must name one/);
  });

  test.each(
    leading(1, [
      ['mp4', '-vf hflip -r 10', /yuv420p\(tv, bt709[,)]/],
      ['mp4', '-c:v libx265', /hevc.*\(tv, bt709[,)]/],
      ['mp4', '-c:v mpeg4', /mpeg4.*smpte170m/],
      ['mkv', '-c:v mpeg2video', /\(tv, bt709[,)].*30 fps/],
      ['mov', '-c:v prores_ks', /yuv422p10le\(.*bt709/],
      ['webm', '-c:v libvpx -colorspace bt709', /smpte170m/],
      ['avi', '-c:v rawvideo', /rawvideo/],
      ['mov', '-c:v mjpeg', /\(pc, bt470bg/],
      ['mp4', '-vf format=yuv420p', /\(tv, bt709[,)]/],
      ['mp4', '-color_range pc -colorspace bt470bg -s 32x32', /\(pc, bt470bg.*32x32/],
      ['mp4', '-pix_fmt yuv420p10le', /yuv420p10le\(tv, bt709[,)]/],
      ['mp4', '-filter_complex [0:v]crop=33:33[out] -map [out] -pix_fmt yuv444p', /33x33/],
      ['mp4', '-vf crop=33:33', /yuv444p.*33x33/],
    ] as const),
  )('%s with %s', async (extension, args, tags) => {
    for (const frame of /mjpeg|libvpx|mpeg2|format=/.test(args) ? [solid(RED), yuv] : [solid(RED)]) {
      const path = at(`colour.${extension}`);
      await writeVideo(path, Array(6).fill(frame), { args: args.split(' ') });
      const pixels = rawFrames(path, 'rgb24');
      expect(largestGap(RED, pixels)).toBeLessThanOrEqual(4);
      if (args.includes('-r')) expect(pixels.length).toBe(2 * 64 * 64 * 3);
      if (frame !== yuv) expect(described(path)).toMatch(tags);
    }
  });

  test.each(
    leading(1, [
      ['webm', 'libvpx', 128],
      ['webm', undefined, 128],
      ['mov', 'prores_ks', 128],
      ['mp4', undefined, 255],
    ] as const),
  )('%s with the codec %s gives alpha %i for 128', async (extension, codec, alpha) => {
    await writeVideo(at(`alpha.${extension}`), [solid([...RED, 128], 33, 17)], { codec });
    const [frame] = await collect(readVideo(at(`alpha.${extension}`)));
    expect(largestGap([...RED, alpha], frame.data)).toBeLessThanOrEqual(3);
  });

  longTest('opaque frames get no alpha channel', async () => {
    await writeVideo(at('opaque.webm'), [solid([...RED, 255])]);
    expect(described(at('opaque.webm'))).not.toMatch(/alpha/i);
  });

  longTest("the cause of an encoder's failure is quoted", async () => {
    const writing = () => writeVideo(at('bad.mp4'), countingSource().frames, { args: ['-preset', 'nonesuch'] });
    await expectFailure(writing, 'io', /invalid preset 'nonesuch'/);
  });
});

describe('GIF', () => {
  /** In hundredths of a second, from each graphic control extension. */
  const delaysOf = (path: string) =>
    [...readFileSync(path, 'latin1').matchAll(/!\xf9.[^]([^])([^])/g)].map(
      ([, low, high]) => low.charCodeAt(0) + 256 * high.charCodeAt(0),
    );

  test('each frame keeps its colours and its time', async () => {
    const colours = [[100, 100, 100], RED, [100, 100, 100], [3, 77, 201]];
    const times = [0, 30_000, 530_000, 600_000];
    await writeVideo(
      at('a.gif'),
      colours.map((colour, index) => Object.assign(solid(colour, 8, 8), { timestamp: times[index] })),
    );
    expect(
      largestGap(
        colours.flatMap((colour) => [...solid(colour, 8, 8).data]),
        rawFrames(at('a.gif'), 'rgb24'),
      ),
    ).toBeLessThanOrEqual(1);
    expect(delaysOf(at('a.gif'))).toEqual([3, 50, 7, 20]);
  });

  longTest.each([30, 60])('a second at %i frames lasts a second in a browser', async (fps) => {
    await writeVideo(
      at('fast.gif'),
      Array.from({ length: fps }, (_, level) => flat(level)),
      { fps },
    );
    const delays = delaysOf(at('fast.gif'));
    expect(Math.min(...delays)).toBeGreaterThanOrEqual(2);
    expect(Math.abs(delays.reduce((sum, delay) => sum + delay) - 100)).toBeLessThanOrEqual(1);
  });

  longTest('what is transparent stays so, and does not show the frame before', async () => {
    const frames = [0, 1].map((clear) => {
      const frame = solid([...RED, 255], 2, 1);
      frame.data[4 * clear + 3] = 0;
      return frame;
    });
    await writeVideo(at('clear.gif'), frames);
    expect([...rawFrames(at('clear.gif'), 'rgba')].filter((_, index) => index % 4 === 3)).toEqual([0, 255, 255, 0]);
  });
});

describe('sound', () => {
  /** Silent but for a tone from 1.2 to 1.4 seconds. */
  const talkie = (name: string, options = '') =>
    made(
      name,
      `-f lavfi -i testsrc2=s=32x32:d=2 -f lavfi -i aevalsrc=between(t\\,1.2\\,1.4)*sin(4000*t):d=3${options}`,
    );
  const heard = (path: string) => {
    const samples = new Int8Array(ffmpeg(`-i ${path} -af aresample=8000:async=1:first_pts=0 -f s8 -`));
    return { onset: samples.findIndex((sample) => sample > 40) / 8000, length: samples.length / 8000 };
  };

  test.each(
    leading(1, [
      ['in.mp4', 'out.mp4', 1, /Audio: aac/],
      ['in.mp4', 'out.webm', 1, /Audio: opus/],
      ['in.mp4', 'in.mp4', 0, /Audio: aac/],
      ['in.ts', 'out.mp4', 1, /Audio: aac/],
      ['in.mkv', 'out.avi', 0, /Audio: /],
    ] as const),
  )('from %s to %s, from second %i, it keeps in step and ends with the frames', async (from, to, start, codec) => {
    const audio = talkie(from, from === 'in.mkv' ? ' -c:a flac -output_ts_offset 5' : '');
    const count = await writeVideo(at(to), readVideo(audio, { start: 1e6 * start }), { audio });
    const { onset, length } = heard(at(to));
    expect([count, rawFrames(at(to), 'gray').length / 1024]).toEqual([50 - 25 * start, 50 - 25 * start]);
    expect(Math.abs(onset - (1.2 - start))).toBeLessThan(0.03);
    expect(Math.abs(length - (2 - start))).toBeLessThan(0.08);
    expect(described(at(to))).toMatch(codec);
  });

  longTest('short sound does not cut the frames, and args reach the sound and the container', async () => {
    const audio = made('short.wav', '-f lavfi -i sine=d=0.2');
    const args = ['-vf', 'hflip', '-ar', '16000', '-movflags', 'faststart', '-metadata', 'title=Kept'];
    await writeVideo(at('long.mp4'), Array(30).fill(flat(9, 32, 32)), { audio, args });
    const bytes = readFileSync(at('long.mp4'));
    expect([rawFrames(at('long.mp4'), 'gray').length, bytes.indexOf('moov') < bytes.indexOf('mdat')]).toEqual([
      30 * 1024,
      true,
    ]);
    expect(described(at('long.mp4'))).toMatch(/Kept[^]*16000 Hz/);
  });

  longTest('a silent source gives a silent video, and a mistake is found before any frame is taken', async () => {
    await writeVideo(at('silent.mp4'), [flat(9, 32, 32)]);
    await writeVideo(at('still.mp4'), [flat(9, 32, 32)], { audio: at('silent.mp4') });
    expect(described(at('still.mp4'))).not.toContain('Audio');
    const { frames, counts } = countingSource();
    const options = { audio: talkie('in.mp4'), args: ['-c:a', 'nonesuch'] };
    await expectFailure(() => writeVideo(at('no.mp4'), frames, options), 'io', /nonesuch/);
    expect(counts.made).toBe(0);
    await expectFailure(() => writeVideo(at('no.mp4'), [], { audio: at('absent.mp3') }), 'io', /absent\.mp3.*ENOENT/);
    await expectFailure(() => writeVideo(at('no.gif'), [], options), 'invalid_argument', /has no sound/);
  });
});

describe('a signal to the whole process group, as from a terminal', () => {
  async function interrupted(prelude: string, signal: NodeJS.Signals, name = 'out.mp4') {
    const folder = mkdtempSync(at('stopped-'));
    const script = `import { writeVideo } from 'fusecv/node';
      let isStopped = false;
      ${prelude};
      await writeVideo(process.argv[1], (async function* () {
        for (let count = 0; !isStopped; count++) {
          if (count === 200) console.log('going');
          if (count >= 200) await new Promise((done) => setTimeout(done, 10));
          yield { width: 64, height: 48, depth: 'u8', channels: 1, data: new Uint8Array(64 * 48) };
        }
      })());`;
    const args = ['--input-type=module', '-e', script, join(folder, name)];
    const child = spawn(process.execPath, args, { detached: true, stdio: ['ignore', 'pipe', 'inherit'] });
    await once(child.stdout, 'data');
    process.kill(-child.pid!, signal);
    const [code, ending] = await once(child, 'exit');
    return { status: ending ?? code, files: readdirSync(folder), path: join(folder, name) };
  }

  test('ends the program, and leaves no file', async () => {
    expect(await interrupted('', 'SIGINT')).toMatchObject({ status: 'SIGINT', files: [] });
  });

  test('lets a program that ends its frames keep them', async () => {
    const { path, ...rest } = await interrupted("process.once('SIGINT', () => (isStopped = true))", 'SIGINT');
    expect(rest).toEqual({ status: 0, files: ['out.mp4'] });
    expect(rawFrames(path, 'gray').length).toBeGreaterThan(200 * 64 * 48);
  });

  const POLITE = `process.on('SIGINT', function own() {
    if (process.listenerCount('SIGINT') === 1) process.off('SIGINT', own).kill(process.pid, 'SIGINT');
  })`;

  longTest.each([
    ['SIGTERM', '', 'SIGTERM'],
    ['SIGINT', "process.on('SIGINT', () => process.exit(3))", 3],
    ['SIGINT', POLITE, 'SIGINT'],
  ] as const)('%s leaves no file with the handler %j', async (signal, prelude, status) => {
    expect(await interrupted(prelude, signal, 'out.y4m')).toMatchObject({ status, files: [] });
  });

  longTest('ends a loop that writes images, whenever it comes', async () => {
    const loop = `const { writeImage } = await import('fusecv/node');
      for (let count = 0; ; count++) {
        await writeImage(process.argv[1], { width: 1, height: 1, depth: 'u8', channels: 1, data: new Uint8Array(1) });
        if (count === 20) console.log('going');
        if (count === 5000) process.exit(9);
      }`;
    for (let trial = 0; trial < 3; trial++)
      expect(await interrupted(loop, 'SIGINT', 'out.png')).toMatchObject({ status: 'SIGINT', files: ['out.png'] });
  });

  test('is not listened for after the work', async () => {
    const counts = () => ['SIGINT', 'SIGTERM', 'SIGHUP', 'exit'].map((name) => process.listenerCount(name));
    const before = counts();
    await writeVideo(at('done.y4m'), [flat(0)]);
    expect(counts()).toEqual(before);
  });
});
