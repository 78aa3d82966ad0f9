import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as f from '../../../src/index.js';
import { assertEquivalent } from '../../../src/testing.js';
import { BACKENDS, COMPILED_BACKEND, expectFailure, IN_BROWSER, noise, runs } from '../../support/helpers.js';
import { collect, flat, sleep } from '../../support/streams.js';
import { frameDescs } from './frame-descs.js';

const [image, frame] = [new f.GMat(), new f.GFrame()];
const passing = new f.GComputation({ frame }, { frame, again: frame });

const picture = (width: number, height: number, channels: 1 | 3 | 4 = 3): any =>
  new f.Mat({ width, height, depth: 'u8', channels }, noise(width * channels, height).data as Uint8Array);

/** The bytes of a frame without gaps, unrounded, from the standards' formulas. */
function exactBytes({ data, width, height, channels }: any, { format, matrix, range }: any): number[] {
  const [kr, kb] = matrix === 'bt601' ? [0.299, 0.114] : [0.2126, 0.0722];
  const yuvAt = (x: number, y: number) => {
    const [r, g, b] = [0, 1, 2].map((c) => data[(y * width + x) * channels + (channels === 1 ? 0 : c)] / 255);
    const luma = kr * r + (1 - kr - kb) * g + kb * b;
    const chroma = [(b - luma) / (1 - kb), (r - luma) / (1 - kr)].map(
      (c) => 128 + c * (range === 'full' ? 127.5 : 112),
    );
    return [range === 'full' ? 255 * luma : 16 + 219 * luma, ...chroma];
  };
  const plane = (component: number, across: number, down: number) => {
    const samples: number[] = [];
    for (let top = 0; top < height; top += down)
      for (let left = 0; left < width; left += across) {
        const block: number[] = [];
        for (let y = top; y < Math.min(top + down, height); y++)
          for (let x = left; x < Math.min(left + across, width); x++) block.push(yuvAt(x, y)[component]);
        samples.push(Math.min(block.reduce((a, b) => a + b) / block.length, 255));
      }
    return samples;
  };
  const [u, v] = [1, 2].map((c) => plane(c, format === 'i444' ? 1 : 2, format === 'i444' || format === 'i422' ? 1 : 2));
  return [...plane(0, 1, 1), ...(format === 'nv12' ? u.flatMap((each, at) => [each, v[at]]) : [...u, ...v])];
}

const worstError = (made: f.YuvFrame, source: unknown) =>
  Math.max(...exactBytes(source, made).map((exact, at) => Math.abs(made.data[at] - exact)));

