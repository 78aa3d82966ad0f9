// A network is three kinds of node: one starts it, one waits for it, and one for each output reads what it gave. A stream cuts
// its graph between the first two.
import { mapValues } from '../../core/collections.js';
import type { CallSite } from '../../graph/call-site.js';
import { definitionOf } from '../../graph/define-op.js';
import type { OpDefinition } from '../../graph/graph.js';
import { handleFor, type GValue } from '../../graph/values.js';
import type { ValueRef } from '../../ir/language.js';
import type { HostMeta } from '../../ir/stage.js';
import { cvtColor } from '../../ops/color/cvt-color.js';
import { crop } from '../../ops/layout/crop.js';
import { fromFrame } from '../../ops/video/frames.js';
import { size } from '../../graph/geometry-args.js';
import { linkLookAhead } from '../../runtime/stream/look-ahead.js';
import { floatsOfHalves } from '../half.js';
import type { Output, Outputs } from '../models/engine.js';
import type { ModelPort, Network } from '../models/network.js';
import type { Tensor, TensorData } from '../tensor.js';

/** What a starting node gives. A bare promise would be awaited on its way out of a graph. */
export interface Pending<T> {
  readonly result: Promise<T>;
}

export function pending<T>(result: Promise<T>): Pending<T> {
  // The run may end before it waits.
  result.catch(() => undefined);
  return { result };
}

export function tensorOf(output: Output): Tensor | Promise<Tensor> {
  const from = (data: TensorData): Tensor => ({
    dims: [...output.dims],
    data: output.type === 'float16' ? floatsOfHalves(data as Uint16Array) : data,
  });
  return 'data' in output ? from(output.data) : output.download().then(from);
}

const releasesOf = (outputs: Outputs): (() => void)[] =>
  Object.values(outputs).flatMap((output) => ('release' in output ? output.release : []));

export function release(outputs: Outputs): void {
  for (const each of releasesOf(outputs)) each();
}

const forgotten = /* @__PURE__ */ new FinalizationRegistry<(() => void)[]>((releases) =>
  releases.forEach((each) => each()),
);

/** The outputs of a run that is given up, or of a graph's last run, leave the device when they are collected. */
export function watched(outputs: Outputs): Outputs {
  const releases = releasesOf(outputs);
  if (releases.length > 0) forgotten.register(outputs, releases);
  return outputs;
}

/** The node that waits. What `keeper` makes, once for each build, hears of each result. */
export function waiting<T>(name: string, keeper?: () => (result: T) => T): OpDefinition {
  return {
    name,
    infer: () => ({ kind: 'opaque' }),
    define({ started }, stages) {
      const keep = keeper?.();
      const wait = ([{ result }]: readonly Pending<T>[]): Promise<T> => (keep ? result.then(keep) : result);
      return stages.host({ kind: 'opaque' }, [started as ValueRef], wait as never, { isAsync: true });
    },
  };
}

/** Outputs on a device last until the next run, since any later step of theirs may read them. */
export function untilNextRun(): (outputs: Outputs) => Outputs {
  let previous: Outputs = {};
  return (outputs) => {
    release(previous);
    previous = releasesOf(outputs).length > 0 ? outputs : {};
    return outputs;
  };
}

/** The node for one output. */
export function reading(name: string, kind: HostMeta['kind'], read: (output: never) => unknown): OpDefinition {
  return {
    name,
    infer: () => ({ kind }),
    define: ({ whole, key }, stages) =>
      stages.host({ kind }, [whole as ValueRef], ([all]) => read((all as Record<string, never>)[key as string]), {
        isAsync: true,
      }),
  };
}

/** Where the value of a handle comes from, if it is an output of `infer`. */
export interface Origin {
  /** The value of all outputs, as they lie on the host or on the device. */
  readonly whole: GValue;
  readonly port: ModelPort;
  readonly network: Network;
}

export const origins = /* @__PURE__ */ new WeakMap<object, Origin>();

/** A value for each output of the network, by its name. */
export function resultsOf(
  network: Network,
  started: GValue,
  { wait, read }: { readonly wait: OpDefinition; readonly read: OpDefinition },
  site: CallSite,
): { whole: GValue; results: Record<string, GValue> } {
  linkLookAhead([fromFrame, cvtColor, crop, size].map((op) => definitionOf(op) as OpDefinition));
  const whole = handleFor({ kind: 'opaque' }, { kind: 'op', op: wait, inputs: { started }, params: {}, site });
  const ports = Object.fromEntries(network.outputs.map((port) => [port.name, port]));
  const type = read.infer({}) as HostMeta;
  return {
    whole,
    results: mapValues(ports, (_, key) =>
      handleFor(type, { kind: 'op', op: read, inputs: { whole }, params: { key }, site }),
    ),
  };
}
