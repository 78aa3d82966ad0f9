// Checks what a caller passes to compile and run against what the graph declares, before any work starts.
import type { Device } from '../../backends/backend.js';
import { deviceImageOf, isDeviceMat } from '../../backends/device-image.js';
import { checkNumbers, checkRecord, invalid, isObject, plural, show, tagOf } from '../../core/check.js';
import { times } from '../../core/collections.js';
import {
  checkDesc,
  checkSameDesc,
  descOf,
  sameFormat,
  sameSize,
  showFormat,
  type MatDesc,
  type Size,
} from '../../core/desc.js';
import { FuseError, mismatch, type FuseErrorCode } from '../../core/errors.js';
import { planesOf, showFrame, type FrameDesc, type YuvDesc, type YuvFrame } from '../../core/frame.js';
import { checkMat, isPlainMat, Mat } from '../../core/mat.js';
import { planeDescOf, type NDDesc } from '../../core/mat-nd.js';
import { namedPorts, type InputPort } from '../../graph/graph.js';
import { browserDesc, Drawable } from '../../io/canvas.js';
import { isVideoFrame } from '../../io/video-frame.js';
import { yuvReaders } from '../../io/yuv-readers.js';
import type { Port } from '../../ir/plan.js';
import { OnDevice, type InputImage } from './input-image.js';
import { RunInputs, type PictureDesc } from './run-inputs.js';

export function checkNames(
  code: FuseErrorCode,
  noun: string,
  given: Record<string, unknown>,
  ports: readonly Port[],
): void {
  for (const key in given) {
    let at = 0;
    while (at < ports.length && ports[at].name !== key) at++;
    if (at < ports.length || !Object.hasOwn(given, key)) continue;
    const known =
      namedPorts(ports)
        .map(({ name }) => show(name))
        .join(', ') || 'none';
    throw new FuseError(code, `there is no ${noun} ${show(key)}; the ${noun}s are ${known}`);
  }
}

export function required(given: Record<string, unknown>, name: string): unknown {
  if (Object.hasOwn(given, name) && given[name] !== undefined) return given[name];
  throw new FuseError('missing_input', `input ${show(name)} is missing`);
}

/** What a compiled graph takes for one image or frame. */
export interface Expected {
  /** If it is compiled for any size, this has the format only. */
  readonly desc: PictureDesc;
  readonly isOpen: boolean;
}

/** By name. An input that is absent may have any size, and any format that its placeholder takes. */
export type InputDescs = ReadonlyMap<string, Expected>;

export const ANY_INPUTS: InputDescs = /* @__PURE__ */ new Map();

/** What a graph for any size is built for, until it has seen one. */
const TYPICAL: Size = { width: 640, height: 480 };

const FORMAT_KEYS = { image: ['depth', 'channels'], frame: ['format', 'matrix', 'range', 'depth', 'channels'] };

const isPicture = ({ kind }: InputPort): boolean => kind === 'image' || kind === 'frame';

function pictureDescOf(port: InputPort, value: unknown): PictureDesc {
  return port.kind === 'image' ? imageDescOf(port, value) : frameDescOf(`input ${show(port.name)}`, value);
}

function expectedOf(port: InputPort, value: unknown): Expected | undefined {
  const keys = FORMAT_KEYS[port.kind as keyof typeof FORMAT_KEYS];
  const isOpen = tagOf(value) === 'Object' && !('width' in (value as object) || 'height' in (value as object));
  if (!isOpen || Object.keys(value as object).some((key) => !keys.includes(key)))
    return { desc: pictureDescOf(port, value), isOpen: false };
  const isTyped = Object.keys(value as object).length > 0 || (port.depth && port.channels);
  return isTyped ? { desc: pictureDescOf(port, { ...(value as object), ...TYPICAL }), isOpen } : undefined;
}

/** What `compile` was told of each image and frame among the inputs. */
export function descsOf(ports: readonly InputPort[], descs: unknown): InputDescs {
  const given = checkRecord('the inputs', descs);
  checkNames('unknown_input', 'input', given, ports);
  return new Map(
    ports.filter(isPicture).flatMap((port) => {
      const expected = expectedOf(port, required(given, port.name));
      return expected ? [[port.name, expected]] : [];
    }),
  );
}

function frameDescOf(subject: string, value: unknown): FrameDesc {
  if (!isObject(value)) throw invalid(subject, 'a frame or its desc', value);
  const image =
    browserDesc(subject, value) ??
    (value.depth === 'u8' && value.channels === 4 ? checkDesc(subject, value) : undefined);
  if (!image) return yuvReaders.checkYuvDesc(subject, value);
  return (
    (isVideoFrame(value) ? yuvReaders.yuvDescOf(value) : undefined) ?? {
      width: image.width,
      height: image.height,
      format: 'rgba',
      matrix: 'bt601',
      range: 'full',
    }
  );
}

