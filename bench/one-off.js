// One op on one image, as a program that never names a graph calls it. Each contestant allocates its result.
import { canny, cvtColor, dilate, evaluate, gaussianBlur, resize, threshold } from 'fusecv';
import { imagesAt } from './images.js';
import { cv } from './opencv-js.js';
import { figure, meansOf, tableHead, tableRow } from './report.js';
import { mediansInTurn } from './timing.js';
import { verify } from './verify.js';

const SQUARE = cv.Mat.ones(3, 3, cv.CV_8U);

/** The kind of image, the call in fusecv, the call in OpenCV.js, and the tolerance. */
const CALLS = {
  threshold: ['u8x1', (a) => threshold(a, 99, 255, 'binary'), (a, b) => cv.threshold(a, b, 99, 255, cv.THRESH_BINARY)],
  cvtColor: ['u8x4', (a) => cvtColor(a, 'gray'), (a, b) => cv.cvtColor(a, b, cv.COLOR_RGBA2GRAY)],
  gaussianBlur: ['u8x4', (a) => gaussianBlur(a, 5), (a, b) => cv.GaussianBlur(a, b, new cv.Size(5, 5), 0)],
  dilate: ['u8x1', (a) => dilate(a, 3), (a, b) => cv.dilate(a, b, SQUARE)],
  resize: ['u8x4', (a) => resize(a, { width: 400, height: 300 }), (a, b) => cv.resize(a, b, new cv.Size(400, 300)), 1],
  canny: ['u8x1', (a) => canny(a, 50, 150), (a, b) => cv.Canny(a, b, 50, 150)],
};

const COLUMNS = {
  fusecv: (row) => row.fusecv,
  'OpenCV.js': (row) => row.opencv,
  'vs OpenCV.js': (row) => row.opencv / row.fusecv,
};

/** The result is read in place, unless `use` copies it. */
function inOpenCv(call, { width, height, channels, data }, use) {
  const [source, result] = [new cv.Mat(height, width, cv[`CV_8UC${channels}`]), new cv.Mat()];
  source.data.set(data);
  call(source, result);
  const used = use?.(result.data);
  for (const mat of [source, result]) mat.delete();
  return used;
}

export async function reportOneOff(isChosen) {
  console.log(`\n## One op by evaluate at 640x480, ms a call\n\n${tableHead(['', ...Object.keys(COLUMNS)])}`);
  const imageOf = await imagesAt(640, 480);
  const rows = [];
  for (const name of Object.keys(CALLS).filter(isChosen)) {
    const [kind, op, call, tolerance = 0] = CALLS[name];
    const image = imageOf(kind, 0);
    const once = () => evaluate(op(image), { backend: 'wasm', threads: 1 });
    verify(
      'fusecv',
      (await once()).data,
      inOpenCv(call, image, (data) => data.slice()),
      tolerance,
    );
    const [fusecv, opencv] = await mediansInTurn([once, () => inOpenCv(call, image)]);
    rows.push({ fusecv, opencv });
    console.log(tableRow([name, ...Object.values(COLUMNS).map((of) => figure(of(rows.at(-1))))]));
  }
  console.log(meansOf(rows, COLUMNS));
}
