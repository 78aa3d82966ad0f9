// A tensor as an image. Its elements are copied as they lie, into an image of one channel, and the pixel language sorts them.
import { checkInteger, checkOneOf, checkOptions, invalid } from '../../core/check.js';
import { times } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import { checkChannels, checkDepth } from '../../core/desc.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { copyPixels, type Mat } from '../../core/mat.js';
import { blaming, CallSite } from '../../graph/call-site.js';
import { extentOfSide, parseSide, type Side } from '../../graph/geometry-args.js';
import type { Arguments, OpDefinition } from '../../graph/graph.js';
import { recorded } from '../../graph/public-call.js';
import { addArgument, type Parsed } from '../../graph/signature.js';
import { GOpaque, handleFor, type GMat, type GValue } from '../../graph/values.js';
import { takingImage } from '../../interop/buffer-stages.js';
import { lift, type Expr, type Term } from '../../ir/expr.js';
import { product, type Extent } from '../../ir/extents.js';
import { byChannel, loop, type ImageRef, type Position, type ValueRef } from '../../ir/language.js';
import { checkShape } from '../../ir/shapes.js';
import type { HostFunction, ImageMeta } from '../../ir/stage.js';
import { linkSampling } from '../../stages/links.js';
import type { Layout } from '../blobs/planes.js';
import { fromHalfBits } from '../half.js';
import type { Output, Outputs } from '../models/engine.js';
import { canStayOnDevice } from '../models/local-engine.js';
import type { Network } from '../models/network.js';
import { checkTensor, elementsAs, isWide, matOn, showDims, TYPES } from '../tensor.js';
import type { TensorData, TensorLike, TensorType } from '../tensor.js';
import { constantTensor } from './feeds.js';
import { origins } from './outputs.js';
import { layoutOf } from './shapes.js';

/** The options of {@link imageFromTensor}. */
export interface TensorImageOptions<D extends Depth = Depth, C extends Channels = Channels> {
  /** Default: `'nhwc'` if the model says that the last axis has at most 4 elements and the third last has more; else `'nchw'`. */
  readonly layout?: Layout;
  /** Takes one channel of any number. `'argmax'` gives the index of the greatest, as the labels of a segmentation. */
  readonly channel?: number | 'argmax';
  /** How many the tensor has, where the model does not say. Default: 1. */
  readonly channels?: C;
  /** The elements are rounded and saturated to it. Default: `'f32'`, and `'i32'` for `'argmax'`. */
  readonly depth?: D;
}

interface Params extends Arguments {
  readonly layout: Layout;
  readonly channel: number | 'argmax' | undefined;
  readonly depth: Depth;
  /** As the elements are held in the first image. */
  readonly type: TensorType;
  /** Both are set if the operand holds all outputs of a network. */
  readonly output: string | undefined;
  readonly model: (() => Network) | undefined;
}

const AXES = ['planes', 'height', 'width'] as const;

type Axes<T> = Readonly<Record<(typeof AXES)[number], T>>;

function axesOf<T extends number | string>(dims: readonly T[], layout: Layout): Axes<T | 1> {
  if (dims.length < 2 || dims.slice(0, -3).some((length) => typeof length === 'number' && length !== 1))
    throw mismatch(
      'size_mismatch',
      'the tensor',
      'one image, with a height and a width',
      `of the shape ${showDims(dims)}`,
    );
  const [a, b, c] = dims.slice(-3);
  if (dims.length === 2) return { planes: 1, height: a, width: b };
  return layout === 'nchw' ? { planes: a, height: b, width: c } : { height: a, width: b, planes: c };
}

const sourceIn = (value: unknown, { output }: Params): Output | TensorLike =>
  output === undefined ? checkTensor('tensor', value) : (value as Outputs)[output];

function checkChannel(channel: Params['channel'], planes: number): void {
  if (typeof channel === 'number') checkInteger('channel', channel, 0, planes - 1);
}