describe.each(BACKENDS)('on %s', (backend) => {
  test('toFrame follows the standards at any size', () =>
    fc.assert(
      fc.asyncProperty(frameDescs, fc.constantFrom(1, 3, 4), async (desc, channels) => {
        const { width, height, format, matrix, range } = desc;
        const source = picture(width, height, channels);
        const made = await f.evaluate(f.toFrame(source, format, { matrix, range }), { backend, fallback: false });
        expect(made).toBeInstanceOf(f.YuvFrame);
        expect(made).toMatchObject(desc);
        expect(worstError(made, source)).toBeLessThan(0.52);
      }),
      runs(IN_BROWSER ? 40 : 120),
    ));

  test('a frame among the inputs comes out as a copy without gaps, and RGBA as a Mat', async () => {
    const layout = [
      { offset: 20, stride: 5 },
      { offset: 1, stride: 6 },
    ];
    const data = Uint8Array.from({ length: 40 }, (_, at) => at);
    const desc = { width: 3, height: 3, format: 'nv12', matrix: 'bt709', range: 'full' } as const;
    const pending = passing.apply({ frame: { ...desc, layout, data } }, { backend });
    data.fill(0);
    const results = await pending;
    expect(results.frame).toMatchObject(desc);
    expect([...results.frame.data]).toEqual([20, 21, 22, 25, 26, 27, 30, 31, 32, 1, 2, 3, 4, 7, 8, 9, 10]);
    expect(results.again).toEqual(results.frame);
    expect(results.again.data.buffer).not.toBe(results.frame.data.buffer);
    const rgba = picture(5, 2, 4);
    expect((await passing.apply({ frame: rgba }, { backend })).frame).toEqual(rgba);
  });

  test('one build serves even sizes and one odd ones, in run and runSync, and fills a target', async () => {
    let builds = 0;
    const counted = f.defineOp({
      name: 'counted',
      args: { src: f.arg.image },
      define: ({ src }) => (builds++, src.value),
    });
    const pipeline = new f.GComputation({ image }, { out: f.toFrame(counted(image) as any, 'i420') });
    using compiled = await pipeline.compile({ image: { depth: 'u8', channels: 3 } }, { backend });
    const kept = await compiled.run({ image: picture(40, 34) });
    for (const [width, height] of [
      [41, 33],
      [40, 34],
      [40, 34],
      [37, 39],
      [66, 32],
    ]) {
      const source = picture(width, height).clone();
      source.data.reverse();
      const target = new f.YuvFrame({ width, height, format: 'i420' });
      expect(compiled.runSync({ image: source }, { into: { out: target } }).out).toBe(target);
      expect(worstError(target, source)).toBeLessThan(0.52);
      expect((await compiled.run({ image: source })).out.data).toEqual(target.data);
    }
    expect(builds).toBe(2);
    expect(worstError(kept.out, picture(40, 34))).toBeLessThan(0.52);
  });

  test('a frame may be made before or after a size that only the run knows', async () => {
    const gray = new f.GMat('u8', 1);
    const cut = f.crop(
      gray,
      f.derive([f.countNonZero(gray)], () => ({ x: 1, y: 0, width: 3, height: 1 })),
    );
    const [early, late] = [gray, cut].map((each) => f.toFrame(each, 'nv12', { range: 'full' }));
    const target = new f.YuvFrame({ width: 4, height: 3, format: 'nv12', range: 'full' });
    const results = await new f.GComputation({ gray }, { early, late, back: f.fromFrame(late, 'gray') }).apply(
      { gray: flat(9) },
      { backend, into: { early: target } },
    );
    expect([...target.data]).toEqual([...flat(9).data, ...flat(128, 4, 2).data]);
    expect([...results.late.data]).toEqual([9, 9, 9, 128, 128, 128, 128]);
    expect([...results.back.data]).toEqual([9, 9, 9]);
  });

  test('a stream gives frames, from a slow branch too', async () => {
    const gray = new f.GMat('u8', 1);
    const [now, slow] = [gray, f.desync(gray)].map((each) => f.toFrame(each, 'i420', { range: 'full' }));
    const lagged: number[][] = [];
    let count = 0;
    async function* levels() {
      for (; lagged.length < 2; await sleep(1)) yield flat(count++ % 256);
    }
    const results = [];
    for await (const result of new f.GComputation({ gray }, { now, slow }).stream({ gray: levels() }, { backend })) {
      results.push(result);
      if (result.desynced.slow) lagged.push([result.outputs.slow.data[0], result.desynced.slow.index % 256]);
    }
    expect(results.map(({ outputs }) => outputs.now.data[0])).toEqual(results.map(({ index }) => index % 256));
    for (const [level, index] of lagged) expect(level).toBe(index);
    const frames = results.slice(0, 2).map(({ outputs }) => outputs.now);
    expect((await collect(passing.stream({ frame: frames }, { backend }))).map(({ outputs }) => outputs.frame)).toEqual(
      frames,
    );
  });
});

test('backends agree on frames that are made within a graph', () => {
  const rgb = f.gaussianBlur(f.fromFrame(frame, 'rgb'), 3);
  const [nv12, i422] = [f.toFrame(rgb, 'nv12'), f.toFrame(rgb, 'i422', { matrix: 'bt709' })];
  const pipeline = new f.GComputation({ frame }, { nv12, back: f.fromFrame(i422, 'rgba') });
  return assertEquivalent(pipeline, { backends: [COMPILED_BACKEND], numRuns: runs(20).numRuns });
});

test('wrong sources, options and targets are refused', async () => {
  const make = f.toFrame as any;
  await expectFailure(() => make(new f.GMat('f32'), 'i420'), 'type_mismatch', /toFrame: src must be u8x1.*f32/);
  await expectFailure(() => make(image, 'yuyv'), 'invalid_argument', /format must be one of "nv12"/);
  await expectFailure(() => make(image, 'i420', { matrix: 'bt2020' }), 'invalid_argument', /matrix/);
  await expectFailure(() => make(image, 'i420', { order: 'bgr' }), 'unknown_option', /order/);
  await expectFailure(() => make(frame, 'i420'), 'invalid_argument', /see fromFrame/);
  const pipeline = new f.GComputation({ image }, { out: make(image, 'i420'), other: image.map(() => 1) });
  const apply = (into: any, source: any = flat(1)) => pipeline.apply({ image: source }, { into });
  const pairs = new f.Mat({ width: 2, height: 2, depth: 'u8', channels: 2 });
  await expectFailure(() => apply({}, pairs), 'type_mismatch', /u8x2/);
  const desc = { width: 4, height: 3, format: 'i420' } as const;
  await expectFailure(() => apply({ out: new f.YuvFrame({ ...desc, width: 5 }) }), 'size_mismatch', /into "out"/);
  await expectFailure(() => apply({ out: new f.YuvFrame({ ...desc, range: 'full' }) }), 'type_mismatch', /limited/);
  await expectFailure(() => apply({ out: flat(0) }), 'invalid_argument', /into "out".format/);
  await expectFailure(() => apply({ other: new f.YuvFrame(desc) }), 'type_mismatch', /must be a YUV frame/);
  await expectFailure(
    () => passing.apply({ frame: picture(4, 3, 4) }, { into: { frame: new f.YuvFrame(desc) } }),
    'type_mismatch',
    /RGBA, as its input came/,
  );
});
