import { checkInteger, invalid, isObject, show } from '../../core/check.js';
import type { Channels, Depth } from '../../core/depth.js';
import { showSize, type Rect } from '../../core/desc.js';
import { FuseError, messageOf } from '../../core/errors.js';
import type { Mat } from '../../core/mat.js';
import type { Task } from '../../core/task.js';
import { image } from '../../graph/args.js';
import { blaming, CallSite } from '../../graph/call-site.js';
import { captureBody } from '../../graph/capture.js';
import type { OpDefinition } from '../../graph/graph.js';
import {
  derive,
  isGValue,
  type GArray,
  type GMat,
  type GOpaque,
  type GScalar,
  type GValue,
} from '../../graph/values.js';
import type { HostRef, ValueRef } from '../../ir/language.js';
import type { HostContext } from '../../ir/stage.js';
import { checkList, listArg, listRef, type ListOperand } from '../vision/lists.js';
import { checkInside } from './crop.js';

/** What a run gives for a graph value, or for an object of them. */
export type RegionResult<V> =
  V extends GMat<infer D, infer C>
    ? Mat<D, C>
    : V extends GScalar
      ? number[]
      : V extends GArray<infer T>
        ? T[]
        : V extends GOpaque<infer T>
          ? T
          : { -readonly [Name in keyof V]: RegionResult<V[Name]> };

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

/**
 * Runs a subgraph on each rectangle of an image, and lists the results in the same order. `build` is called once, now, with
 * the region as a whole image and with its rect. It may use other values of the graph, and return one value or an object of
 * them. Each region is a first frame. A rect that is empty or not inside the image fails the run.
 */
export function mapRegions<D extends Depth, C extends Channels, V extends object>(
  src: GMat<D, C>,
  rects: ListOperand<Rect>,
  build: (region: GMat<D, C>, rect: GOpaque<Rect>) => V,
): GArray<RegionResult<V>> {
  const site = new CallSite(new Error());
  const list = blaming('mapRegions', site, () => {
    image.parse('src', src);
    if (typeof build !== 'function') throw invalid('build', 'a function', build);
    return listArg(checkRects).parse('rects', rects);
  });
  const region = derive({ kind: 'image', depth: src.depth, channels: src.channels }, { kind: 'input', site });
  const rect = derive({ kind: 'opaque' }, { kind: 'input', site });
  const returned = build(region as GMat<D, C>, rect as GOpaque<Rect>);
  const { graph, outer } = blaming('mapRegions', site, () => captureBody({ region, rect }, namedResults(returned)));
  const names = Object.keys(outer);

  function* runAll([pixels, given, ...rest]: readonly unknown[], { runGraph }: HostContext): Task<unknown[]> {
    const checked = checkRects('rects', given);
    checked.forEach((each, index) => checkInside(`rects[${index}]`, pixels as Mat, each));
    const shared = Object.fromEntries(names.map((name, index) => [name, rest[index]]));
    const results: unknown[] = [];
    for (const each of checked) {
      try {
        const named = yield* runGraph(graph, { ...shared, region: (pixels as Mat).roi(each), rect: each });
        results.push(isGValue(returned) ? named.result : named);
      } catch (cause) {
        if (!(cause instanceof FuseError) || cause.code === 'aborted') throw cause;
        throw new FuseError(cause.code, `rects[${results.length}], ${show(each)}: ${messageOf(cause)}`, { cause });
      }
    }
    return results;
  }
  const op: OpDefinition = {
    name: 'mapRegions',
    infer: () => ({ kind: 'array' }),
    define: (args, stages) =>
      stages.host(
        { kind: 'array' },
        [args.src, listRef(stages, args.rects as HostRef), ...names.map((name) => args[name])] as ValueRef[],
        (inputs, _, context) => runAll(inputs, context),
        { isTask: true },
      ),
  };
  const [inputs, params] = isGValue(list) ? [{ rects: list }, {}] : [{}, { rects: list }];
  return derive({ kind: 'array' }, { kind: 'op', op, inputs: { src, ...inputs, ...outer }, params, site }) as GArray<
    RegionResult<V>
  >;
}
