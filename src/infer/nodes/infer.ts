import { checkOptions, invalid, isObject, show, tagOf } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import { imageFrom } from '../../graph/args.js';
import { blaming, CallSite } from '../../graph/call-site.js';
import { composite, hasValue } from '../../graph/composite.js';
import type { Arguments, Caller, OpDefinition } from '../../graph/graph.js';
import type { Computed, ImageOperand, NumberOperand } from '../../graph/operands.js';
import { handleFor, isGValue, type GArray, type GMat, type GOpaque, type GValue } from '../../graph/values.js';
import type { ValueRef } from '../../ir/language.js';
import type { Meta } from '../../ir/stage.js';
import { blobBehind, withSource, type BlobOutline } from '../blobs/blob.js';
import type { Outputs } from '../models/engine.js';
import { networkOf, type Model } from '../models/model.js';
import type { ModelPort, Network } from '../models/network.js';
import { isList, type Tensor, type TensorData, type TensorLike } from '../tensor.js';
import { constantTensor, imageFeed, outputFeed, valueFeed, type Feed } from './feeds.js';
import { origins, pending, reading, release, resultsOf, tensorOf, untilNextRun, waiting, watched } from './outputs.js';
import { checkFit, checkOutline, dimsOfImage, inRankOf } from './shapes.js';

/** What an input of a network takes: a blob or any other image, a tensor, a number or a list of numbers. */
export type InferInput =
  ImageOperand | TensorLike | GOpaque<TensorLike> | NumberOperand | Computed<readonly number[]> | GArray<number>;

/** How a node gets one input. Its value is the node's operand of the same index. */
interface Source {
  readonly outline?: BlobOutline;
  /** Set if the operand holds all outputs of another network. */
  readonly output?: string;
}

interface Params extends Arguments {
  readonly model: () => Network;
  readonly sources: readonly Source[];
}

async function run(network: Network, given: readonly (Feed | Promise<Feed>)[]): Promise<Outputs> {
  const held = given.filter((feed): feed is Feed => !(feed instanceof Promise));
  try {
    // Without a wait, the network has its input before this thread goes on to other work.
    const feeds = held.length === given.length ? held : await Promise.all(given.map((feed) => Promise.resolve(feed)));
    const outputs = watched(
      await network.run(Object.fromEntries(network.inputs.map(({ name }, at) => [name, feeds[at]]))),
    );
    for (const feed of feeds) {
      const failure = 'verdict' in feed && (await feed.verdict);
      if (!failure) continue;
      release(outputs);
      throw failure;
    }
    return outputs;
  } finally {
    for (const feed of held) if ('giveBack' in feed) feed.giveBack?.();
  }
}

function outlineIn(args: Arguments, at: number): BlobOutline | undefined {
  const { outline } = (args as Params).sources[at];
  return outline && withSource(outline, args[`image ${at}`] ?? {});
}

const START: OpDefinition = {
  name: 'infer',
  startsWork: true,
  infer(args) {
    (args as Params).model().inputs.forEach((port, at) => {
      const meta = args[at] as Meta;
      if (meta.kind === 'image') dimsOfImage(port, meta, outlineIn(args, at));
      if (meta.kind === 'scalar') checkFit(port, 'the scalar', inRankOf(port, [meta.channels]));
    });
    return { kind: 'opaque' };
  },
  define(args, stages) {
    const { model, sources } = args as Params;
    const network = model();
    const refs = network.inputs.map((port, at) => {
      const ref = args[at] as ValueRef;
      return ref.kind === 'image' ? imageFeed(stages, network, port, ref, outlineIn(args, at)) : ref;
    });
    const feedOf = (value: unknown, at: number): Feed | Promise<Feed> => {
      const [port, { output }] = [network.inputs[at], sources[at]];
      if ((args[at] as ValueRef).kind === 'image') return value as Feed;
      if (output === undefined) return valueFeed(port, value);
      return pending(outputFeed(network, port, (value as Outputs)[output])).result;
    };
    return stages.host({ kind: 'opaque' }, refs, (values) => pending(run(network, values.map(feedOf))));
  },
};

