import { times } from '../../core/collections.js';
import type { Mat } from '../../core/mat.js';
import { evaluator, type Evaluator, type Sources } from '../../ir/evaluate.js';
import type { BorderMode, Gather, Load, ValueId } from '../../ir/forms.js';
import { identityOf, meaningOf } from '../../ir/semantics.js';
import type {
  HistogramStage,
  MapStage,
  PixelStage,
  RankStage,
  ReduceStage,
  ScanStage,
  WindowStage,
} from '../../ir/stage.js';
import { CHUNK_RADIX, chunksIn, windowOf } from '../../ir/windows.js';

export type View = (image: ValueId) => Mat;
/** The sizes of the run, and the values of the kernel's uniforms. */
export type Given = Required<Pick<Sources, 'sizes' | 'known'>>;

/** Calls `visit` with the body's value at each element, in row order. */
function forEachElement(
  { domain, body }: PixelStage,
  view: View,
  given: Given,
  visit: (value: number, x: number, y: number, channel: number) => void,
): void {
  const evaluate = evaluator(body, {
    ...given,
    image: (read) => reader(view(read.source), read),
  });
  const [width, height] = [given.sizes.of(domain.width), given.sizes.of(domain.height)];
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      for (let channel = 0; channel < domain.channels; channel++) visit(evaluate(x, y, channel), x, y, channel);
    }
  }
}

type Filled = Exclude<PixelStage, ReduceStage>;

/** How each kind of stage is computed. link.ts adds all but maps. */
export const INTERPRETERS = { map: fillMap } as {
  [Kind in Filled['kind']]: (stage: Extract<Filled, { kind: Kind }>, view: View, given: Given) => void;
} & { reduce: typeof reduce };

function fillMap(stage: MapStage, view: View, given: Given): void {
  const { data, stride, channels } = view(stage.id);
  forEachElement(stage, view, given, (value, x, y, channel) => {
    data[y * stride + x * channels + channel] = value;
  });
}

export function fillScan(stage: ScanStage, view: View, given: Given): void {
  const { data, stride, width, channels } = view(stage.id);
  const add = meaningOf('add', stage.body.type);
  const previous: number[] = [];
  forEachElement(stage, view, given, (value, x, y, channel) => {
    const at = y * stride + x * channels + channel;
    if (stage.sweep) {
      const open = stage.sweep.steps.filter(({ dx, dy }) => y + dy >= 0 && x + dx >= 0 && x + dx < width);
      data[at] = Math.min(value, ...open.map(({ dx, dy, cost }) => data[at + dy * stride + dx] + cost));
      return;
    }
    const isSecond = stage.axis === 'x' && x % 2 === 1;
    const [position, step] = stage.axis === 'x' ? [x, channels] : [y, stride];
    const back = isSecond ? 2 : 1;
    data[at] = add(
      position >= back ? data[at - back * step] : 0,
      isSecond ? add(previous[channel], value, 0) : value,
      0,
    );
    previous[channel] = value;
  });
}

export function fillCounts(stage: HistogramStage, view: View, given: Given): void {
  const { data, stride, width } = view(stage.id);
  const [tileWidth, tileHeight] = [given.sizes.of(stage.tile.width), given.sizes.of(stage.tile.height)];
  data.fill(0);
  forEachElement(stage, view, given, (value, x, y) => {
    const row = Math.floor(y / tileHeight) * stage.across + Math.floor(x / tileWidth);
    if (value < width) data[row * stride + value]++;
  });
}

export function fillRanks({ id, body, rank }: RankStage, view: View): void {
  const [{ form, args }] = body.args;
  const read = reader(view((form as Load).source), form as Load);
  const reach = -args[0].range.min;
  const side = 2 * reach + 1;
  const { data, stride, width, height, channels } = view(id);
  const window = new Uint8Array(side * side);
  for (let y = 0; y < height; y++) {
    for (let element = 0; element < width * channels; element++) {
      const x = Math.floor(element / channels);
      for (let at = 0; at < window.length; at++)
        window[at] = read(x - reach + (at % side), y - reach + Math.floor(at / side), element % channels);
      data[y * stride + element] = window.sort()[rank];
    }
  }
}

