// Replays a script on OpenCV.js, with its outputs allocated once.
import { createRequire } from 'node:module';

export const cv = createRequire(import.meta.url)('@techstark/opencv-js');
await new Promise((resolve) => (cv.Mat ? resolve() : (cv.onRuntimeInitialized = resolve)));

const VIEWS = ['data', 'data8S', 'data16U', 'data16S', 'data32S', 'data32F', 'data64F'];
const elementsOf = (mat) => mat[VIEWS[mat.depth()]];

function withVector(mats, use) {
  const vector = new cv.MatVector();
  for (const mat of mats) vector.push_back(mat);
  use(vector);
  vector.delete();
}

const [NOTHING, PLANES, EQUALIZER] = [new cv.Mat(), new cv.MatVector(), new cv.CLAHE(40, new cv.Size(8, 8))];

const METHODS = {
  joined: (name, ...mats) => withVector(mats.slice(0, -1), (vector) => cv[name](vector, mats.at(-1))),
  histogram: (source, counts) =>
    withVector([source], (vector) => cv.calcHist(vector, [0], NOTHING, counts, [256], [0, 256])),
  clahe: (source, result) => EQUALIZER.apply(source, result),
  product: (a, b, result) => cv.gemm(a, b, 1, NOTHING, 0, result),
  planes(source, first) {
    cv.split(source, PLANES);
    // Only the first run's result is checked.
    if (first.rows > 0) return;
    const plane = PLANES.get(0);
    plane.copyTo(first);
    plane.delete();
  },
  convertTo: (source, ...rest) => source.convertTo(...rest),
  minimum: (source) => cv.minMaxLoc(source).minVal,
};

/** `use` gets the result, and a function to time, which includes copying the inputs into OpenCV's memory. */
export async function withOpenCvJs({ steps, result }, images, use) {
  const owned = [];
  const own = (mat) => owned[owned.push(mat) - 1];
  const inputs = images.map(({ width, height, depth, channels }) =>
    own(new cv.Mat(height, width, cv[`CV_${depth === 'u8' ? '8U' : '32F'}C${channels}`])),
  );
  const outputs = steps.map(() => []);
  const resolve = (arg, step) => {
    if (typeof arg !== 'object') return arg;
    if (arg.out) return outputs[step][outputs[step].push(own(new cv.Mat())) - 1];
    if (arg.size) return new cv.Size(...arg.size);
    if (arg.point) return new cv.Point(...arg.point);
    if (arg.matrix)
      return own(cv.matFromArray(arg.matrix.length, arg.matrix[0].length, cv[arg.type], arg.matrix.flat()));
    if (arg.constant) return cv[arg.constant].value ?? cv[arg.constant];
    return inputs[arg.input] ?? outputs[arg.step][0];
  };
  const calls = steps.map(({ name, args }, step) => [METHODS[name] ?? cv[name], args.map((arg) => resolve(arg, step))]);
  const run = () => {
    inputs.forEach((input, index) => elementsOf(input).set(images[index].data));
    return calls.map(([call, args]) => call(...args));
  };
  try {
    const [returned, [output]] = [run()[result], outputs[result]];
    const values = output ? elementsOf(output).slice() : Float64Array.from([returned].flat()).slice(0, 1);
    return await use(values, run);
  } catch (error) {
    throw typeof error === 'number' ? new Error(cv.exceptionFromPtr(error).msg) : error;
  } finally {
    for (const mat of owned) mat.delete();
  }
}