const NODES = {
  wait: /* @__PURE__ */ waiting('infer', untilNextRun),
  read: /* @__PURE__ */ reading('infer', 'opaque', tensorOf),
};

/** A tensor or an image may have any keys, so the names of the inputs decide. */
function byPort({ inputs: ports }: Network, given: unknown): unknown[] {
  const names = ports.map(({ name }) => name);
  const listed = names.map((name) => show(name)).join(', ') || 'none';
  const isValue =
    !isObject(given) || tagOf(given) !== 'Object' || (isList(given.data) && ('dims' in given || 'width' in given));
  if (isValue && ports.length === 1) return [given];
  if (isValue) throw invalid('inputs', `an object with the model's inputs by name (${listed})`, given);
  const unknown = Object.keys(given).find((key) => !names.includes(key));
  if (unknown !== undefined)
    throw new FuseError('unknown_input', `the model has no input ${show(unknown)}; its inputs are ${listed}`);
  return names.map((name) => {
    if (Object.hasOwn(given, name) && given[name] !== undefined) return given[name];
    throw new FuseError('missing_input', `input ${show(name)} of the model is missing`);
  });
}

interface ParsedInput {
  readonly source: Source;
  readonly operand: GValue;
  /** The image of a blob, where only its format tells how many planes that has. Its pixels are not read. */
  readonly witness?: GMat;
}

function parseInput(port: ModelPort, given: unknown, caller: Caller): ParsedInput {
  const subject = `input ${show(port.name)}`;
  const image = imageFrom(subject, given, caller);
  if (image) {
    const { outline, src } = blobBehind(image) ?? {};
    if (outline) checkOutline(port, outline);
    const tellsPlanes = outline?.layout === 'nchw' && (outline.channels ?? outline.height) === undefined;
    return { source: { outline }, operand: image, witness: tellsPlanes ? src : undefined };
  }
  const origin = origins.get(given as object);
  if (origin) {
    const dims = origin.port.dims.map((length) => (typeof length === 'number' ? length : undefined));
    if (dims.length > 0) checkFit(port, 'the tensor', dims);
    return { source: { output: origin.port.name }, operand: origin.whole };
  }
  if (isGValue(given) && given.kind !== 'frame') return { source: {}, operand: given };
  if (isGValue(given) || !(isObject(given) || typeof given === 'number' || typeof given === 'bigint'))
    throw invalid(subject, 'a blob (see blobFromImage), a tensor or numbers', given);
  if (hasValue(given)) return { source: {}, operand: composite({ kind: 'opaque' }, asItIs, subject, given, caller) };
  return { source: {}, operand: constantTensor(tensorOf(valueFeed(port, given)) as Tensor, caller.site) };
}

const asItIs = (_: string, value: unknown): unknown => value;

/**
 * Runs a network, and gives each of its outputs by name. A model with one input takes it alone, and any model takes them by
 * name. Elements are converted to the input's type. A shape that does not fit is an error as soon as it is known. `Data` is
 * your word for what the outputs hold. A graph with a network cannot `runSync`.
 */
export function infer<Data extends TensorData = Float32Array>(
  model: Model,
  inputs: InferInput | Readonly<Record<string, InferInput>>,
): Record<string, GOpaque<Tensor<Data>>>;
export function infer(model: unknown, inputs: unknown, ...rest: unknown[]): unknown {
  const site = new CallSite(new Error());
  return blaming('infer', site, () => {
    const network = networkOf('model', model);
    if (rest.length > 0) checkOptions(rest[0], []);
    const parsed = byPort(network, inputs).map((given, at) =>
      parseInput(network.inputs[at], given, { name: 'infer', site }),
    );
    const started = handleFor(
      { kind: 'opaque' },
      {
        kind: 'op',
        op: START,
        inputs: Object.fromEntries(
          parsed.flatMap(({ operand, witness }, at) => [
            [`${at}`, operand] as const,
            ...(witness ? [[`image ${at}`, witness] as const] : []),
          ]),
        ),
        params: { model: network.self, sources: parsed.map(({ source }) => source) },
        site,
      },
    );
    const { whole, results } = resultsOf(network, started, NODES, site);
    for (const port of network.outputs) origins.set(results[port.name], { whole, port, network });
    return results;
  });
}
