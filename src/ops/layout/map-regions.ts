import { checkInteger, invalid, isObject, show } from '../../core/check.js';
import type { Channels, Depth } from '../../core/depth.js';
import { showSize, type Rect } from '../../core/desc.js';
import { FuseError, messageOf } from '../../core/errors.js';
import type { Mat } from '../../core/mat.js';
import type { Task } from '../../core/task.js';
import { image } from '../../graph/args.js';
import { blaming, CallSite } from '../../graph/call-site.js';
import { captureBody } from '../../graph/capture.js';
import type { Graph, OpDefinition, Recipe } from '../../graph/graph.js';
import { refOf } from '../../graph/host-values.js';
import type { ImageOperand } from '../../graph/operands.js';
import { recorded } from '../../graph/public-call.js';
import {
  handleFor,
  isGValue,
  type GArray,
  type GMat,
  type GOpaque,
  type GValue,
  type Evaluated,
} from '../../graph/values.js';
import type { ValueRef } from '../../ir/language.js';
import type { HostContext, HostFunction } from '../../ir/stage.js';
import { checkList, listArg, type ListOperand } from '../vision/lists.js';
import { checkInside } from './crop.js';

function checkRect(subject: string, value: unknown): Rect {
  if (!isObject(value)) throw invalid(subject, 'a rect', value);
  const [x, y, width, height] = ['x', 'y', 'width', 'height'].map((key) =>
    checkInteger(`${subject}.${key}`, value[key], -(2 ** 31)),
  );
  if (width >= 1 && height >= 1) return { x, y, width, height };
  throw new FuseError('size_mismatch', `${subject} is ${showSize({ width, height })}, but an image cannot be empty`);
}

const checkRects = (subject: string, value: unknown): Rect[] =>
  Array.from(checkList(subject, value), (rect, index) => checkRect(`${subject}[${index}]`, rect));

function namedResults(returned: unknown): Record<string, GValue> {
  const results: unknown = isGValue(returned) ? { result: returned } : returned;
  const values = isObject(results) && !Array.isArray(results) ? Object.values(results) : [];
  if (values.length > 0 && values.every((value) => isGValue(value) && value.kind !== 'frame'))
    return results as Record<string, GValue>;
  throw invalid('what build returns', 'a value of the graph, or an object of them', returned);
}

interface Body {
  readonly graph: Graph;
  readonly isSingle: boolean;
}

function* runAll(
  { graph, isSingle }: Body,
  pixels: Mat,
  rects: unknown,
  shared: object,
  { runGraph }: HostContext,
): Task<unknown[]> {
  const checked = checkRects('rects', rects);
  checked.forEach((each, index) => checkInside(`rects[${index}]`, pixels, each));
  const results: unknown[] = [];
  for (const each of checked) {
    try {
      const named = yield* runGraph(graph, { ...shared, region: pixels.roi(each), rect: each });
      results.push(isSingle ? named.result : named);
    } catch (cause) {
      if (!(cause instanceof FuseError) || cause.code === 'aborted') throw cause;
      throw new FuseError(cause.code, `rects[${results.length}], ${show(each)}: ${messageOf(cause)}`, { cause });
    }
  }
  return results;
}

const RECTS = listArg(checkRects);

const MAP_REGIONS: OpDefinition = {
  name: 'mapRegions',
  args: { rects: RECTS },
  infer: () => ({ kind: 'array' }),
  define({ body, src, rects, ...outer }, stages) {
    const names = Object.keys(outer);
    const run: HostFunction = ([pixels, list, ...rest], _, context) =>
      runAll(body as Body, pixels as Mat, list, Object.fromEntries(names.map((name, at) => [name, rest[at]])), context);
    const inputs = [src, refOf(stages, rects), ...Object.values(outer)] as ValueRef[];
    return stages.host({ kind: 'array' }, inputs, run, { isTask: true });
  },
};

/**
 * Runs a subgraph on each rectangle of an image, and lists the results in the same order. `build` is called once, now, with
 * the region as a whole image and with its rect. It may use other values of the graph, and return one value or an object of
 * them. Each region is a first frame. A rect that is empty or not inside the image fails the run.
 *
 * @example mapRegions(rgb, [{ x: 0, y: 0, width: 20, height: 20 }], (region) => mean(region))
 */
export function mapRegions<D extends Depth, C extends Channels, V extends object>(
  src: ImageOperand<D, C>,
  rects: ListOperand<Rect>,
  build: (region: GMat<D, C>, rect: GOpaque<Rect>) => V,
): GArray<Evaluated<V>> {
  const site = new CallSite(new Error());
  const { region, rect, end } = beginRegions(site, src, rects);
  blaming('mapRegions', site, () => {
    if (typeof build !== 'function') throw invalid('build', 'a function', build);
  });
  return end(build(region as GMat<D, C>, rect as GOpaque<Rect>)) as GArray<Evaluated<V>>;
}

/** What `build` gets, and what takes its result. */
export interface OpenRegions {
  readonly region: GValue;
  readonly rect: GValue;
  readonly end: (returned: unknown) => GValue;
}

export function beginRegions(site: CallSite, src: unknown, rects: unknown): OpenRegions {
  const caller = { name: 'mapRegions', site };
  const [whole, list] = blaming(
    'mapRegions',
    site,
    () => [image.parse('src', src, caller) as GMat, RECTS.parse('rects', rects, caller)] as const,
  );
  const region = handleFor({ kind: 'image', depth: whole.depth, channels: whole.channels }, { kind: 'input', site });
  const rect = handleFor({ kind: 'opaque' }, { kind: 'input', site });
  recorded({ name: 'mapRegions.begin' }, [whole, isGValue(list) ? rects : list], { region, rect });
  function end(returned: unknown): GValue {
    const { graph, outer } = blaming('mapRegions', site, () => captureBody({ region, rect }, namedResults(returned)));
    const body: Body = { graph, isSingle: isGValue(returned) };
    const [inputs, params] = isGValue(list) ? [{ rects: list }, {}] : [{}, { rects: list }];
    const results = handleFor(
      { kind: 'array' },
      { kind: 'op', op: MAP_REGIONS, inputs: { src: whole, ...inputs, ...outer }, params: { ...params, body }, site },
    );
    return recorded({ name: 'mapRegions.end' }, [region, returned], results);
  }
  return { region, rect, end };
}

/** The graph that a node of {@link mapRegions} runs on each region; nothing for other nodes. */
export const bodyOf = (node: Recipe<unknown>): Graph | undefined =>
  node.kind === 'op' && node.op === MAP_REGIONS ? (node.params.body as Body).graph : undefined;
