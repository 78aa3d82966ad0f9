import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  readCamera,
  readTrack,
  readVideo,
  readVideoElement,
  writeCanvas,
  writeTrack,
  writeVideo,
} from '../../src/browser.js';
import * as f from '../../src/index.js';
import { newContext, pixelsOn, watchGl } from '../support/gl.js';
import { expectFailure, noise, pipelineOf, runWith } from '../support/helpers.js';
import { collect, collectUntilFailure, countingSource, flat, sleep } from '../support/streams.js';
import { greys, isClosed } from '../support/video-frames.js';

const RGBA = noise(1, 1, 'u8', 4);
const { pipeline: inverted } = pipelineOf([RGBA], (a) => f.bitwiseNot(f.cvtColor(a, 'rgba2gray')));

/** Passes frames on, and keeps them to see whether they were closed. */
async function* noting(source: AsyncIterable<VideoFrame> | Iterable<VideoFrame>, seen: VideoFrame[], most = Infinity) {
  for await (const frame of source) {
    seen.push(frame);
    yield frame;
    if (seen.length === most) return;
  }
}

afterEach(() => void vi.unstubAllGlobals());

describe.each(['webgl', 'wasm'] as const)('on %s', (backend) => {
  const frame = new f.GFrame();
  const converting = new f.GComputation({ frame }, { out: f.fromFrame(frame, 'rgba') });

  test('a GFrame is an output for a VideoFrame, a canvas and a file', async () => {
    const data = noise(24, 1).data as Uint8Array;
    const video = new VideoFrame(data, { format: 'NV12', codedWidth: 4, codedHeight: 4, timestamp: 77 });
    const passing = new f.GComputation({ frame }, { frame, time: f.timestamp(frame) });
    const pending = passing.apply({ frame: video }, { backend });
    video.close();
    expect(await pending).toMatchObject({ frame: { format: 'nv12', data }, time: [77] });

    const colour = [200, 50, 40, 255];
    const tinted = new f.GComputation(
      { frame },
      { out: f.toFrame(f.fill(f.fromFrame(frame, 'rgba'), colour), 'i420') },
    );
    const stream = () => tinted.stream({ frame: greys(2) }, { backend });
    const gapOn = (source: any) =>
      Math.max(...Array.from(pixelsOn(source, 16, 8), (level, at) => Math.abs(level - colour[at % 4])));
    const canvas = new OffscreenCanvas(1, 1);
    expect(await writeCanvas(canvas, stream())).toBe(2);
    expect(gapOn(canvas)).toBeLessThanOrEqual(2);
    const decoded = await collect(readVideo(await writeVideo(stream(), { container: 'webm' })));
    const gaps = decoded.map(gapOn);
    for (const each of decoded) each.close();
    expect(gaps.map((gap) => gap <= 6)).toEqual([true, true]);
  });

  test.each([
    ['NV12', 'bt709', true],
    ['I420', 'smpte170m', false],
  ] as const)('a %s VideoFrame gives its visible part, by its own colours', async (format, matrix, fullRange) => {
    const coded = new f.YuvFrame(
      { width: 32, height: 16, format: format.toLowerCase() as any },
      noise(768, 1).data as Uint8Array,
    );
    const visibleRect = { x: 2, y: 4, width: 27, height: 9 };
    const video = new VideoFrame(coded.data, {
      format,
      codedWidth: 32,
      codedHeight: 16,
      visibleRect,
      timestamp: 0,
      colorSpace: { matrix, fullRange },
    });
    const running = converting.apply({ frame: video }, { backend });
    video.close();
    const whole = {
      ...coded,
      matrix: matrix === 'bt709' ? matrix : 'bt601',
      range: fullRange ? 'full' : 'limited',
    } as const;
    const { out } = await converting.apply({ frame: whole }, { backend: 'reference' });
    expect((await running).out).toEqual(await runWith([out], (a) => f.crop(a, visibleRect), { backend: 'reference' }));
  });

  test('a frame that is rotated, or has no format, comes as the browser shows it', async () => {
    const plain = new VideoFrame(noise(6, 4, 'u8', 4).data, {
      format: 'RGBX',
      codedWidth: 6,
      codedHeight: 4,
      timestamp: 0,
    });
    const turned = new VideoFrame(plain, { rotation: 90 } as any);
    const hidden = new VideoFrame(new Uint8Array(36).fill(128), {
      format: 'I420',
      codedWidth: 6,
      codedHeight: 4,
      timestamp: 0,
    });
    const format = vi.spyOn(VideoFrame.prototype, 'format', 'get').mockReturnValue(null);
    onTestFinished(() => format.mockRestore());
    for (const video of [turned, hidden]) {
      const shown = pixelsOn(video, video.displayWidth, video.displayHeight);
      const { out } = await converting.apply({ frame: video }, { backend });
      expect([out.width, out.data.filter((_, index) => index % 4 < 3)]).toEqual([
        video.displayWidth,
        shown.filter((_, index) => index % 4 < 3),
      ]);
      const [{ outputs }] = await collect(
        pipelineOf([RGBA], (a) => f.add(a, 0)).pipeline.stream({ in0: [video] }, { backend }),
      );
      expect(Math.max(...shown.map((value, index) => Math.abs(value - outputs.out.data[index])))).toBeLessThanOrEqual(
        video === hidden ? 1 : 0,
      );
    }
    plain.close();
  });

  test('every VideoFrame is closed on success, drop, error and abort', async () => {
    const controller = new AbortController();
    const wrong = pipelineOf([flat(0)], (a) => f.add(a, 1)).pipeline;
    for (const [pipeline, options] of [
      [inverted, {}],
      [inverted, { drop: 'oldest' }],
      [wrong, {}],
      [inverted, { signal: controller.signal, queue: 6 }],
    ] as const) {
      const seen: VideoFrame[] = [];
      const stream = pipeline.stream({ in0: noting(greys(30), seen) }, { backend, ...options });
      if ('signal' in options) await stream.next().then(() => controller.abort());
      await collectUntilFailure(stream);
      expect([seen.length > 0, seen.filter((each) => !isClosed(each))]).toEqual([true, []]);
    }
  });
});

