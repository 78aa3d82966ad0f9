// A network on many parts of one image. Their blobs are made by a graph of their own, one batch while the network has another.
import { checkInteger, checkOptions, invalid, show } from '../../core/check.js';
import { sameItems, times } from '../../core/collections.js';
import { roundHalfEven } from '../../core/depth.js';
import { showSize, type Rect, type Size } from '../../core/desc.js';
import { FuseError, mismatch } from '../../core/errors.js';
import type { Mat } from '../../core/mat.js';
import { product } from '../../core/mat-nd.js';
import { awaited, type Task } from '../../core/task.js';
import { blaming, CallSite } from '../../graph/call-site.js';
import { captureBody } from '../../graph/capture.js';
import type { Arguments, Graph, OpDefinition } from '../../graph/graph.js';
import { refOf } from '../../graph/host-values.js';
import { handleFor, isGValue, type GArray, type GMat } from '../../graph/values.js';
import type { ImageRef, ValueRef } from '../../ir/language.js';
import type { HostContext, HostFunction, ImageMeta } from '../../ir/stage.js';
import type { ListOperand } from '../../ops/vision/lists.js';
import { BLOB_OPTIONS, blobBehind, blobFromImage, picture, withSource } from '../blobs/blob.js';
import type { BlobOptions, BlobOutline, PictureOperand } from '../blobs/blob.js';
import { boxList, checkBoxes } from '../detections/boxes.js';
import { networkOf, type Model } from '../models/model.js';
import type { ModelPort, Network } from '../models/network.js';
import { showDims, TYPES, type Tensor, type TensorData } from '../tensor.js';
import { pack, storedAs } from './feeds.js';
import { pending, reading, release, resultsOf, tensorOf, waiting, type Pending } from './outputs.js';
import { checkOutline, dimsOfImage, layoutOf } from './shapes.js';

/** The options of {@link inferRegions}. Without a `size` and a `layout`, those of the model's input apply. */
export interface RegionOptions extends BlobOptions {
  /**
   * The most regions in one run of the network. Default: the model's own batch size; 16 if that is free and every output has
   * the same first axis, by name; and else 1.
   */
  readonly batchSize?: number;
}

const BATCH_SIZE = 16;

interface Plan {
  readonly model: () => Network;
  /** Makes the elements of one region. */
  readonly graph: Graph;
  readonly outline: BlobOutline;
  readonly batchSize: number;
}

/** By the name of an output, a tensor for each region. */
type Lists = Record<string, Tensor[]>;

/** A shape of three axes may be one image with channels. */
const batchAxisOf = ({ dims }: ModelPort): number | string | undefined => (dims.length > 3 ? dims[0] : undefined);

function batchSizeFor({ inputs: [port], outputs }: Network, given: unknown): number {
  const axis = batchAxisOf(port);
  if (given === undefined && typeof axis === 'number') return Math.max(axis, 1);
  if (given === undefined) return axis && outputs.every(({ dims }) => dims[0] === axis) ? BATCH_SIZE : 1;
  const size = checkInteger('batchSize', given, 1);
  if (typeof axis === 'string' || port.dims.length === 0 || size === (axis ?? 1)) return size;
  throw invalid('batchSize', `${axis ?? 1}, as input ${show(port.name)} has the shape ${showDims(port.dims)}`, given);
}

/** The whole pixels of a box that lie in the image. */
function partIn(image: Size, box: Rect, index: number): Rect {
  const [[x, width], [y, height]] = [
    [box.x, box.width, image.width],
    [box.y, box.height, image.height],
  ].map(([start, length, most]) => {
    const first = Math.min(Math.max(roundHalfEven(start), 0), most - 1);
    const isSeen = length > 0 && start < most && start + length > 0;
    return [first, isSeen ? Math.max(Math.min(roundHalfEven(start + length), most) - first, 1) : 0];
  });
  if (width > 0 && height > 0) return { x, y, width, height };
  const found = `${showSize(box)} at (${box.x}, ${box.y})`;
  throw mismatch('size_mismatch', `rects[${index}]`, `a part of the ${showSize(image)} image`, found);
}

