// Turns the values of a graph into the tensors that a network is fed.
import { show } from '../../core/check.js';
import { descOf } from '../../core/desc.js';
import type { FuseError } from '../../core/errors.js';
import { copyPixels, Mat } from '../../core/mat.js';
import type { CallSite } from '../../graph/call-site.js';
import { callbackOn } from '../../graph/host-values.js';
import { handleFor, type GValue } from '../../graph/values.js';
import { lendingImage } from '../../interop/buffer-stages.js';
import type { Expr } from '../../ir/expr.js';
import type { ImageRef, ValueRef } from '../../ir/language.js';
import type { HostFunction } from '../../ir/stage.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import type { BlobOutline } from '../blobs/blob.js';
import { toHalfBits } from '../half.js';
import type { DeviceTensor, HostTensor, Output } from '../models/engine.js';
import { canStayOnDevice } from '../models/local-engine.js';
import type { ModelPort, Network } from '../models/network.js';
import {
  checkTensor,
  elementsAs,
  isList,
  isWide,
  matOn,
  TYPES,
  type Tensor,
  type TensorData,
  type TensorType,
} from '../tensor.js';
import { tensorOf } from './outputs.js';
import { checkFit, dimsOfImage, inRankOf } from './shapes.js';

/** One on the device may have to be given back, and may turn out to have failed. */
export type Feed =
  HostTensor | (DeviceTensor & { readonly verdict?: Promise<FuseError | undefined>; readonly giveBack?: () => void });

function storedValue(value: Expr, type: TensorType): Expr {
  if (type === 'float16') return toHalfBits(value.to('f32'));
  if (type === 'bool') return value.ne(0).select(1, 0);
  return type === 'uint32' || type === 'uint64' ? value.to('i32').max(0) : value;
}

/** An image whose elements are the tensor's. It fuses with the blob. */
export function storedAs(stages: StageBuilder, src: ImageRef, type: TensorType): ImageRef {
  const [{ depth }, { value }] = [TYPES[type], src];
  const stored = storedValue(value, type);
  return depth === src.depth && stored === value ? src : stages.map(src.desc({ depth }), stored);
}

/** Copies the pixels of {@link storedAs} into `elements`, which have room for just those. */
export function pack(pixels: Mat, type: TensorType, elements: TensorData): void {
  const tight = isWide(type) ? new Mat(descOf(pixels)) : matOn(pixels, elements);
  copyPixels(pixels, tight);
  if (isWide(type)) for (let at = 0; at < elements.length; at++) elements[at] = BigInt(tight.data[at]);
}

/** A value that is the {@link Feed} for an image. */
export function imageFeed(
  stages: StageBuilder,
  network: Network,
  port: ModelPort,
  src: ImageRef,
  outline: BlobOutline | undefined,
): ValueRef {
  const [{ type }, { device }] = [port, network];
  const onHost: HostFunction = ([pixels]): Feed => {
    const dims = dimsOfImage(port, pixels as Mat, outline) as number[];
    const data = network.elementsFor(type, dims);
    pack(pixels as Mat, type, data);
    return { type, dims, data };
  };
  const native =
    device && canStayOnDevice(type)
      ? lendingImage(device, ({ buffer, desc, verdict, release }): Feed => {
          const dims = dimsOfImage(port, desc, outline) as number[];
          return { type, dims, device, buffer, verdict, giveBack: release };
        })
      : undefined;
  return stages.host({ kind: 'opaque' }, [storedAs(stages, src, type)], onHost, { native, takesAnyRows: true });
}

/** Of a tensor, a number or a list of numbers. */
export function valueFeed(port: ModelPort, value: unknown): HostTensor {
  const subject = `input ${show(port.name)}`;
  const list = typeof value === 'number' || typeof value === 'bigint' ? [value] : isList(value) ? value : undefined;
  const isSingle = list?.length === 1 && port.dims.length === 0;
  const tensor = checkTensor(
    subject,
    list ? { dims: isSingle ? [] : inRankOf(port, [list.length]), data: list } : value,
  );
  checkFit(port, list ? 'the list' : 'the tensor', tensor.dims);
  return { type: port.type, dims: tensor.dims, data: elementsAs(subject, port.type, tensor) };
}

/** Of another network's output, which stays on a device that both share. */
export async function outputFeed(network: Network, port: ModelPort, output: Output): Promise<Feed> {
  if (!('device' in output && output.device === network.device && output.type === port.type))
    return valueFeed(port, await tensorOf(output));
  checkFit(port, 'the tensor', output.dims);
  return output;
}

/** A function gives the tensor, so that the compiler leaves it alone and `evaluate` takes it as an input. */
export const constantTensor = (copy: Tensor, site: CallSite): GValue =>
  handleFor(
    { kind: 'opaque' },
    callbackOn<GValue>('derive', site, [], () => copy),
  );
