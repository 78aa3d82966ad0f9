// ONNX Runtime on the thread that calls it.
import type * as Ort from 'onnxruntime-web';
import { isObject } from '../../core/check.js';
import { mapValues } from '../../core/collections.js';
import { FuseError } from '../../core/errors.js';
import type { TensorData, TensorType } from '../tensor.js';
import type { Engine, Feeds, Output, SessionOptions } from './engine.js';

export type Runtime = Pick<typeof Ort, 'InferenceSession' | 'Tensor' | 'env'>;

/** What a session can leave on the GPU. */
const DEVICE_TYPES = ['float32', 'float16', 'int32', 'uint32', 'uint8', 'bool'];

export const canStayOnDevice = (type: TensorType): boolean => DEVICE_TYPES.includes(type);

const lastWork = new WeakMap<object, Promise<unknown>>();

/** The sessions of the web build share one WebAssembly instance, which must not be entered while it waits for the GPU. */
function inTurn<T>({ env }: Runtime, work: () => T | Promise<T>): Promise<T> {
  const result = (lastWork.get(env) ?? Promise.resolve()).then(work);
  lastWork.set(
    env,
    result.then(
      () => undefined,
      () => undefined,
    ),
  );
  return result;
}

/** Where the engine has `Float16Array`, halves come in that. */
function storedAs(type: TensorType, data: ArrayBufferView): TensorData {
  return type === 'float16' ? new Uint16Array(data.buffer, data.byteOffset, data.byteLength / 2) : (data as TensorData);
}

/** The proxy worker has a device that this thread cannot reach, and Node's build shows none. */
function mayShareDevice({ env }: Runtime, { executionProviders, preferredOutputLocation }: SessionOptions): boolean {
  const [first] = (executionProviders ?? []) as unknown[];
  const isWebGpu = (isObject(first) ? first.name : first) === 'webgpu';
  return isWebGpu && !env.wasm.proxy && env.versions.web !== undefined && preferredOutputLocation !== 'cpu';
}

async function deviceOf(ort: Runtime, options: SessionOptions): Promise<GPUDevice | undefined> {
  if (!mayShareDevice(ort, options)) return undefined;
  const [first] = options.executionProviders as unknown[];
  const given = isObject(first) ? first.device : undefined;
  return (given ?? (await ort.env.webgpu.device)) as GPUDevice | undefined;
}

async function createSession(
  ort: Runtime,
  source: string | Uint8Array,
  options: SessionOptions,
): Promise<{ session: Ort.InferenceSession; device: GPUDevice | undefined }> {
  // A proxy worker takes the bytes away.
  const create = (more?: object): Promise<Ort.InferenceSession> =>
    ort.InferenceSession.create((ort.env.wasm.proxy ? source.slice() : source) as string, { ...options, ...more });
  if (!mayShareDevice(ort, options)) return { session: await create(), device: undefined };
  // Neither whether WebGPU starts nor the types of the outputs are known before there is a session.
  const session = await create({ preferredOutputLocation: 'gpu-buffer' }).catch(() => undefined);
  const device = await deviceOf(ort, options);
  const outputs = session?.outputMetadata ?? [];
  const staying = outputs.filter((output) => output.isTensor && canStayOnDevice(output.type as TensorType));
  if (session && device && staying.length === outputs.length) return { session, device };
  await session?.release();
  const preferredOutputLocation = Object.fromEntries(staying.map(({ name }) => [name, 'gpu-buffer']));
  return { session: await create(device && { preferredOutputLocation }), device };
}

export async function openLocally(ort: Runtime, source: string | Uint8Array, options: SessionOptions): Promise<Engine> {
  const { session, device } = await inTurn(ort, () => createSession(ort, source, options));
  const onDevice = new Set<Ort.Tensor>();
  let isReleased = false;

  const whileOpen = <T>(work: () => Promise<T>): Promise<T> =>
    inTurn(ort, () => {
      if (isReleased) throw new FuseError('disposed', 'the model was disposed');
      return work();
    });

  function tensorOf(feed: Feeds[string]): Ort.Tensor {
    const { type, dims } = feed;
    if ('data' in feed) return new ort.Tensor(type, feed.data, dims);
    return ort.Tensor.fromGpuBuffer(feed.buffer, { dataType: type as Ort.Tensor.GpuBufferDataTypes, dims });
  }

  function outputOf(tensor: Ort.Tensor): Output {
    const [type, dims] = [tensor.type as TensorType, [...tensor.dims]];
    if (tensor.location !== 'gpu-buffer') return { type, dims, data: storedAs(type, tensor.data as ArrayBufferView) };
    let data: Promise<TensorData> | undefined;
    onDevice.add(tensor);
    return {
      type,
      dims,
      device: device as GPUDevice,
      buffer: tensor.gpuBuffer,
      download: () => (data ??= whileOpen(async () => storedAs(type, (await tensor.getData()) as ArrayBufferView))),
      release: () => void inTurn(ort, () => onDevice.delete(tensor) && tensor.dispose()).catch(() => undefined),
    };
  }

  return {
    inputs: session.inputMetadata,
    outputs: session.outputMetadata,
    device,
    run: (feeds, fetches) =>
      whileOpen(async () => ({
        outputs: mapValues(await session.run(mapValues(feeds, tensorOf), fetches), outputOf),
        spent: Object.values(feeds).flatMap((feed) => ('data' in feed ? [feed.data.buffer as ArrayBuffer] : [])),
      })),
    release() {
      isReleased = true;
      inTurn(ort, () => {
        for (const tensor of onDevice) tensor.dispose();
        onDevice.clear();
        return session.release();
      }).catch(() => undefined);
    },
  };
}