/**
 * Across, a window is its chunks. Down, rows are cut into blocks of the window's length: the rest of its first block is
 * joined upwards, and what lies in the next block downwards.
 */
export function fillWindows(stage: WindowStage, view: View): void {
  const { axis, length, before, reducer, form } = windowOf(stage);
  const read = reader(view(form.source), form);
  const [combine, identity] = [meaningOf(reducer, stage.body.type), identityOf(reducer, stage.body.type)];
  const join = (count: number, term: (index: number) => number): number => {
    let result = identity;
    for (let index = 0; index < count; index++) result = combine(result, term(index), 0);
    return result;
  };
  const chunks = chunksIn(length, reducer);
  const across: Evaluator = (x, y, channel) => {
    const chunk = (level: number, at: number): number =>
      level === 0
        ? read(at, y, channel)
        : join(CHUNK_RADIX, (part) => chunk(level - 1, at + part * CHUNK_RADIX ** (level - 1)));
    return join(chunks.length, (index) => chunk(chunks[index].level, x - before + chunks[index].offset));
  };
  const down: Evaluator = (x, y, channel) => {
    const inNext = y % length;
    const next = y - before + length - inNext;
    const suffix = join(length - inNext, (up) => read(x, next - 1 - up, channel));
    return combine(
      suffix,
      join(inNext, (row) => read(x, next + row, channel)),
      0,
    );
  };
  const { data, stride, width, height, channels } = view(stage.id);
  for (let y = 0; y < height; y++) {
    for (let element = 0; element < width * channels; element++)
      data[y * stride + element] = (axis === 'x' ? across : down)(
        Math.floor(element / channels),
        y,
        element % channels,
      );
  }
}

export function reduce(stage: ReduceStage, view: View, given: Given): number[] {
  const { reducer, domain, body } = stage;
  const combine = meaningOf(reducer, 'f64');
  const totals = times(domain.channels, () => (reducer === 'add' ? 0 : identityOf(reducer, body.type)));
  // An integer sum moves here before it outgrows what a double holds exactly.
  const carried = totals.map(() => 0n);
  forEachElement(stage, view, given, (value, _x, _y, channel) => {
    totals[channel] = combine(totals[channel], value, 0);
    if (body.type !== 'i32' || Math.abs(totals[channel]) < 2 ** 52) return;
    carried[channel] += BigInt(totals[channel]);
    totals[channel] = 0;
  });
  return body.type === 'i32' ? totals.map((total, channel) => Number(carried[channel] + BigInt(total))) : totals;
}

function reader({ width, height, channels, data, stride }: Mat, read: Load | Gather): Evaluator {
  return (x, y, channel) => {
    if (x >= 0 && x < width && y >= 0 && y < height) return data[y * stride + x * channels + channel];
    const { mode, values } = (read as Load).border;
    if (mode === 'constant') return values[channel];
    return data[bringInside(y, height, mode) * stride + bringInside(x, width, mode) * channels + channel];
  };
}

/** For `abcd`, what lies to the left is `aaaa` (replicate), `dcba` (reflect), `cdcb` (reflect_101) or `abcd` (wrap). */
function bringInside(position: number, length: number, mode: Exclude<BorderMode, 'constant'>): number {
  if (mode === 'replicate' || length === 1) return Math.min(Math.max(position, 0), length - 1);
  if (mode === 'wrap') return ((position % length) + length) % length;
  const repeatsEdge = mode === 'reflect' ? 1 : 0;
  let inside = position;
  while (inside < 0 || inside >= length)
    inside = inside < 0 ? -inside - repeatsEdge : 2 * (length - 1) - inside + repeatsEdge;
  return inside;
}
