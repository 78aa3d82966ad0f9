// ONNX Runtime's web build in Chromium, and the example with its real model, which npm has to fetch.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readImage, readVideo, writeVideo } from '../../src/node.js';
import { collect } from '../support/streams.js';
import { serveFolder } from '../support/vite-page.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Of Debian's opencv-doc. Where that is not installed, the tests that need a face are listed as skipped. */
const PHOTO = '/usr/share/doc/opencv-doc/examples/data/messi5.jpg';
const withFace = test.runIf(existsSync(PHOTO));
const FACE = { x: 240, y: 114 };
const isFace = (x: number, y: number) => Math.hypot(x - FACE.x, y - FACE.y) < 8;

/** The mean step from pixel to pixel around a point, in RGBA of the photograph's width. */
function detailAt(data: ArrayLike<number>, { x, y }: typeof FACE) {
  const steps = Array.from({ length: 400 }, (_, at) => 4 * (548 * (y - 10 + Math.floor(at / 20)) + x - 10 + (at % 20)));
  return steps.reduce((sum, at) => sum + Math.abs(data[at] - data[at + 4]), 0) / steps.length;
}

const SHIRT = { x: 230, y: 160 };
const expectOnlyFaceBlurred = (data: ArrayLike<number>) =>
  expect([detailAt(data, FACE) < 2, detailAt(data, SHIRT) > 8]).toEqual([true, true]);

function blur(input: string, output: string) {
  const { status, stdout } = spawnSync(process.execPath, ['examples/faces/blur.js', input, join(folder, output)], {
    encoding: 'utf8',
  });
  const rows = stdout
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(',').map(Number));
  expect(status).toBe(0);
  return rows.map(([frame, x, y, width, height]) => [frame, isFace(x + width / 2, y + height / 2)]);
}

withFace('the example blurs the face in a photograph, and in the frames of a video that have one', async () => {
  const photo = await readImage(PHOTO, { channels: 4, depth: 'u8' });
  expect(detailAt(photo.data, FACE)).toBeGreaterThan(6);
  expect(blur(PHOTO, 'out.png')).toEqual([[0, true]]);
  expectOnlyFaceBlurred((await readImage(join(folder, 'out.png'), { channels: 4 })).data);

  const blank = photo.clone();
  blank.data.fill(255);
  await writeVideo(join(folder, 'in.y4m'), [photo, blank, photo]);
  expect(blur(join(folder, 'in.y4m'), 'out.y4m')).toEqual([
    [0, true],
    [2, true],
  ]);
  expectOnlyFaceBlurred((await collect(readVideo(join(folder, 'out.y4m'))))[2].data);
});

describe('in a page', () => {
  let served: Awaited<ReturnType<typeof serveFolder>>;
  beforeAll(async () => void (served = await serveFolder('examples/faces')), 120_000);
  afterAll(() => served.close());

  async function faceIn(source: string) {
    const status = served.page.locator('[role=status]', { hasText: new RegExp(`^Failed|^1 face at .* in ${source}`) });
    const text = (await status.textContent({ timeout: 200_000 }))!;
    expect(text).toMatch(/^1 face/);
    const [x, y] = /at (\d+), (\d+)/.exec(text)!.slice(1).map(Number);
    expect([isFace(x, y), served.problems]).toEqual([true, []]);
  }

  withFace('it finds the face in a camera that shows the photograph, and in its file', async () => {
    const { page, url } = served;
    await page.addInitScript(
      (address) => {
        navigator.mediaDevices.getUserMedia = async () => {
          const photo = await createImageBitmap(await (await fetch(address)).blob());
          const canvas = Object.assign(document.createElement('canvas'), { width: photo.width, height: photo.height });
          setInterval(() => canvas.getContext('2d')!.drawImage(photo, 0, 0), 300);
          canvas.getContext('2d');
          return canvas.captureStream();
        };
      },
      `data:image/jpeg;base64,${readFileSync(PHOTO, 'base64')}`,
    );
    await page.goto(url);
    await faceIn('the camera');
    await page.setInputFiles('input', PHOTO);
    await faceIn('messi5.jpg');
    const shown = await page.evaluate(() => document.querySelector('canvas')!.toDataURL());
    expectOnlyFaceBlurred((await readImage(Buffer.from(shown.split(',')[1], 'base64'), { channels: 4 })).data);
  });

  test("on ONNX Runtime's WebGPU device, tensors are never read back", async () => {
    const page = await served.page.context().browser()!.newPage();
    await page.route('**/blank', (route) => route.fulfill({ contentType: 'text/html', body: '<p>' }));
    await page.goto(`${served.url}blank`);
    const app = `/@fs/${join(process.cwd(), 'test/infer/webgpu-app.js')}`;
    expect(await page.evaluate(`import(${JSON.stringify(app)}).then((app) => app.report())`)).toEqual({
      backends: ['webgpu'],
      readBacks: 0,
      areImagesRight: true,
      mean: [51, 52, 53],
      places: { dims: [1, 1, 5, 7], type: 'BigInt64Array' },
      regions: 2,
      refusal: 'invalid_data',
    });
  });
});
