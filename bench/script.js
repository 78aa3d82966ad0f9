// Records a sequence of OpenCV calls as data, which OpenCV.js and native OpenCV then both replay.

/** Stands where C++ takes an output. */
export const OUT = { out: true };
export const size = (width, height = width) => ({ size: [width, height] });
export const point = (x, y) => ({ point: [x, y] });
export const matrix = (rows, type = 'CV_64F') => ({ matrix: rows, type });
export const scalar = (...values) => matrix([0, 1, 2, 3].map((channel) => [values[channel] ?? values[0]]));
export const square = (side) => matrix(Array(side).fill(Array(side).fill(1)), 'CV_8U');

/** `describe` gets a stand-in for `cv`, whose functions return their first output, and one stand-in for each input. */
export function record(describe, inputs) {
  const steps = [];
  const cv = new Proxy(
    {},
    {
      get: (_, name) =>
        /^[A-Z]{2,}_/.test(name) ? { constant: name } : (...args) => ({ step: steps.push({ name, args }) - 1 }),
    },
  );
  const result = describe(cv, ...inputs.map((_, input) => ({ input })));
  return { steps, result: result.step };
}
