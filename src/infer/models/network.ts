// A loaded model, as the nodes of a graph use it.
import { show } from '../../core/check.js';
import { FuseError, messageOf } from '../../core/errors.js';
import type { BrowserType } from '../../core/platform.js';
import { bytesOf, newElements, TYPES, type TensorData, type TensorType } from '../tensor.js';
import type { Engine, Feeds, Outputs, ValueMetadata } from './engine.js';

/** An input or an output of a model. */
export interface ModelPort {
  /** As the model's file has it. */
  readonly name: string;
  /** Of its elements. */
  readonly type: TensorType;
  /** For each axis its length, or a name if it may have any. The list is empty for one number, and where the model does not say. */
  readonly dims: readonly (number | string)[];
}

/** The memory of this many feeds is kept for the next, since fresh memory costs more than filling it. */
const MOST_SPARES = 4;

const isSupported = ({ type = '' }: ValueMetadata): boolean => Object.hasOwn(TYPES, type);

const portOf = ({ name, type, shape = [] }: ValueMetadata): ModelPort =>
  Object.freeze({
    name,
    type: type as TensorType,
    // A length that has no name comes as nothing, or as a negative number.
    dims: Object.freeze(Array.from(shape, (length) => (length === undefined || Number(length) < 0 ? '' : length))),
  });

/** A model that is forgotten would otherwise keep its thread and its weights. */
const forgotten = /* @__PURE__ */ new FinalizationRegistry<Engine>((engine) => engine.release());

export class Network {
  readonly inputs: readonly ModelPort[];
  readonly outputs: readonly ModelPort[];
  readonly device: BrowserType<'GPUDevice'> | undefined;
  /** What a node holds. A function keeps the compiler from freezing it or taking two networks for one, and cannot be saved. */
  readonly self = (): this => this;
  #engine: Engine | undefined;
  #spares: ArrayBuffer[] = [];

  /** Outputs that are no tensors of numbers are left out. */
  constructor(engine: Engine) {
    const odd = engine.inputs.find((input) => !isSupported(input));
    const outputs = engine.outputs.filter(isSupported);
    if (odd ?? outputs.length === 0) {
      engine.release();
      const which = odd ? `its input ${show(odd.name)} is no` : 'none of its outputs is a';
      throw new FuseError('unsupported', `${which} tensor of numbers`);
    }
    this.inputs = Object.freeze(engine.inputs.map(portOf));
    this.outputs = Object.freeze(outputs.map(portOf));
    this.device = engine.device;
    this.#engine = engine;
    forgotten.register(this, engine, this);
  }

  checkAlive(): Engine {
    if (this.#engine) return this.#engine;
    throw new FuseError('disposed', 'the model was disposed; load it again');
  }

  /** Memory for a feed. It holds anything. */
  elementsFor(type: TensorType, dims: readonly number[]): TensorData {
    const at = this.#spares.findIndex(({ byteLength }) => byteLength > 0 && byteLength === bytesOf(type, dims));
    return at < 0 ? newElements(type, dims) : new TYPES[type].array(this.#spares.splice(at, 1)[0]);
  }

  async run(feeds: Feeds): Promise<Outputs> {
    const fetches = this.outputs.map(({ name }) => name);
    try {
      const { outputs, spent } = await this.checkAlive().run(feeds, fetches);
      this.checkAlive();
      this.#spares = [...spent, ...this.#spares].slice(0, MOST_SPARES);
      return outputs;
    } catch (cause) {
      this.checkAlive();
      if (cause instanceof FuseError) throw cause;
      throw new FuseError('op_failed', `the network failed: ${messageOf(cause).trim()}`, { cause });
    }
  }

  dispose(): void {
    forgotten.unregister(this);
    this.#engine?.release();
    [this.#engine, this.#spares] = [undefined, []];
  }
}
