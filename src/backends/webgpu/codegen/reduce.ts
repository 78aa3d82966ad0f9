// Reductions. Each thread totals its own cells, a workgroup combines its threads, and a dispatch of one workgroup combines those
// partial totals and makes doubles of them. Integer sums have 64 bits. Threads meet in atomics where the order makes no difference,
// and in a tree for sums of floats, which so come out alike in every run.
import { times, total } from '../../../core/collections.js';
import type { Reducer, Type } from '../../../ir/forms.js';
import { magnitudeOf, span } from '../../../ir/range.js';
import { identityOf } from '../../../ir/semantics.js';
import { scopeOf, sizesIn, derived, type Sizes } from '../../../ir/sizes.js';
import type { ReduceStage } from '../../../ir/stage.js';
import { ONE_WORKGROUP, type Work } from './bands.js';
import type { Dispatch, Scratch } from './dispatch.js';
import { TOTALS_BYTES } from './layout.js';
import { Shader } from './shader.js';
import type { Sink } from './sinks.js';
import { applied, BARRIER, block, counting, fromPair, literal, toPair } from './syntax.js';
import { atomicWordsOf, THREADS } from './tiles.js';

/** The tree has two rounds of this many. */
const RADIX = 16;
/** A thread has at most four cells of four pixels, so terms below this add up in 32 bits. */
const LARGEST_SHORT_TERM = 2 ** 26;

/** Two values of a type that may be NaN, which a minimum or a maximum passes over. */
export function joined(reducer: Reducer, type: Type, a: string, b: string): string {
  const [number, any] = [false, true].map((nan) => ({ type, range: span(-Infinity, Infinity, nan) }));
  return applied(reducer, [a, b], [number, any], type);
}

const isLong = ({ reducer, body }: ReduceStage): boolean => reducer === 'add' && body.type === 'i32';
const startsLong = (stage: ReduceStage): boolean => isLong(stage) && magnitudeOf(stage.body.range) > LARGEST_SHORT_TERM;
const identity = ({ reducer, body }: ReduceStage): string =>
  literal(reducer === 'add' ? 0 : identityOf(reducer, body.type), body.type);

/** Beyond a thread, every total is a `vec2u`. */
function joinedPairs(stage: ReduceStage, a: string, b: string): string {
  const { type } = stage.body;
  return isLong(stage)
    ? `add64(${a}, ${b})`
    : toPair(joined(stage.reducer, type, fromPair(a, type), fromPair(b, type)), type);
}

const isFloatSum = ({ reducer, body }: ReduceStage): boolean => reducer === 'add' && body.type === 'f32';

/** Where the threads of a workgroup meet: `THREADS` words, and two atomics for each channel from `first` on. */
interface Meeting {
  readonly words: string;
  readonly atomics: string;
  readonly first: number;
}

const declareAtomics = (shader: Shader, stages: readonly ReduceStage[]): string =>
  shader.declare('atomics', 0, (name) => `var<workgroup> ${name}: array<atomic<u32>, ${atomicWordsOf(stages)}>;`);

/** Combines each thread's `pairs`, and has one thread run `use` for each channel, with `total`. */
function acrossThreads(
  stage: ReduceStage,
  meeting: Meeting,
  pairs: readonly string[],
  use: (channel: number) => string,
): string[] {
  if (isFloatSum(stage)) return pairs.flatMap((pair, channel) => inTree(meeting.words, pair, use(channel)));
  const word = (channel: number, half: number): string =>
    `&${meeting.atomics}[${2 * (meeting.first + channel) + half}]`;
  const given = pairs.map((pair, channel) =>
    isLong(stage)
      ? `atomicAdd(${word(channel, 1)}, ${pair}.y + u32(atomicAdd(${word(channel, 0)}, ${pair}.x) > ~${pair}.x));`
      : `atomicMax(${word(channel, 0)}, ${rankOf(stage, `${pair}.x`)});`,
  );
  const taken = pairs.map((_, channel) => {
    const [low, high] = [0, 1].map((half) => `atomicLoad(${word(channel, half)})`);
    const pair = isLong(stage) ? `vec2u(low, ${high})` : `vec2u(${ranked(stage, 'low')}, 0u)`;
    return block('if (thread == 0)', [`let low = ${low};`, `let total = ${pair};`, use(channel)]);
  });
  return [...given, BARRIER, ...taken];
}

/** Workgroup memory starts at 0, so a minimum or a maximum is kept as a word that is greater for a better value. */
function rankOf({ reducer, body }: ReduceStage, bits: string): string {
  const flipped = body.type === 'f32' ? `(u32(i32(${bits}) >> 31u) | 0x80000000u)` : '0x80000000u';
  return `${reducer === 'min' ? '~' : ''}(${bits} ^ ${flipped})`;
}

/** The way back. */
function ranked({ reducer, body }: ReduceStage, rank: string): string {
  const rising = reducer === 'min' ? `~${rank}` : rank;
  return `${rising} ^ ${body.type === 'f32' ? `(~u32(i32(${rising}) >> 31u) | 0x80000000u)` : '0x80000000u'}`;
}