/** The lengths that a run finds, for those that the model does not say. */
const LENGTH: OpDefinition = {
  name: 'imageFromTensor',
  infer: () => ({ kind: 'opaque' }),
  define: (args, stages) =>
    stages.host({ kind: 'opaque' }, [args.tensor as ValueRef], ([value]) => {
      const params = args as Params;
      return axesOf(sourceIn(value, params).dims, params.layout)[args.axis as keyof Axes<number>];
    }),
};

const extentsOf = (args: Arguments): Axes<Extent> =>
  Object.fromEntries(AXES.map((axis) => [axis, extentOfSide(args[axis] as Side)])) as Axes<Extent>;

/** The first of the greatest, with NaN as the least. */
function argmax(count: Extent, read: (channel: Term) => Expr): Expr {
  const valueOf = (channel: Expr): Expr => {
    const value = read(channel);
    return value.type === 'i32' ? value : value.eq(value).select(value, -Infinity);
  };
  const most = loop('max', count, valueOf);
  return loop('min', count, (channel) => valueOf(channel).eq(most).select(channel, count));
}

const IMAGE: OpDefinition = {
  name: 'imageFromTensor',
  links: [linkSampling],
  infer(args) {
    const { channel, depth } = args as Params;
    const { width, height, planes } = extentsOf(args);
    const channels = (channel === undefined ? planes : 1) as Channels;
    return { kind: 'image', ...checkShape('the result', { width, height }), depth, channels };
  },
  define(args, stages, result) {
    const params = args as Params;
    const { layout, channel, type, model } = params;
    const { width, height, planes } = extentsOf(args);
    const checked = stages.host({ kind: 'opaque' }, [args.tensor as ValueRef], ([value], _, { sizes }) => {
      const source = sourceIn(value, params);
      const [own, wanted] = [axesOf(source.dims, layout), [planes, height, width].map((each) => sizes.of(each))];
      checkChannel(channel, own.planes);
      if (AXES.every((axis, at) => own[axis] === wanted[at])) return source;
      const shape = showDims(layout === 'nchw' ? wanted : [...wanted.slice(1), wanted[0]]);
      const advice = own.planes === wanted[0] ? '' : '; see the options channels, channel and layout';
      throw new FuseError(
        'size_mismatch',
        `the tensor must end in ${shape}, but has the shape ${showDims(source.dims)}${advice}`,
      );
    });

    const isStored = (source: Output | TensorLike): source is Output =>
      model !== undefined && (source as Output).type === type;
    const onHost: HostFunction = ([value], target) => {
      const source = value as Output | TensorLike;
      const fill = (data: TensorLike['data']): void => {
        const elements = isStored(source)
          ? (data as TensorData)
          : elementsAs('tensor', type, { dims: source.dims, data });
        copyPixels(matOn(target as Mat, elements), target as Mat);
      };
      if (!('data' in source)) return source.download().then(fill);
      fill(source.data);
      return undefined;
    };
    const device = model?.().device;
    const stays =
      device &&
      model().outputs.some((port) => port.name === params.output && port.type === type && canStayOnDevice(type));
    const native = stays
      ? takingImage(device, (value, desc) => {
          const source = value as Output;
          model().checkAlive();
          return 'data' in source ? matOn(desc, source.data) : source.buffer;
        })
      : undefined;
    const shape =
      layout === 'nchw' ? { width, height: product(height, planes) } : { width: product(width, planes), height };
    const desc: ImageMeta = {
      kind: 'image',
      ...checkShape('the tensor', shape),
      depth: TYPES[type].depth,
      channels: 1,
    };
    const flat = stages.host(desc, [checked], onHost, { native, isAsync: device !== undefined }) as ImageRef;

    return ({ x, y }: Position) => {
      const read = (plane: Term): Expr => {
        const at = lift(plane, 'i32');
        const stored =
          planes === 1
            ? flat.value
            : layout === 'nchw'
              ? flat.sample(x, y.add(at.mul(height)))
              : flat.sample(x.mul(planes).add(at), y);
        return type === 'float16' ? fromHalfBits(stored) : stored;
      };
      if (channel === 'argmax') return argmax(planes, read);
      return channel === undefined ? byChannel(times((result as ImageMeta).channels, read)) : read(channel);
    };
  },
};

