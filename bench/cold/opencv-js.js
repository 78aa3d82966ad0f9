// Prints the milliseconds of the import, and of the first edge map after it. The RGBA pixels come on standard input.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const [width, height] = [640, 480];
const data = new Uint8Array(readFileSync(0));

const start = performance.now();
const cv = createRequire(import.meta.url)('@techstark/opencv-js');
await new Promise((resolve) => (cv.Mat ? resolve() : (cv.onRuntimeInitialized = resolve)));
const imported = performance.now();
const [frame, gray, soft, edges] = [
  cv.matFromImageData({ width, height, data }),
  new cv.Mat(),
  new cv.Mat(),
  new cv.Mat(),
];
cv.cvtColor(frame, gray, cv.COLOR_RGBA2GRAY);
cv.GaussianBlur(gray, soft, new cv.Size(5, 5), 0);
cv.Canny(soft, edges, 50, 150);
const times = [imported - start, performance.now() - imported];
console.log(JSON.stringify({ times, sum: edges.data.reduce((sum, each) => sum + each, 0) }));
