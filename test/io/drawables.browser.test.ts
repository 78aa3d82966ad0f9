// Sources that are shown otherwise than they are stored, or have nothing to show.
import { BufferTarget, Mp4OutputFormat, Output, Quality, VideoSample, VideoSampleSource } from 'mediabunny';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { readVideoElement, writeCanvas } from '../../src/browser.js';
import { add, fromFrame, GComputation, GFrame, GMat, Mat } from '../../src/index.js';
import { pixelsOn, watchGl } from '../support/gl.js';
import { expectFailure } from '../support/helpers.js';
import { collect } from '../support/streams.js';

const image = new GMat('u8', 4);
const copying = new GComputation({ image }, { out: add(image, 0) });

/** The quarters of a grey picture of 64x48, in reading order. */
const [A, B, C, D] = [40, 100, 160, 220];

function quartered(init: object = {}) {
  const data = new Uint8Array(64 * 48 * 1.5).fill(128);
  for (let at = 0; at < 64 * 48; at++) data[at] = [A, B, C, D][((at >> 5) & 1) + (at < 64 * 24 ? 0 : 2)];
  const colorSpace = { matrix: 'bt709', fullRange: true, primaries: 'bt709', transfer: 'iec61966-2-1' } as const;
  const stored = new VideoFrame(data, { format: 'I420', codedWidth: 64, codedHeight: 48, timestamp: 0, colorSpace });
  const frame = new VideoFrame(stored, init);
  stored.close();
  onTestFinished(() => frame.close());
  return frame;
}

/** The size, and the level near each corner. */
function cornersOf({ width, height, data }: { width: number; height: number; data: ArrayLike<number> }) {
  const levelAt = (x: number, y: number) => 20 * Math.round(data[4 * (y * width + x)] / 20);
  return [width, height, ...[2, height - 3].flatMap((y) => [levelAt(2, y), levelAt(width - 3, y)])];
}

/** A `<video>` whose pixels are 3:2, turned by `rotation`. */
async function videoOf(rotation: 0 | 90 | 180, displayWidth = 96) {
  const output = new Output({ format: new Mp4OutputFormat(), target: new BufferTarget() });
  const source = new VideoSampleSource({ codec: 'vp9', quality: new Quality({ bitrate: 1e6 }) });
  output.addVideoTrack(source, { rotation });
  await output.start();
  const sample = new VideoSample(quartered({ displayWidth, displayHeight: 48, duration: 1e6 }));
  // A video of one frame has ended as soon as it is loaded.
  for (const second of [0, 1]) {
    sample.setTimestamp(second);
    await source.add(sample);
  }
  sample.close();
  await output.finalize();
  const src = URL.createObjectURL(new Blob([output.target.buffer!]));
  const video = Object.assign(document.createElement('video'), { muted: true, preload: 'auto', src });
  await new Promise((loaded) => (video.onloadeddata = loaded));
  await vi.waitFor(() => new VideoFrame(video).close(), { timeout: 60_000, interval: 10 });
  return video;
}

const withoutRotation = () => vi.spyOn(VideoFrame.prototype as any, 'rotation', 'get').mockReturnValue(undefined);

/** Has `new VideoFrame(video)` give what `make` does. */
function framesOfVideosAre(make: (video: HTMLVideoElement, Real: typeof VideoFrame) => VideoFrame) {
  const construct = (Real: any, [source, init]: any[]) =>
    source instanceof HTMLVideoElement ? make(source, Real) : new Real(source, init);
  vi.stubGlobal('VideoFrame', new Proxy(VideoFrame, { construct }));
}

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