/** A type whose elements an image can hold, for a tensor of `own` that is to have `depth`. */
function storedType(own: TensorType | undefined, depth: Depth): TensorType {
  if (own && !isWide(own) && own !== 'uint32') return own;
  return depth === 'f64'
    ? 'float64'
    : depth === 'f32'
      ? 'float32'
      : own
        ? 'int32'
        : depth === 'i32'
          ? 'float64'
          : 'float32';
}

/**
 * Makes an image of a tensor with a height and a width, such as a mask or a depth map. It may have channels, and more leading
 * axes of length 1. Sides that the model leaves open are found in each run.
 */
export function imageFromTensor<D extends Depth = 'f32', C extends Channels = Channels>(
  tensor: GOpaque<TensorLike> | TensorLike,
  options?: TensorImageOptions<D, C> & { readonly channel?: number },
): GMat<D, C>;
/** The labels of a segmentation. */
export function imageFromTensor<D extends Depth = 'i32'>(
  tensor: GOpaque<TensorLike> | TensorLike,
  options: TensorImageOptions<D> & { readonly channel: 'argmax' },
): GMat<D, 1>;
export function imageFromTensor(tensor: unknown, options?: unknown): GValue {
  const site = new CallSite(new Error());
  const caller = { name: 'imageFromTensor', site };
  return blaming(caller.name, site, () => {
    const given = checkOptions(options, ['layout', 'channel', 'channels', 'depth']);
    const origin = origins.get(tensor as object);
    const constant = tensor instanceof GOpaque ? undefined : checkTensor('tensor', tensor);
    const dims = constant?.dims ?? (origin?.port.dims.length ? origin.port.dims : ['', '', '']);
    const layout = checkOneOf('layout', given.layout ?? layoutOf({ dims }), ['nchw', 'nhwc']);
    const { channel } = given as Params;
    if (channel !== undefined && channel !== 'argmax' && !(Number.isInteger(channel) && channel >= 0))
      throw invalid('channel', 'an index or "argmax"', channel);
    const depth = checkDepth('depth', given.depth ?? (channel === 'argmax' ? 'i32' : 'f32'));
    const axes = { ...axesOf(dims, layout) };
    const count = given.channels === undefined ? undefined : checkChannels('channels', given.channels);
    if (typeof axes.planes === 'string') axes.planes = count ?? (channel === undefined ? 1 : '');
    if (typeof axes.planes === 'number') checkPlanes(axes.planes, dims, count, channel);

    const type = storedType(origin?.port.type, channel === 'argmax' ? 'f32' : depth);
    const params: Params = { layout, channel, depth, type, output: origin?.port.name, model: origin?.network.self };
    const copy = constant && { ...constant, data: elementsAs('tensor', type, constant) };
    const value = copy ? constantTensor(copy, site) : (origin?.whole ?? (tensor as GValue));
    const parsed: Parsed = { inputs: { tensor: value }, params: { ...params } };
    for (const axis of AXES) {
      const node = { kind: 'op', op: LENGTH, inputs: { tensor: value }, params: { ...params, axis }, site } as const;
      const length = typeof axes[axis] === 'number' ? axes[axis] : handleFor({ kind: 'opaque' }, node);
      addArgument(parsed, axis, parseSide('the tensor', { [axis]: length }, axis as 'width', caller));
    }
    linkSampling();
    const channels = (channel === undefined ? axes.planes : 1) as Channels;
    const result = handleFor({ kind: 'image', depth, channels }, { kind: 'op', op: IMAGE, ...parsed, site });
    return recorded(caller, [copy ?? tensor, { layout, channel, channels: count, depth }], result);
  });
}

function checkPlanes(
  planes: number,
  dims: readonly (number | string)[],
  count: number | undefined,
  channel: Params['channel'],
): void {
  checkChannel(channel, planes);
  if (planes === (count ?? planes) && (planes <= 4 || channel !== undefined)) return;
  const wanted =
    count === undefined ? 'an image has at most 4; see the options channel and layout' : `channels is ${count}`;
  throw new FuseError('type_mismatch', `a tensor of the shape ${showDims(dims)} has ${planes} channels, but ${wanted}`);
}
