// What a model needs of ONNX Runtime, wherever that runs.
import type { BrowserType } from '../../core/platform.js';
import type { TensorData, TensorType } from '../tensor.js';

/** Elements as the network has them, so halves are bits. One that is fed to a run is given away. */
export interface HostTensor {
  readonly type: TensorType;
  readonly dims: readonly number[];
  readonly data: TensorData;
}

/** The same in a buffer without gaps. */
export interface DeviceTensor {
  readonly type: TensorType;
  readonly dims: readonly number[];
  readonly device: BrowserType<'GPUDevice'>;
  readonly buffer: BrowserType<'GPUBuffer'>;
}

/** An output that has stayed on the GPU. */
export interface DeviceOutput extends DeviceTensor {
  download(): Promise<TensorData>;
  readonly release: () => void;
}

export type Feeds = Readonly<Record<string, HostTensor | DeviceTensor>>;
export type Output = HostTensor | DeviceOutput;
export type Outputs = Readonly<Record<string, Output>>;

/** An input or an output, as ONNX Runtime describes it. */
export interface ValueMetadata {
  readonly name: string;
  readonly type?: string;
  readonly shape?: readonly (number | string | undefined)[];
}

/** A session of ONNX Runtime. It takes its runs in order. */
export interface Engine {
  readonly inputs: readonly ValueMetadata[];
  readonly outputs: readonly ValueMetadata[];
  /** Where it takes and leaves tensors, if on a GPU. */
  readonly device: BrowserType<'GPUDevice'> | undefined;
  /** `spent` is the memory of the feeds, as far as it can be used again. */
  run(feeds: Feeds, fetches: readonly string[]): Promise<{ outputs: Outputs; spent: readonly ArrayBuffer[] }>;
  /** After the run that it is in. It starts no other. */
  release(): void;
}

/** The options of `InferenceSession.create`. */
export type SessionOptions = Readonly<Record<string, unknown>>;
