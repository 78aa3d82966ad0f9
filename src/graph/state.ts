// Values that last from one frame to the next.
import { checkList, invalid } from '../core/check.js';
import type { Channels, Depth } from '../core/depth.js';
import { mismatch } from '../core/errors.js';
import type { ValueRef } from '../ir/language.js';
import { metasMatch, showMeta, type Meta } from '../ir/stage.js';
import { addState, carryState } from '../ir/states.js';
import { imageFrom, scalar } from './args.js';
import { blaming, CallSite } from './call-site.js';
import { composite } from './composite.js';
import type { OpDefinition } from './graph.js';
import type { ImageOperand } from './operands.js';
import { recorded } from './public-call.js';
import {
  closeLoop,
  handleFor,
  typeOf,
  isGValue,
  type GArray,
  type GMat,
  type GOpaque,
  type GScalar,
  type GValue,
} from './values.js';

/** What can be kept between frames. */
export type Keepable = GMat | GScalar | GArray | GOpaque;

export function checkKeepable(subject: string, given: unknown, site: CallSite): GValue {
  const value = imageFrom(subject, given, { name: subject, site }) ?? given;
  if (isGValue(value) && value.kind !== 'frame') return value;
  throw invalid(subject, 'a GMat, GScalar, GArray or GOpaque, or an image', value);
}

export const like = (name: string, define: OpDefinition['define']): OpDefinition => ({
  name,
  infer: ({ src }) => src as Meta,
  define,
});

export function applied(op: OpDefinition, site: CallSite, src: unknown, params = {}): GValue {
  const value = blaming(op.name, site, () => checkKeepable('src', src, site));
  return recorded(op, [value], handleFor(typeOf(value), { kind: 'op', op, inputs: { src: value }, params, site }));
}

const DELAY = /* @__PURE__ */ like('delay', ({ src }, stages) => {
  const previous = addState(stages, src as ValueRef);
  carryState(stages, previous, src as ValueRef);
  return previous;
});

/**
 * The previous frame's `src`. The first frame sees its own.
 *
 * @example absDiff(gray, delay(gray))
 */
export function delay<T extends Keepable>(src: T): T;
export function delay<D extends Depth, C extends Channels>(src: ImageOperand<D, C>): GMat<D, C>;
export function delay(src: unknown): unknown {
  return applied(DELAY, new CallSite(new Error()), src);
}

const OPEN = /* @__PURE__ */ like('feedback', ({ src }, stages) => addState(stages, src as ValueRef));

const CLOSE: OpDefinition = {
  name: 'feedback',
  infer({ previous, next }) {
    const [before, after] = [previous, next].map((meta) => showMeta(meta as Meta));
    if (metasMatch(previous as Meta, next as Meta)) return next as Meta;
    const code = before.split(' ').at(-1) === after.split(' ').at(-1) ? 'size_mismatch' : 'type_mismatch';
    throw mismatch(code, 'the next value', `${before} like initial`, after);
  },
  define({ previous, next }, stages) {
    carryState(stages, previous as ValueRef, next as ValueRef);
    return next as ValueRef;
  },
};

let loops = 0;

/**
 * Closes a loop over frames. `step` is called once, now, with a value that is `initial` on the first frame and afterwards
 * what `step` gave on the frame before. Returns what `step` returns, which has the type and size of `initial`.
 *
 * @example feedback(0, (frames) => add(frames, 1))
 */
export function feedback<T extends Keepable>(initial: T, step: (previous: T) => NoInfer<T>): T;
/** The same for an image that starts as one that exists. */
export function feedback<D extends Depth, C extends Channels>(
  initial: ImageOperand<D, C>,
  step: (previous: GMat<D, C>) => NoInfer<GMat<D, C>>,
): GMat<D, C>;
/** The same for a list whose next value comes from `derive`. */
export function feedback<T>(initial: GArray<T>, step: (previous: GArray<T>) => GOpaque<NoInfer<T>[]>): GArray<T>;
/** The same for a scalar that starts as a constant. */
export function feedback(initial: number | readonly number[], step: (previous: GScalar) => GScalar): GScalar;
export function feedback(initial: unknown, step: (previous: never) => unknown): unknown {
  const site = new CallSite(new Error());
  blaming('feedback', site, () => {
    if (typeof step !== 'function') throw invalid('step', 'a function', step);
  });
  const previous = beginFeedback(site, initial);
  return endFeedback(site, previous, step(previous as never));
}

/** Gives what `step` gets. */
export function beginFeedback(site: CallSite, initial: unknown): GValue {
  const isConstant = typeof initial === 'number' || Array.isArray(initial);
  const start = blaming('feedback', site, () =>
    isConstant ? scalar.parse('initial', initial) : checkKeepable('initial', initial, site),
  );
  // The number keeps two loops with one start apart.
  const previous = applied(OPEN, site, start, { loop: loops++ });
  return recorded({ name: 'feedback.begin' }, [isConstant ? initial : start], previous);
}

/** Takes what `step` returned. */
export function endFeedback(site: CallSite, previous: GValue, returned: unknown): GValue {
  const value = blaming('feedback', site, () => checkKeepable('the next value', returned, site));
  // What `derive` or `map` makes may be the next of a list.
  const next =
    value.kind === 'opaque' && previous.kind === 'array'
      ? composite({ kind: 'array' }, checkList, 'the next value', value, { name: 'feedback', site })
      : value;
  const closed = handleFor(typeOf(next), { kind: 'op', op: CLOSE, inputs: { previous, next }, params: {}, site });
  closeLoop(previous, closed);
  return recorded({ name: 'feedback.end' }, [previous, value], closed);
}