test('on WebGL a frame goes from the camera to the canvas without a read-back', async () => {
  const [canvas, seen, clones] = [document.createElement('canvas'), [] as VideoFrame[], [] as VideoFrame[]];
  async function* camera() {
    for await (const frame of noting(readCamera({ video: { width: 160, height: 120 } }), seen, 5)) {
      // A camera has few buffers, and a clone keeps one.
      if (seen.length === 5) clones.push(frame.clone());
      yield frame;
    }
  }
  const counts = watchGl();
  expect(await writeCanvas(canvas, inverted.stream({ in0: camera() }, { backend: 'webgl' }))).toBe(5);
  f.BufferPool.default.trim();
  expect(counts).toMatchObject({ readPixels: 0, getImageData: 0, live: 0, fences: 0 });
  const { out } = await inverted.apply({ in0: clones[0] }, { backend: 'webgl' });
  expect([canvas.width, new Set(out.data).size > 2, seen.every(isClosed)]).toEqual([160, true, true]);
  expect(pixelsOn(canvas).filter((_, index) => index % 4 === 1)).toEqual(out.data);
  for (const clone of clones) clone.close();
});

test("the canvas of the caller's context is drawn on directly", async () => {
  const [canvas, image] = [new OffscreenCanvas(1, 1), noise(7, 5, 'u8', 3)];
  const gl = canvas.getContext('webgl2', { preserveDrawingBuffer: true })!;
  await runWith([image], (a) => f.add(a, 0), { gl, into: { out: canvas } });
  expect(pixelsOn(canvas).filter((_, index) => index % 4 < 3)).toEqual(image.data);
});