describe.each(['webgl', 'wasm'] as const)('on %s', (backend) => {
  /** After a run on other pixels, which a failed upload would leave. */
  async function expectShown(source: any, expected: number[]) {
    const [width, height] = expected;
    const compiled = await copying.compile({ image: { width, height } }, { backend });
    await compiled.run({ image: new Mat({ width, height, depth: 'u8', channels: 4 }) });
    expect(cornersOf(compiled.runSync({ image: source }).out)).toEqual(expected);
    compiled.dispose();
    const [{ outputs }] = await collect(copying.stream({ image: [source.clone?.() ?? source] }, { backend }));
    expect(cornersOf(outputs.out)).toEqual(expected);
  }

  test.each([
    [{ displayWidth: 86, displayHeight: 48 }, [86, 48, A, B, C, D]],
    [{ displayWidth: 32, displayHeight: 24 }, [32, 24, A, B, C, D]],
    [{ visibleRect: { x: 32, y: 0, width: 32, height: 48 } }, [32, 48, B, B, D, D]],
    [
      { visibleRect: { x: 0, y: 24, width: 64, height: 24 }, displayWidth: 64, displayHeight: 48 },
      [64, 48, C, D, C, D],
    ],
    [{ rotation: 90 }, [48, 64, C, A, D, B]],
    [{ rotation: 90, displayWidth: 48, displayHeight: 64 }, [64, 48, C, A, D, B]],
    [{ rotation: 180, flip: true }, [64, 48, C, D, A, B]],
  ])('a frame with %j comes as it is shown', (init, expected) => expectShown(quartered(init), expected));

  test('a frame is cropped in a browser that would draw all of it', async () => {
    const cropped = quartered({ visibleRect: { x: 32, y: 0, width: 32, height: 48 } });
    const whole = quartered();
    withoutRotation();
    const ignoringCrop = (owner: any, name: string) => {
      const real = owner[name];
      vi.spyOn(owner, name).mockImplementation(function (this: unknown, ...args: any[]) {
        return real.apply(
          this,
          args.map((arg) => (arg instanceof VideoFrame ? whole : arg)),
        );
      });
    };
    ignoringCrop(OffscreenCanvasRenderingContext2D.prototype, 'drawImage');
    ignoringCrop(WebGL2RenderingContext.prototype, 'texSubImage2D');
    await expectShown(cropped, [32, 48, B, B, D, D]);
  });

  test('an anamorphic video comes as it is shown', async () => expectShown(await videoOf(0), [96, 48, A, B, C, D]));

  test.each([
    [90, 96, [48, 96, C, A, D, B]],
    [180, 64, [64, 48, D, C, B, A]],
  ] as const)('so does one turned by %d, where its frames are as stored', async (rotation, width, expected) => {
    const [video, stored] = [await videoOf(rotation, width), quartered()];
    withoutRotation();
    framesOfVideosAre(() => stored.clone());
    await expectShown(video, [...expected]);
    for await (const { outputs } of copying.stream({ image: readVideoElement(video) }, { backend })) {
      expect(cornersOf(outputs.out)).toEqual(expected);
      break;
    }
  });

  test('a source that is not ready, or was closed or resized while borrowed, is an error', async () => {
    const compiled = await copying.compile({ image: { width: 64, height: 48 } }, { backend });
    const canvas = Object.assign(document.createElement('canvas'), { width: 64, height: 48 });
    const loading = Object.assign(new Image(), { src: canvas.toDataURL() });
    await loading.decode();
    // Until the new picture arrives, it has the size and the pixels of the old one.
    loading.src = URL.createObjectURL(new Blob([]));
    await expectFailure(() => compiled.runSync({ image: loading }), 'invalid_data', /not loaded yet/);

    // These runs wait for the planes of another input.
    const [frame, planes] = [quartered(), new GFrame()];
    const waiting = new GComputation({ image, planes }, { out: add(image, fromFrame(planes, 'rgba')) });
    const [closed, resized] = [frame, canvas].map((source) =>
      waiting.apply({ image: source, planes: quartered() }, { backend, borrow: true }),
    );
    frame.close();
    canvas.width = 80;
    await Promise.all([
      expectFailure(() => closed, 'invalid_data', /was closed/),
      expectFailure(() => resized, 'size_mismatch', /64x48.*80x48/),
    ]);

    const video = await videoOf(0, 64);
    framesOfVideosAre(() => {
      throw new DOMException('Invalid source state', 'InvalidStateError');
    });
    await expectFailure(() => compiled.run({ image: video }), 'invalid_data', /not loaded yet/);
    compiled.dispose();
  });

  if (backend === 'webgl')
    test('an upload that the context refuses is made again from pixels', async () => {
      const { texSubImage2D } = WebGL2RenderingContext.prototype as any;
      vi.spyOn(WebGL2RenderingContext.prototype, 'texSubImage2D').mockImplementation(function (
        this: unknown,
        ...args: any[]
      ) {
        if (args.at(-1) instanceof VideoFrame) args[1] = -1;
        texSubImage2D.apply(this, args);
      });
      await expectShown(quartered(), [64, 48, A, B, C, D]);
    });
});

test('frames that are turned, cropped or stretched reach WebGL without passing through the CPU', async () => {
  const counts = watchGl();
  for (const init of [
    { rotation: 90 },
    { displayWidth: 32, displayHeight: 24 },
    { visibleRect: { x: 0, y: 0, width: 64, height: 40 } },
  ])
    await copying.apply({ image: quartered(init) }, { backend: 'webgl' });
  expect(counts.getImageData).toBe(0);
});

test('readVideoElement waits for a video that says it is ready too soon', async () => {
  const video = await videoOf(0);
  let isReady = false;
  framesOfVideosAre((source, Real) => {
    if (isReady) return new Real(source);
    isReady = true;
    throw new DOMException('Invalid source state', 'InvalidStateError');
  });
  const canvas = new OffscreenCanvas(1, 1);
  const frames = readVideoElement(video)[Symbol.asyncIterator]();
  await writeCanvas(canvas, [(await frames.next()).value]);
  await frames.return!();
  expect(cornersOf({ width: canvas.width, height: canvas.height, data: pixelsOn(canvas) })).toEqual([
    96,
    48,
    A,
    B,
    C,
    D,
  ]);
});
