// Checks what a caller passes to compile and run against what the graph declares, before any work starts.
import { checkNumbers, checkRecord, invalid, isObject, plural, show, tagOf } from '../core/check.js';
import { mapValues, times } from '../core/collections.js';
import { checkDesc, descOf, sameFormat, sameSize, showDesc, showFormat, type MatDesc } from '../core/desc.js';
import { FuseError, mismatch, type FuseErrorCode } from '../core/errors.js';
import { checkMat, cloneMat, copyPixels, type Mat } from '../core/mat.js';
import type { InputPort } from '../graph/graph.js';
import { browserDesc, browserPixels, canvasWriter, isCanvas } from '../io/canvas.js';
import type { ValueId } from '../ir/forms.js';
import type { Plan, Port } from '../ir/plan.js';
import type { Meta } from '../ir/stage.js';

function checkNames(code: FuseErrorCode, noun: string, given: Record<string, unknown>, ports: readonly Port[]): void {
  const unknown = Object.keys(given).find((name) => !ports.some((port) => port.name === name));
  if (unknown === undefined) return;
  const known = ports.map(({ name }) => show(name)).join(', ') || 'none';
  throw new FuseError(code, `there is no ${noun} ${show(unknown)}; the ${noun}s are ${known}`);
}

function required(given: Record<string, unknown>, name: string): unknown {
  if (Object.hasOwn(given, name) && given[name] !== undefined) return given[name];
  throw new FuseError('missing_input', `input ${show(name)} is missing`);
}

/** The full desc of each image input. */
export function bindDescs(ports: readonly InputPort[], descs: unknown): Map<string, MatDesc> {
  const given = checkRecord('the inputs', descs);
  checkNames('unknown_input', 'input', given, ports);
  const images = ports.filter(({ kind }) => kind === 'image');
  return new Map(images.map((port) => [port.name, bindDesc(port, required(given, port.name))]));
}

function bindDesc({ name, depth, channels }: InputPort, value: unknown): MatDesc {
  const subject = `input ${show(name)}`;
  if (!isObject(value)) throw invalid(subject, 'an image or its desc', value);
  const described = browserDesc(subject, value) ?? value;
  const { width, height } = described;
  const desc = checkDesc(subject, {
    width,
    height,
    depth: described.depth ?? depth,
    channels: described.channels ?? channels,
  });
  const declared = { depth: depth ?? desc.depth, channels: channels ?? desc.channels };
  if (sameFormat(desc, declared)) return desc;
  throw mismatch('type_mismatch', subject, `${showFormat(declared)} like its placeholder`, showFormat(desc));
}

function bindImage(subject: string, value: unknown, expected: MatDesc): Mat {
  if (!isObject(value)) throw invalid(subject, 'an image', value);
  const desc = browserDesc(subject, value);
  const mat = checkMat(subject, desc ? { ...desc, data: browserPixels(subject, value, desc) } : value);
  if (sameFormat(mat, expected) && sameSize(mat, expected)) return mat;
  const code = sameFormat(mat, expected) ? 'size_mismatch' : 'type_mismatch';
  throw mismatch(code, subject, `${showDesc(expected)} as compiled`, showDesc(mat));
}

function bindInput(subject: string, value: unknown, meta: Meta): unknown {
  if (meta.kind === 'image') return bindImage(subject, value, meta);
  if (meta.kind === 'array' && !Array.isArray(value)) throw invalid(subject, 'an array', value);
  if (meta.kind !== 'scalar') return meta.kind === 'array' ? [...(value as unknown[])] : value;
  const numbers = checkNumbers(subject, value);
  if (numbers.length === 1 || numbers.length === meta.channels)
    return times(meta.channels, (channel) => numbers[channel] ?? numbers[0]);
  throw mismatch('type_mismatch', subject, `${plural(meta.channels, 'number')} like its placeholder`, show(value));
}

/** A Mat for each image input, a `number[]` for each scalar, and other values as they are. */
export function bindInputs({ inputs: ports, values }: Plan, inputs: unknown): Map<ValueId, unknown> {
  const given = checkRecord('the inputs', inputs);
  checkNames('unknown_input', 'input', given, ports);
  return new Map(
    ports.map(({ name, id }) => [id, bindInput(`input ${show(name)}`, required(given, name), values[id])]),
  );
}

/** Replaces the images by copies, for a run that has to wait while the caller is free to change them. */
export function snapshot({ values }: Plan, bound: Map<ValueId, unknown>): void {
  for (const [id, value] of bound) if (values[id].kind === 'image') bound.set(id, cloneMat(value as Mat));
}

/** The same for inputs that wait for a compile, whose images have the given descs. */
export function copyInputs(
  inputs: Readonly<Record<string, unknown>>,
  descs: ReadonlyMap<string, MatDesc>,
  ports: readonly InputPort[],
): Record<string, unknown> {
  return mapValues(inputs, (value, name) => {
    const desc = descs.get(name);
    if (desc) return cloneMat(bindImage(`input ${show(name)}`, value, desc));
    const isOpaque = ports.some((port) => port.name === name && port.kind === 'opaque');
    return Array.isArray(value) && !isOpaque ? [...(value as unknown[])] : value;
  });
}

/** Where a result goes. */
export interface Writer {
  /** What the caller gets as the result. */
  readonly result: unknown;
  /** The pixels of a target that has its own. */
  readonly mat?: Mat;
  /** Fills the target with pixels that are on loan. */
  readonly write: (pixels: Mat) => void;
}

/** A writer for each output that `into` names. */
export function bindTargets({ outputs, values }: Plan, into: unknown): Map<string, Writer> {
  const given = into === undefined ? {} : checkRecord('into', into);
  checkNames('unknown_output', 'output', given, outputs);
  const named = outputs.filter(({ name }) => Object.hasOwn(given, name) && given[name] !== undefined);
  return new Map(named.map(({ name, id }) => [name, bindTarget(`into ${show(name)}`, given[name], values[id])]));
}

function bindTarget(subject: string, target: unknown, meta: Meta): Writer {
  if (meta.kind !== 'image') throw new FuseError('invalid_argument', `${subject}: only an image output can be filled`);
  const draw = isCanvas(target) ? canvasWriter(subject, target, descOf(meta)) : undefined;
  if (!draw && tagOf(target) !== 'ImageData' && browserDesc(subject, target))
    throw invalid(subject, 'a Mat or a canvas', target);
  const mat = draw ? undefined : bindImage(subject, target, meta);
  const write = (pixels: Mat): void => {
    // Its buffer may have been transferred while the run waited.
    if (mat) copyPixels(pixels, checkMat(subject, mat));
    draw?.(pixels);
  };
  return { result: target, mat, write };
}
