// Whole panoramas on one thread, beside native OpenCV's Stitcher with its defaults.
import { convertScaleAbs, evaluate, gaussianBlur, Mat, remap, resize } from 'fusecv';
import { stitch } from 'fusecv/stitching';
import { sampleViews } from '../examples/panorama-sample.js';
import { timeNative } from './native.js';
import { figure, tableHead, tableRow } from './report.js';
import { median } from './timing.js';

/** Rectangles of all sizes and colours, which give keypoints everywhere and never repeat. */
function wallOf(width, height) {
  let state = 1;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const wall = new Mat({ width, height, depth: 'u8', channels: 3 });
  for (let count = 0; count < (width * height) / 120; count++) {
    const [across, down] = [0, 1].map(() => 3 + (random() * width) / Math.sqrt(10 + 2 * count));
    const [left, top, level] = [Math.floor(random() * width), Math.floor(random() * height), 20 + 140 * random()];
    const colour = [0, 1, 2].map(() => level + 50 * random());
    for (let y = top; y < top + down; y++)
      for (let x = left; x < left + across; x++) wall.data.set(colour, 3 * ((y % height) * width + (x % width)));
  }
  return gaussianBlur(wall, 3);
}

const exposureOf = (index) => ({ alpha: 0.85 + 0.1 * (index % 4) });

/** A level camera within a cylinder of that wall, turning by `step` degrees. Each sees 53. */
async function turning(count, step, width, height) {
  const wall = await evaluate(wallOf(4000, 600));
  const radius = wall.width / (2 * Math.PI);
  const [mapX, mapY] = [0, 1].map(() => new Mat({ width, height, depth: 'f32', channels: 1 }));
  const views = [];
  for (let index = 0; index < count; index++) {
    for (let x = 0; x < width; x++) {
      const angle = Math.atan(x / width - 0.5);
      for (let y = 0; y < height; y++) {
        mapX.data[y * width + x] = radius * (angle + (index * step * Math.PI) / 180);
        mapY.data[y * width + x] = wall.height / 2 + (radius * Math.cos(angle) * (y - height / 2)) / width;
      }
    }
    views.push(await evaluate(convertScaleAbs(remap(wall, mapX, mapY, { border: 'wrap' }), exposureOf(index))));
  }
  return views;
}

async function scans() {
  const page = await evaluate(resize(wallOf(1000, 700), { width: 2000 }));
  return [0, 800].flatMap((x) => [0, 500].map((y) => page.roi({ x, y, width: 1200, height: 900 }).clone()));
}

const CASES = {
  'the sample photograph, 2 rows': { images: async () => (await sampleViews()).toSpliced(3, 1) },
  'a row': { images: () => turning(4, 30, 1280, 960) },
  'large photographs': { images: () => turning(2, 30, 2816, 2112) },
  // At many other sizes, one native build or another takes ten times as long over this.
  'a full circle': { images: () => turning(10, 36, 512, 384) },
  scans: { images: scans, mode: 'scans' },
};

/** A panorama that is much smaller than ours lacks a photograph, and its time does not count. */
function nativeMs(images, mode, { width, height }) {
  const python = `
cv2.ocl.setUseOpenCL(False)
def stitched(images):
    cv2.setRNGSeed(1)
    status, panorama = cv2.Stitcher_create(cv2.Stitcher_${mode.toUpperCase()}).stitch(images)
    assert status == 0 and panorama.shape[0] * panorama.shape[1] > ${0.85 * width * height}, "OpenCV left a photograph out"
stitched(np.split(a, ${images.length}))`;
  const [{ width: side, height: rows }] = images;
  const data = Buffer.concat(images.map((image) => image.data));
  try {
    return timeNative(python, [{ width: side, height: rows * images.length, depth: 'u8', channels: 3, data }]);
  } catch {
    return undefined;
  }
}

export async function reportStitching() {
  console.log(
    `\n## Stitching on one thread, ms\n\n${tableHead(['', 'images', 'first call', 'fusecv', 'native', 'vs native'])}`,
  );
  for (const [name, { images: make, mode = 'panorama' }] of Object.entries(CASES)) {
    const [images, times] = [await make(), []];
    let result;
    while (times.length < 4) {
      const start = performance.now();
      result = await stitch(images, { mode, backend: 'wasm', threads: 1 });
      times.push(performance.now() - start);
    }
    if (result.unplaced.length > 0 || result.rms > images[0].width / 500)
      throw new Error(`${name} was not joined as it should be`);
    const [ours, native] = [median(times.slice(1)), nativeMs(images, mode, result.panorama)];
    const sizes = `${images.length} of ${images[0].width}x${images[0].height}`;
    console.log(tableRow([name, sizes, ...[times[0], ours, native, native / ours].map(figure)]));
  }
}