function imageDescOf({ name, depth, channels }: InputPort, value: unknown): MatDesc {
  if (value instanceof Mat && (depth ?? value.depth) === value.depth && (channels ?? value.channels) === value.channels)
    return descOf(value as Mat);
  const subject = `input ${show(name)}`;
  if (!isObject(value)) throw invalid(subject, 'an image or its desc', value);
  if ('format' in value && !('depth' in value) && !isVideoFrame(value))
    throw mismatch('type_mismatch', subject, 'an image, as its placeholder is not a GFrame', 'a YUV frame');
  const described =
    browserDesc(subject, value) ?? (tagOf(value).endsWith('MatND') ? planeDescOf(value as unknown as NDDesc) : value);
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

/** `device` is the graph's, if it has one. */
export function acceptImage(subject: string, value: unknown, expected: MatDesc, device?: Device): InputImage {
  if (!isObject(value)) throw invalid(subject, 'an image', value);
  if (isDeviceMat(value)) {
    const place = deviceImageOf(checkSameDesc(subject, value, expected, 'as compiled')).locate(subject);
    if (place instanceof Mat) return place as Mat;
    device?.checkSurface(subject, place);
    return new OnDevice(subject, value);
  }
  const shown = browserDesc(subject, value);
  if (!shown) return checkSameDesc(subject, checkMat(subject, value), expected, 'as compiled');
  const image = new Drawable(subject, value, checkSameDesc(subject, shown, expected, 'as compiled'));
  return tagOf(value) === 'ImageData' ? image.pixels : image;
}

/** The planes of a `VideoFrame` come later. */
function acceptFrame(subject: string, value: unknown, expected: FrameDesc): readonly InputImage[] | Promise<YuvFrame> {
  const desc = frameDescOf(subject, value);
  if (showFrame(desc) !== showFrame(expected))
    throw mismatch(
      sameSize(desc, expected) ? 'type_mismatch' : 'size_mismatch',
      subject,
      `${showFrame(expected)} as compiled`,
      showFrame(desc),
    );
  if (desc.format === 'rgba') return [acceptImage(subject, value, planesOf(desc)[0])];
  return isVideoFrame(value)
    ? yuvReaders.copyPlanes(subject, value, desc as YuvDesc)
    : yuvReaders.checkFrame(subject, value).planes;
}

function acceptValue(subject: string, value: unknown, { kind, channels }: InputPort): unknown {
  if (kind === 'array' && !Array.isArray(value)) throw invalid(subject, 'an array', value);
  if (kind !== 'scalar') return kind === 'array' ? [...(value as unknown[])] : value;
  const numbers = checkNumbers(subject, value);
  if (channels === undefined || numbers.length === channels) return [...numbers];
  if (numbers.length === 1) return times(channels, () => numbers[0]);
  throw mismatch('type_mismatch', subject, `${plural(channels, 'number')} like its placeholder`, show(value));
}

/** The desc that a picture has to have. */
function descFor(port: InputPort, value: unknown, expected: Expected | undefined): PictureDesc {
  if (expected && !expected.isOpen) return expected.desc;
  const desc = pictureDescOf(port, value);
  return expected ? { ...expected.desc, width: desc.width, height: desc.height } : desc;
}

export function acceptInputs(ports: readonly InputPort[], descs: InputDescs, inputs: unknown): RunInputs {
  const given = checkRecord('the inputs', inputs);
  checkNames('unknown_input', 'input', given, ports);
  const accepted = new RunInputs();
  for (let at = 0; at < ports.length; at++) {
    const port = ports[at];
    const { name, id, kind } = port;
    const value = port.read ? port.read(given) : required(given, name);
    const desc = isPicture(port) ? descFor(port, value, descs.get(name)) : undefined;
    if (desc) accepted.descs.push(desc);
    if (kind === 'image' && isPlainMat(value, desc as MatDesc)) {
      accepted.set(id, kind, value, desc);
      continue;
    }
    const subject = `input ${show(name)}`;
    if (kind === 'image') accepted.set(id, kind, acceptImage(subject, value, desc as MatDesc), desc);
    else if (kind === 'frame') accepted.setFrame(id, acceptFrame(subject, value, desc as FrameDesc), desc as FrameDesc);
    else accepted.set(id, kind, acceptValue(subject, value, port));
  }
  return accepted;
}
