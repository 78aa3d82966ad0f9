// Checks what a caller passes to compile and run against what the graph declares, before any work starts.
import type { Device } from '../../backends/backend.js';
import { deviceImageOf, isDeviceMat } from '../../backends/device-image.js';
import { checkNumbers, checkRecord, invalid, isObject, plural, show, tagOf } from '../../core/check.js';
import { times } from '../../core/collections.js';
import { checkDesc, checkSameDesc, sameFormat, sameSize, showFormat, type MatDesc } from '../../core/desc.js';
import { FuseError, mismatch, type FuseErrorCode } from '../../core/errors.js';
import {
  checkFrame,
  checkYuvDesc,
  planesOf,
  showFrame,
  type FrameDesc,
  type YuvDesc,
  type YuvFrame,
} from '../../core/frame.js';
import { checkMat, isPlainMat, Mat } from '../../core/mat.js';
import { MatND, planeDescOf, type NDDesc } from '../../core/mat-nd.js';
import type { InputPort } from '../../graph/graph.js';
import { browserDesc, Drawable } from '../../io/canvas.js';
import { copyPlanes, isVideoFrame, yuvDescOf } from '../../io/video-frame.js';
import type { ValueId } from '../../ir/forms.js';
import type { Plan, Port } from '../../ir/plan.js';
import type { Meta } from '../../ir/stage.js';
import { OnDevice, type InputImage } from './input-image.js';

export function checkNames(
  code: FuseErrorCode,
  noun: string,
  given: Record<string, unknown>,
  ports: readonly Port[],
): void {
  const unknown = Object.keys(given).find((name) => !ports.some((port) => port.name === name));
  if (unknown === undefined) return;
  const known = ports.map(({ name }) => show(name)).join(', ') || 'none';
  throw new FuseError(code, `there is no ${noun} ${show(unknown)}; the ${noun}s are ${known}`);
}

export function required(given: Record<string, unknown>, name: string): unknown {
  if (Object.hasOwn(given, name) && given[name] !== undefined) return given[name];
  throw new FuseError('missing_input', `input ${show(name)} is missing`);
}

export type InputDescs = ReadonlyMap<string, MatDesc | FrameDesc>;

/** The full desc of each image and frame among the inputs. */
export function descsOf(ports: readonly InputPort[], descs: unknown): InputDescs {
  const given = checkRecord('the inputs', descs);
  checkNames('unknown_input', 'input', given, ports);
  const pictures = ports.filter(({ kind }) => kind === 'image' || kind === 'frame');
  return new Map(
    pictures.map((port) => {
      const value = required(given, port.name);
      return [
        port.name,
        port.kind === 'image' ? imageDescOf(port, value) : frameDescOf(`input ${show(port.name)}`, value),
      ];
    }),
  );
}

function frameDescOf(subject: string, value: unknown): FrameDesc {
  if (!isObject(value)) throw invalid(subject, 'a frame or its desc', value);
  const image =
    browserDesc(subject, value) ??
    (value.depth === 'u8' && value.channels === 4 ? checkDesc(subject, value) : undefined);
  if (!image) return checkYuvDesc(subject, value);
  return (
    (isVideoFrame(value) ? yuvDescOf(value) : undefined) ?? {
      width: image.width,
      height: image.height,
      format: 'rgba',
      matrix: 'bt601',
      range: 'full',
    }
  );
}

function imageDescOf({ name, depth, channels }: InputPort, value: unknown): MatDesc {
  const subject = `input ${show(name)}`;
  if (!isObject(value)) throw invalid(subject, 'an image or its desc', value);
  if ('format' in value && !('depth' in value) && !isVideoFrame(value))
    throw mismatch('type_mismatch', subject, 'an image, as its placeholder is not a GFrame', 'a YUV frame');
  const described =
    browserDesc(subject, value) ??
    (value instanceof MatND || tagOf(value) === 'GpuMatND' ? planeDescOf(value as unknown as NDDesc) : value);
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
function acceptFrame(
  subject: string,
  value: unknown,
  expected: FrameDesc,
  device?: Device,
): readonly InputImage[] | Promise<YuvFrame> {
  const desc = frameDescOf(subject, value);
  if (showFrame(desc) !== showFrame(expected))
    throw mismatch(
      sameSize(desc, expected) ? 'type_mismatch' : 'size_mismatch',
      subject,
      `${showFrame(expected)} as compiled`,
      showFrame(desc),
    );
  if (desc.format === 'rgba') return [acceptImage(subject, value, planesOf(desc)[0], device)];
  return isVideoFrame(value) ? copyPlanes(subject, value, desc as YuvDesc) : checkFrame(subject, value).planes;
}

function acceptInput(subject: string, value: unknown, meta: Meta, device?: Device): unknown {
  if (meta.kind === 'image') return acceptImage(subject, value, meta, device);
  if (meta.kind === 'array' && !Array.isArray(value)) throw invalid(subject, 'an array', value);
  if (meta.kind !== 'scalar') return meta.kind === 'array' ? [...(value as unknown[])] : value;
  const numbers = checkNumbers(subject, value);
  if (numbers.length === 1 || numbers.length === meta.channels)
    return times(meta.channels, (channel) => numbers[channel] ?? numbers[0]);
  throw mismatch('type_mismatch', subject, `${plural(meta.channels, 'number')} like its placeholder`, show(value));
}

export interface Accepted {
  /** An image for each image input and plane, a `number[]` for each scalar, and other values as they are. */
  readonly values: Map<ValueId, unknown>;
  /** Until planes that are on their way are among the values. */
  readonly arrival: Promise<unknown> | undefined;
}

export function acceptInputs({ inputs: ports, values: metas }: Plan, inputs: unknown, device?: Device): Accepted {
  const given = checkRecord('the inputs', inputs);
  checkNames('unknown_input', 'input', given, ports);
  const values = new Map<ValueId, unknown>();
  let arrival: Promise<unknown> | undefined;
  for (const { name, id, planes: ids } of ports) {
    const value = required(given, name);
    const meta = metas[id];
    if (meta.kind === 'image' && isPlainMat(value, meta)) {
      values.set(id, value);
      continue;
    }
    const subject = `input ${show(name)}`;
    const add = (planes: readonly unknown[]): unknown => ids?.map((plane, index) => values.set(plane, planes[index]));
    const frame = meta.kind === 'frame' ? acceptFrame(subject, value, meta, device) : undefined;
    if (!frame) values.set(id, acceptInput(subject, value, meta, device));
    else if (!(frame instanceof Promise)) add(frame);
    // A later input may be refused, and then nothing awaits this.
    else (arrival = Promise.all([arrival, frame.then(({ planes }) => add(planes))])).catch(() => undefined);
  }
  return { values, arrival };
}
