import { describe, expect, test } from 'vitest';
import { convertTo, cvtColor, GComputation, GMat } from '../../src/index.js';
import { expectFailure } from '../support/helpers.js';

const PIXELS = [255, 0, 0, 255, 0, 255, 0, 255, 0, 0, 255, 255, 9, 9, 9, 255];
const imageData = () => new ImageData(Uint8ClampedArray.from(PIXELS), 2, 2);

function canvasOf<T extends HTMLCanvasElement | OffscreenCanvas>(canvas: T): T {
  Object.assign(canvas, { width: 2, height: 2 });
  (canvas.getContext('2d') as any).putImageData(imageData(), 0, 0);
  return canvas;
}

const frame = new GMat('u8', 4);
const gray = cvtColor(frame, 'rgba2gray');
const pipeline = new GComputation(
  { frame },
  { gray, bgr: cvtColor(frame, 'rgba2bgr'), same: frame, floats: convertTo(gray, 'f32') },
);

describe.each(['wasm', 'webgl'] as const)('on %s', (backend) => {
  test('ImageData and canvas image sources are inputs, with row 0 at the top', async () => {
    const element = canvasOf(document.createElement('canvas'));
    const image = Object.assign(new Image(50, 50), { src: element.toDataURL() });
    await image.decode();
    const video = new VideoFrame(element, { timestamp: 0 });
    for (const source of [
      imageData(),
      element,
      canvasOf(new OffscreenCanvas(1, 1)),
      await createImageBitmap(element),
      image,
      video,
    ]) {
      expect([...(await pipeline.apply({ frame: source }, { backend })).gray.data]).toEqual([76, 150, 29, 9]);
    }
    video.close();
  });

  test('canvases and ImageData are targets', async () => {
    const into = { gray: document.createElement('canvas'), bgr: new OffscreenCanvas(9, 9), same: new ImageData(2, 2) };
    const results = await pipeline.apply({ frame: imageData() }, { backend, into });
    const shown = (canvas: any) => [canvas.width, ...canvas.getContext('2d').getImageData(0, 0, 1, 1).data];
    expect(results.gray).toBe(into.gray);
    expect([shown(into.gray), shown(into.bgr), [...into.same.data]]).toEqual([
      [2, 76, 76, 76, 255],
      [2, 0, 0, 255, 255],
      PIXELS,
    ]);
  });
});

test('sources without pixels and canvases that cannot be filled are named', async () => {
  const closed = await createImageBitmap(imageData());
  closed.close();
  for (const source of [new Image(), closed])
    await expectFailure(() => pipeline.apply({ frame: source }), 'invalid_data', /input "frame" has no pixels/);
  const taken = new OffscreenCanvas(2, 2);
  taken.getContext('bitmaprenderer');
  await expectFailure(
    () => pipeline.apply({ frame: imageData() }, { into: { gray: taken } }),
    'invalid_argument',
    /cannot give a 2D context/,
  );
  await expectFailure(
    () => pipeline.apply({ frame: imageData() }, { into: { floats: new OffscreenCanvas(2, 2) as any } }),
    'type_mismatch',
    /u8x1, u8x3 or u8x4, but is f32x1/,
  );
});