function inTree(words: string, pair: string, use: string): string[] {
  const round = (threads: number, step: number, end: readonly string[]): string[] => [
    BARRIER,
    block(`if (thread < ${threads})`, [
      'var sum = 0f;',
      counting(
        'i',
        [0, RADIX],
        [`sum = ${joined('add', 'f32', 'sum', `bitcast<f32>(${words}[thread + i * ${step}])`)};`],
      ),
      ...end,
    ]),
  ];
  return [
    BARRIER,
    `${words}[thread] = ${pair}.x;`,
    ...round(RADIX, RADIX, [`${words}[thread] = bitcast<u32>(sum);`]),
    ...round(1, 1, [`let total = ${toPair('sum', 'f32')};`, use]),
  ];
}

/** The reductions among the results of one shader. */
export class Reductions {
  readonly #shader: Shader;
  readonly #stages: readonly ReduceStage[];

  constructor(shader: Shader, stages: readonly ReduceStage[]) {
    this.#shader = shader;
    this.#stages = stages;
  }

  /** The workgroup memory that they need, once the tiles are done with. */
  get words(): number {
    return this.#stages.some(isFloatSum) ? THREADS : 0;
  }

  start(): string[] {
    return this.#stages.flatMap((stage, at) =>
      times(stage.domain.channels, (channel) => {
        return `var total${at}_${channel} = ${startsLong(stage) ? 'vec2u()' : identity(stage)};`;
      }),
    );
  }

  sinks(): Sink[] {
    return this.#stages.map((stage, at) => ({
      stage,
      take(value, _, channel, isInside) {
        const name = `total${at}_${channel}`;
        const next = startsLong(stage)
          ? `add64(${name}, longOfInt(${value}))`
          : joined(stage.reducer, stage.body.type, name, value);
        return `${name} = ${isInside === 'true' ? next : `select(${name}, ${next}, ${isInside})`};`;
      },
    }));
  }

  /** The end of the shader, which leaves a partial total for each workgroup and channel, and the dispatches that combine those. */
  finish(work: Work, scratch: string): { lines: string[]; dispatches: Dispatch[] } {
    const [shader, stages] = [this.#shader, this.#stages];
    if (stages.length === 0) return { lines: [], dispatches: [] };
    const channelsIn = (some: readonly ReduceStage[]): number => total(some.map(({ domain }) => domain.channels));
    const slots = channelsIn(stages);
    const groupsAt = (sizes: Sizes): number =>
      total(shader.partsFor(work, sizes).map(({ counts }) => counts[0] * counts[1]));
    const { kernel, values } = shader.context;
    const images = [...kernel.stages.map(({ domain }) => domain), ...Object.values(values)];
    const scope = scopeOf(images.flatMap((image) => ('width' in image ? [image.width, image.height] : [])));
    const groups = derived([sizesIn(scope)], groupsAt);
    const partials: Scratch = { kind: 'scratch', bytes: derived([groups], (count) => 8 * slots * count) };
    const buffer = shader.whole(partials, partials.bytes, 'storage', 'array<vec2u>');
    const across = shader.given('across', ({ counts }) => counts[0]);
    const ordinal = `${shader.given('groupsBefore', ({ groupsBefore }) => groupsBefore)} + i32(id.y) * ${across} + i32(id.x)`;

    const lines = stages.flatMap((stage, at) => {
      const pairs = times(stage.domain.channels, (channel) => {
        const name = `total${at}_${channel}`;
        return startsLong(stage) ? name : isLong(stage) ? `longOfInt(${name})` : toPair(name, stage.body.type);
      });
      const first = channelsIn(stages.slice(0, at));
      const meeting = { words: scratch, atomics: declareAtomics(shader, stages), first };
      return acrossThreads(stage, meeting, pairs, (channel) => `${buffer}[slot + ${first + channel}] = total;`);
    });
    const dispatches = stages.map((stage, at) => {
      const last = new Shader(shader.context);
      const from = last.whole(partials, partials.bytes, 'read-only-storage', 'array<vec2u>');
      const count = last.given('groups', ({ sizes }) => sizes.of(groups));
      return lastDispatch(last, stage, count, (index, channel) => {
        return `${from}[${index} * ${slots} + ${channelsIn(stages.slice(0, at)) + channel}]`;
      });
    });
    return { lines: [`let slot = (${ordinal}) * ${slots};`, ...lines], dispatches };
  }
}

function lastDispatch(
  shader: Shader,
  stage: ReduceStage,
  count: string,
  partial: (index: string, channel: number) => string,
): Dispatch {
  const { id, domain, body } = stage;
  const words = shader.declare('sums', 0, (name) => `var<workgroup> ${name}: array<u32, ${THREADS}>;`);
  const meeting = { words, atomics: declareAtomics(shader, [stage]), first: 0 };
  const totals = shader.whole(id, TOTALS_BYTES, 'storage', 'array<vec2u, 4>');
  const names = times(domain.channels, (channel) => `total${channel}`);
  const double = isLong(stage)
    ? 'doubleOfLong(total)'
    : `${body.type === 'i32' ? 'doubleOfInt' : 'doubleOfFloat'}(${fromPair('total', body.type)})`;
  return shader.finish(ONE_WORKGROUP, [
    ...names.map((name) => `var ${name} = ${toPair(identity(stage), body.type)};`),
    counting(
      'i',
      ['thread', count, THREADS],
      names.map((name, channel) => `${name} = ${joinedPairs(stage, name, partial('i', channel))};`),
    ),
    ...acrossThreads(stage, meeting, names, (channel) => `${totals}[${channel}] = ${double};`),
  ]);
}
