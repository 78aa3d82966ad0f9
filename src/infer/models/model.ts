import { invalid } from '../../core/check.js';
import { DISPOSE } from '../../core/dispose.js';
import type { BrowserType } from '../../core/platform.js';
import type { ModelPort, Network } from './network.js';

const networks = new WeakMap<object, Network>();

/** A neural network, from `loadModel`. Any number of graphs may use it, and their runs take turns. */
export class Model implements Disposable {
  /** In the model's order. */
  readonly inputs: readonly ModelPort[];
  /** In the model's order. Those that are no tensors of numbers are left out. */
  readonly outputs: readonly ModelPort[];
  /** The device that it runs on with the provider `'webgpu'` in a browser. In a graph on `webgpu({ device })`, tensors stay there. */
  readonly device: BrowserType<'GPUDevice'> | undefined;

  /** @internal */
  constructor(network: Network) {
    ({ inputs: this.inputs, outputs: this.outputs, device: this.device } = network);
    networks.set(this, network);
  }

  /** Frees the weights. Runs that wait for it, and all later ones, fail with the code `disposed`. */
  dispose(): void {
    networks.get(this)?.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [DISPOSE](): void {
    this.dispose();
  }

  get [Symbol.toStringTag](): string {
    return 'Model';
  }
}

export function networkOf(subject: string, model: unknown): Network {
  const network = networks.get(model as object);
  if (!network) throw invalid(subject, 'what await loadModel() gives', model);
  network.checkAlive();
  return network;
}