test('the next frame is uploaded while the GPU finishes one', async () => {
  const counts = watchGl();
  const { pipeline } = pipelineOf([flat(0)], (a) => ({ blurred: f.gaussianBlur(a, 9), sum: f.sum(a) }));
  const fences: number[] = [];
  const frames = Array.from({ length: 12 }, (_, index) => flat(index, 512, 512));
  const gl = newContext();
  const upload = gl.texSubImage2D.bind(gl) as any;
  gl.texSubImage2D = (...args: any[]) => (fences.push(counts.fences), upload(...args));
  const results = await collect(pipeline.stream({ in0: frames }, { gl }));
  expect(results.map(({ outputs }) => [outputs.blurred.data[0], outputs.sum[0] / 512 ** 2])).toEqual(
    frames.map((_, index) => [index, index]),
  );
  expect(Math.max(...fences)).toBe(1);
});

test('a lost context ends the stream, after the finished frames', async () => {
  const gl = newContext();
  const { counts, frames } = countingSource(
    Infinity,
    (index) => index === 8 && gl.getExtension('WEBGL_lose_context')!.loseContext(),
  );
  const { items, error } = await collectUntilFailure(
    pipelineOf([flat(0)], (a) => f.add(a, 1)).pipeline.stream({ in0: frames }, { gl }),
  );
  expect(items.map(({ outputs }) => outputs.out.data[0])).toEqual(items.map((_, index) => index + 1));
  expect([items.length > 2, error.code, counts.open, counts.isStopped]).toEqual([true, 'context_lost', 0, true]);
});

describe.each([
  ['with', []],
  ['without', ['MediaStreamTrackProcessor', 'MediaStreamTrackGenerator']],
])('%s processors and generators of tracks', (_, missing) => {
  const hide = () => missing.forEach((name) => vi.stubGlobal(name, undefined));

  test('the camera gives frames in order, and goes off with the loop', async () => {
    hide();
    const spy = vi.spyOn(navigator.mediaDevices, 'getUserMedia');
    const results = await collect(
      inverted.stream({ in0: noting(readCamera(), [], 4) }, { backend: 'wasm', drop: 'oldest' }),
    );
    const times = results.map(({ timestamp }) => timestamp);
    expect([results.at(-1)!.index, times]).toEqual([3, [...new Set(times)].sort((a, b) => a - b)]);
    expect((await spy.mock.results[0].value).getTracks()[0].readyState).toBe('ended');
    spy.mockRestore();
  });

  test('results become a track, which a <video> plays, and stopping it stops the source', async () => {
    hide();
    const { counts, frames } = countingSource(Infinity, () => sleep(20));
    const bright = pipelineOf([flat(0)], (a) => f.repeat(f.fill(a, 200), 16, 16)).pipeline;
    const { track, done } = writeTrack(bright.stream({ in0: frames }, { backend: 'webgl' }));
    const video = Object.assign(document.createElement('video'), { muted: true, srcObject: new MediaStream([track]) });
    void video.play();
    for (const source of [readTrack(track), readVideoElement(video)]) {
      const [{ outputs }] = await collect(inverted.stream({ in0: noting(source, [], 1) }, { backend: 'wasm' }));
      expect([outputs.out.width, Math.abs(outputs.out.data[0] - 55) <= 2]).toEqual([64, true]);
    }
    const rest = collect(inverted.stream({ in0: readTrack(track) }, { backend: 'wasm' }));
    await sleep(100);
    track.stop();
    await rest;
    expect([(await done) > 1, counts.open, counts.isStopped]).toEqual([true, 0, true]);
  });
});

test('a camera that is refused, and things that are not sources, are explained', async () => {
  await expectFailure(
    () => collect(readCamera({ video: { deviceId: { exact: 'none' } } })),
    'source_failed',
    /camera did not start/,
  );
  await expectFailure(() => readTrack(new MediaStream()), 'invalid_argument', /video track/);
  await expectFailure(() => readVideoElement(document.body as any), 'invalid_argument', /<video>/);
  const broken = Object.assign(document.createElement('video'), {
    src: URL.createObjectURL(new Blob(['not a video'])),
  });
  await expectFailure(() => collect(readVideoElement(broken)), 'source_failed', /the video failed/);
  await expectFailure(
    () => writeCanvas(document.createElement('canvas'), [noise(2, 2, 'f32')]),
    'type_mismatch',
    /u8x1, u8x3 or u8x4/,
  );
});
