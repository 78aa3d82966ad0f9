// From the text in the editor to a graph.
import { transform } from 'sucrase';
import * as fusecv from '../../src/index.js';
import * as infer from '../../src/infer-browser.js';
import * as linalg from '../../src/linalg.js';
import { ENTRY_POINTS } from '../entry-points.js';

const SOURCE_NAME = 'pipeline.ts';
const FORM = 'export default new GComputation({ frame }, { result })';

const ports = new WeakMap();

/** A computation does not tell its inputs and outputs, so the one that programs get notes them. */
class GComputation extends fusecv.GComputation {
  constructor(inputs, outputs) {
    super(inputs, outputs);
    ports.set(this, { inputs: { ...inputs }, outputs: { ...outputs } });
  }
}

function loadModel() {
  throw new Error('The playground cannot load a model, since it has no ONNX Runtime.');
}

const MODULES = {
  fusecv: { ...fusecv, GComputation },
  'fusecv/infer': { ...infer, loadModel },
  'fusecv/linalg': linalg,
};

function moduleNamed(name) {
  if (!ENTRY_POINTS.includes(name))
    throw new Error(
      `The playground cannot import '${name}'. It has ${ENTRY_POINTS.map((each) => `'${each}'`).join(', ')}.`,
    );
  return new Proxy(
    { ...MODULES[name], __esModule: true, then: undefined },
    {
      get(exports, key) {
        if (typeof key === 'symbol' || key in exports) return exports[key];
        throw new Error(`'${name}' has no export named ${key}.`);
      },
    },
  );
}

/** Sucrase keeps each line where it is, so a stack names the lines of the editor. */
async function exportsOf(text) {
  const { code } = transform(text, { transforms: ['typescript', 'imports'], disableESTransforms: true });
  const exports = {};
  await (0, eval)(`(async function (exports, require) {${code}\n})\n//# sourceURL=${SOURCE_NAME}`)(
    exports,
    moduleNamed,
  );
  return exports;
}

function sliderOf(name, given = {}) {
  // Nearly every argument may be 1.
  const { value = Math.min(Math.max(1, given?.min ?? 1), given?.max ?? Infinity), ...range } = { ...given };
  const { min = Math.min(0, value), max = Math.max(255, value), ...rest } = range;
  const { step = max - min > 20 && [value, min].every(Number.isInteger) ? 1 : 0.01, ...unknown } = rest;
  const isSound = [value, min, max, step].every(Number.isFinite) && min <= value && value <= max && step > 0;
  if (typeof given !== 'object' || !isSound || Object.keys(unknown).length > 0)
    throw new Error(`sliders.${name} takes the numbers { value, min, max, step }, with the value from min to max.`);
  return { name, value, min, max, step };
}

/** The values that a program gives its own inputs. */
function fixedOf(others, given = {}) {
  const stray = Object.keys(given ?? {}).find((name) => !Object.hasOwn(others, name));
  if (stray !== undefined) throw new Error(`inputs.${stray} must name an input of the pipeline, other than frame.`);
  return { ...given };
}

function slidersOf(scalars, given = {}) {
  for (const [name, { kind }] of Object.entries(scalars))
    if (kind !== 'scalar')
      throw new Error(
        `The playground has nothing for the input ${name}. Give it a value: export const inputs = { ${name}: … }`,
      );
  const stray = Object.keys(given ?? {}).find((name) => !Object.hasOwn(scalars, name));
  if (stray !== undefined)
    throw new Error(`sliders.${stray} must name a GScalar input of the pipeline that is not in inputs.`);
  const ranges = new Map(Object.entries(given ?? {}));
  return Object.keys(scalars).map((name) => sliderOf(name, ranges.get(name)));
}

/** Runs a module. `images` names the outputs that can be shown as pictures. */
export async function loadProgram(text) {
  const exports = await exportsOf(text);
  const computation = await exports.default;
  if (!ports.has(computation)) throw new Error(`The program must export a pipeline, as in: ${FORM}`);
  const { inputs, outputs } = ports.get(computation);
  const { frame, ...others } = inputs;
  if (!['image', 'frame'].includes(frame?.kind))
    throw new Error(`The pipeline must have an image input named frame, as in: ${FORM}`);
  const images = Object.keys(outputs).filter((name) => outputs[name].kind === 'image');
  const fixed = fixedOf(others, exports.inputs);
  const scalars = Object.fromEntries(Object.entries(others).filter(([name]) => !Object.hasOwn(fixed, name)));
  return { computation, inputs, outputs, images, fixed, sliders: slidersOf(scalars, exports.sliders) };
}

/** An error's message without its place, and the user's line if it names one. */
export function explained(error) {
  const text = String(error?.message ?? error);
  const [, line = error?.loc?.line] = /pipeline\.ts:(\d+)/.exec(`${text} ${error?.cause?.stack} ${error?.stack}`) ?? [];
  return { message: text.replace(/ \((at [^\n]*|\d+:\d+)\)$/, ''), line };
}
