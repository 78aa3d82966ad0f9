// From the text in the editor to a graph.
import * as fusecv from '../src/index.js';

const SOURCE_NAME = 'pipeline.js';
/** The lines that come before the user's: two of the Function constructor, and the one that opens a scope. */
const LINES_BEFORE = 3;

/** Runs the code. `slider(name, value, least, most, step?)` makes a scalar input. */
export function build(code) {
  const frame = new fusecv.GMat('u8', 4);
  const sliders = new Map();
  function slider(name, value, least = 0, most = 255, step = most - least > 20 ? 1 : 0.01) {
    if (typeof name !== 'string' || name === 'frame' || ![value, least, most, step].every(Number.isFinite))
      throw new Error('slider takes a name other than "frame", a value, and the least and the most');
    if (!sliders.has(name)) sliders.set(name, { value, least, most, step, scalar: new fusecv.GScalar() });
    return sliders.get(name).scalar;
  }
  const scope = { ...fusecv, frame, slider };
  // In a block of its own, the code may reuse the name of an op.
  const result = new Function(...Object.keys(scope), `'use strict'; {\n${code}\n}\n//# sourceURL=${SOURCE_NAME}`)(
    ...Object.values(scope),
  );
  if (!(result instanceof fusecv.GMat)) throw new Error('The pipeline must return an image.');
  const inputs = { frame, ...Object.fromEntries([...sliders].map(([name, { scalar }]) => [name, scalar])) };
  return { result, inputs, sliders, computationOf: (image) => new fusecv.GComputation(inputs, { image }) };
}

/** An error's message without its place, and the user's line if it names one. */
export function explained(error) {
  const text = String(error?.message ?? error);
  const [, line] = /pipeline\.js:(\d+)/.exec(`${text} ${error?.stack}`) ?? [];
  return { message: text.replace(/ \(at [^\n]*\)$/, ''), line: line && Number(line) - LINES_BEFORE };
}

const stretchers = new Map();

/** Any Mat as `ImageData`. Other depths than `u8` are stretched to fill its range. */
export async function pictureOf(mat) {
  if (mat.depth === 'u8' && mat.channels !== 2) return mat.toImageData();
  if (!stretchers.has(mat.channels)) {
    const src = new fusecv.GMat(undefined, mat.channels);
    const bytes = fusecv.normalize(src, 0, 255, 'minmax', { depth: 'u8' });
    const picture = mat.channels === 2 ? fusecv.mixChannels(bytes, [0, 1, 1]) : bytes;
    stretchers.set(mat.channels, new fusecv.GComputation({ src }, { picture }));
  }
  return (await stretchers.get(mat.channels).apply({ src: mat })).picture.toImageData();
}