/** Blobs of one shape, in the memory that the network will get. */
class Batch {
  readonly #data: TensorData;
  readonly #room: number;
  count = 0;

  /** `room` is how many regions may still come. A model with a batch of fixed size gets zeros for those that do not. */
  constructor(
    readonly network: Network,
    readonly dims: readonly number[],
    room: number,
  ) {
    const [port] = network.inputs;
    const axis = batchAxisOf(port);
    this.#room = typeof axis === 'number' ? axis : room;
    this.#data = network.elementsFor(port.type, [this.#room, ...dims]);
  }

  get isFull(): boolean {
    return this.count === this.#room;
  }

  add(pixels: Mat): void {
    const length = product(this.dims);
    pack(pixels, this.network.inputs[0].type, this.#data.subarray(this.count * length, ++this.count * length));
  }

  async run(): Promise<Lists> {
    const { network, count } = this;
    const [port] = network.inputs;
    const size = typeof batchAxisOf(port) === 'number' ? this.#room : count;
    const data = this.#data.subarray(0, size * product(this.dims));
    new Uint8Array(data.buffer).fill(0, count * product(this.dims) * data.BYTES_PER_ELEMENT);
    const dims = size === 1 ? this.dims : [size, ...this.dims.slice(1)];
    const outputs = await network.run({ [port.name]: { type: port.type, dims, data } });
    try {
      const lists: [string, Tensor[]][] = [];
      for (const [name, output] of Object.entries(outputs))
        lists.push([name, split(name, await tensorOf(output), size).slice(0, count)]);
      return Object.fromEntries(lists);
    } finally {
      release(outputs);
    }
  }
}

function split(name: string, { dims, data }: Tensor, size: number): Tensor[] {
  if (size === 1) return [{ dims, data }];
  if (dims[0] !== size)
    throw new FuseError(
      'size_mismatch',
      `output ${show(name)} has the shape ${showDims(dims)} for a batch of ${size}, so it cannot be shared out; give batchSize: 1`,
    );
  const length = data.length / size;
  return times(size, (at) => ({ dims: [1, ...dims.slice(1)], data: data.slice(at * length, (at + 1) * length) }));
}

/** The input as one region has to fit it. */
const forOne = (port: ModelPort): ModelPort =>
  typeof batchAxisOf(port) !== 'number' ? port : { ...port, dims: [1, ...port.dims.slice(1)] };

const cannotBlock = (): FuseError => new FuseError('unsupported', 'it is async, so runSync cannot wait for it');

function* startAll(
  { model, graph, outline, batchSize }: Plan,
  pixels: Mat,
  rects: unknown,
  shared: object,
  { runGraph }: HostContext,
): Task<Pending<Lists>> {
  const network = model();
  network.checkAlive();
  const parts = checkBoxes('rects', rects).map((box, index) => partIn(pixels, box, index));
  const runs: Promise<Lists>[] = [];
  let batch: Batch | undefined;
  function* flush(): Task<void> {
    if (!batch) return;
    runs.push(pending(batch.run()).result);
    batch = undefined;
    // One batch waits behind the one that runs, so the memory does not grow with the number of regions.
    if (runs.length > 2) yield* awaited(runs[runs.length - 3], cannotBlock);
  }
  for (const [index, part] of parts.entries()) {
    const elements = (yield* runGraph(graph, { ...shared, region: pixels.roi(part) })).elements as Mat;
    const dims = dimsOfImage(forOne(network.inputs[0]), elements, withSource(outline, pixels)) as number[];
    if (batch && !sameItems(batch.dims, dims)) yield* flush();
    batch ??= new Batch(network, dims, Math.min(batchSize, parts.length - index));
    batch.add(elements);
    if (batch.isFull) yield* flush();
  }
  yield* flush();
  return pending(
    Promise.all(runs).then((all) =>
      Object.fromEntries(network.outputs.map(({ name }) => [name, all.flatMap((lists) => lists[name])])),
    ),
  );
}

const ELEMENTS: OpDefinition = {
  name: 'inferRegions',
  infer: ({ src, type }) => ({ ...(src as ImageMeta), depth: TYPES[type as ModelPort['type']].depth }),
  define: ({ src, type }, stages) => storedAs(stages, src as ImageRef, type as ModelPort['type']),
};

const START: OpDefinition = {
  name: 'inferRegions',
  startsWork: true,
  args: { rects: boxList },
  infer({ plan, src }) {
    const { model, outline } = plan as Plan;
    checkOutline(forOne(model().inputs[0]), withSource(outline, src as ImageMeta));
    return { kind: 'opaque' };
  },
  define({ plan, src, rects, ...outer }, stages) {
    const names = Object.keys(outer);
    const run: HostFunction = ([pixels, list, ...rest], _, context) =>
      startAll(
        plan as Plan,
        pixels as Mat,
        list,
        Object.fromEntries(names.map((name, at) => [name, rest[at]])),
        context,
      );
    const inputs = [src, refOf(stages, rects), ...Object.values(outer)] as ValueRef[];
    return stages.host({ kind: 'opaque' }, inputs, run, { isTask: true });
  },
};

const NODES = {
  wait: /* @__PURE__ */ waiting('inferRegions'),
  read: /* @__PURE__ */ reading('inferRegions', 'array', (list) => list),
};

function withDefaults(port: ModelPort, options: Arguments): BlobOptions {
  const layout = options.layout ?? layoutOf(port);
  const [height, width] = port.dims.slice(layoutOf(port) === 'nhwc' ? -3 : -2);
  const size = typeof width === 'number' && typeof height === 'number' ? { width, height } : undefined;
  return { ...options, layout, size: options.size ?? size } as BlobOptions;
}

/**
 * Runs a network of one input on each rectangle of an image, and lists each output in the same order. Each tensor is as `infer`
 * gives it for that region alone. A rect is rounded and clipped to the image; one that has nothing of it fails the run.
 */
export function inferRegions<Data extends TensorData = Float32Array>(
  model: Model,
  src: PictureOperand,
  rects: ListOperand<Rect>,
  options?: RegionOptions,
): Record<string, GArray<Tensor<Data>>> {
  const trace = new Error();
  const site = new CallSite(trace);
  const caller = { name: 'inferRegions', site };
  const { network, whole, list, batchSize, blobOptions } = blaming(caller.name, site, () => {
    const network = networkOf('model', model);
    if (network.inputs.length !== 1)
      throw mismatch('invalid_argument', 'model', 'one with one input', `one with ${network.inputs.length}`);
    const { batchSize, ...rest } = checkOptions(options, [...Object.keys(BLOB_OPTIONS), 'batchSize']);
    return {
      network,
      whole: picture.parse('src', src, caller) as GMat,
      list: boxList.parse('rects', rects, caller),
      batchSize: batchSizeFor(network, batchSize),
      blobOptions: withDefaults(network.inputs[0], rest),
    };
  });
  const [port] = network.inputs;
  const region = handleFor({ kind: 'image', depth: whole.depth, channels: whole.channels }, { kind: 'input', site });
  const blob = CallSite.within(trace, () => blobFromImage(region as GMat, blobOptions));
  const outline = blobBehind(blob)?.outline as BlobOutline;
  blaming(caller.name, site, () => checkOutline(forOne(port), outline));
  const elements = handleFor(
    { kind: 'image', depth: TYPES[port.type].depth, channels: blob.channels },
    { kind: 'op', op: ELEMENTS, inputs: { src: blob }, params: { type: port.type }, site },
  );
  const { graph, outer } = captureBody({ region }, { elements });
  const plan: Plan = { model: network.self, graph, outline, batchSize };
  const [inputs, params] = isGValue(list) ? [{ rects: list }, {}] : [{}, { rects: list }];
  const started = handleFor(
    { kind: 'opaque' },
    { kind: 'op', op: START, inputs: { src: whole, ...inputs, ...outer }, params: { ...params, plan }, site },
  );
  return resultsOf(network, started, NODES, site).results as Record<string, GArray<Tensor<Data>>>;
}
