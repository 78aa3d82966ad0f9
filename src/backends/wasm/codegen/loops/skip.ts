// A choice for each pixel computes both of its arms. Where one is costly, as a blur under a mask is, a block in which no pixel
// takes it goes without. So do the blocks of a costly stage that only that arm reads.
import { times } from '../../../../core/collections.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import { Varies } from '../../../../ir/forms.js';
import type { Kernel } from '../../../../ir/plan.js';
import { magnitudeOf, within } from '../../../../ir/range.js';
import type { MapStage } from '../../../../ir/stage.js';
import { isPointwise, usageOf, type Read } from '../../../../ir/usage.js';
import { rewrite } from '../../../../ir/walk.js';
import type { Scope, Value } from '../../assembler/code.js';
import type { Block } from '../vectors/context.js';
import { specialised } from './partition.js';

/** The operations that a block must save for each element, to repay its test and a branch that may be mispredicted. */
const LEAST_SAVED = 48;

/** The share of the work that may be left. */
const MOST_KEPT = 0.5;

/** What is left of a body where `test` has the same outcome for all pixels. */
export interface Shortcut {
  readonly test: Expr;
  readonly holds: boolean;
  readonly body: Expr;
}

export function shortcutIn(body: Expr, uniforms: ReadonlyMap<Expr, unknown>): Shortcut | undefined {
  const { nodes, work } = usageOf(body);
  const workOf = (expr: Expr): number => usageOf(expr).work;
  const saves = (kept: number): boolean => kept <= Math.min(MOST_KEPT * work, work - LEAST_SAVED);
  for (const { op, args } of saves(0) ? nodes.toReversed() : []) {
    const [test, ...arms] = args;
    if (op !== 'select' || !(test.varies & Varies.pixels) || test.indices.length > 0) continue;
    const holds = workOf(arms[0]) < workOf(arms[1]);
    if (!saves(work - workOf(arms[Number(holds)]) + workOf(test))) continue;
    const rest = specialised(body, new Map([[test, constant(Number(holds), 'bool')]]), uniforms);
    if (rest && saves(workOf(rest) + workOf(test))) return { test, holds, body: rest };
  }
  return undefined;
}

/** Emits the block at `x` twice. `emit` gets whether it is the shortcut, and a column that keeps its values inside the branch. */
export function branchOn({ test, holds }: Shortcut, block: Block, emit: (isShort: boolean, x: Value) => void): void {
  const { code, lanes, planar, widths, x } = block;
  const [own, bits] = [test.varies & Varies.channel ? lanes : planar, widths.needed(test)];
  const masks = times(own.parts(bits), (part) => own.vector(test, bits, part));
  const joint = masks.reduce((a, b) => code.op(holds ? 'v128.and' : 'v128.or', [a, b]));
  // A block may fill only the start of a vector.
  const filled = 2 ** Math.min((block.pixels * own.channels * bits) / 8, 16) - 1;
  const outcomes = code.op('i32.and', [code.op('i8x16.bitmask', [joint]), filled]);
  const isShort = code.op('i32.eq', [outcomes, holds ? filled : 0]);
  code.when(x.scope, isShort, (scope: Scope) => emit(true, code.alias(x, scope)));
  code.when(x.scope, code.op('i32.eq', [isShort, 0]), (scope) => emit(false, code.alias(x, scope)));
}

/** With a guard, its body is `guard.test.select(0, wanted)`, but the test only tells which whole blocks nothing will read. */
export interface GuardedStage extends MapStage {
  readonly guard?: Shortcut;
}

/** No block has fewer pixels. */
const LEAST_BLOCK = 4;

/** Moves each costly stage whose one reader may not need it behind that reader's test, and guards it with that. */
export function withGuards(kernel: Kernel): Kernel {
  const uniforms = new Map(kernel.uniforms.map((uniform) => [uniform, true]));
  let stages = kernel.stages;
  for (const stage of kernel.stages) {
    const { id, kind, body } = stage;
    if (kind !== 'map' || usageOf(body).work < LEAST_SAVED || kernel.outputs.includes(id)) continue;
    const readers = stages.filter((other) => usageOf(other.body).images.includes(id));
    const [reader] = readers;
    const shortcut = readers.length === 1 && reader.kind === 'map' && shortcutIn(reader.body, uniforms);
    if (!shortcut || [shortcut.test, shortcut.body].some((expr) => usageOf(expr).images.includes(id))) continue;
    const { test, holds } = shortcut;
    const taps = usageOf(reader.body).reads.filter(({ form }) => form.source === id);
    const isNear = ({ form, y }: Read): boolean => form.op === 'load' && form.border.mode !== 'wrap' && within(y, 0, 0);
    const isMovable = !(test.varies & (Varies.x | Varies.channel)) && usageOf(test).reads.every(isPointwise);
    const reach = Math.max(...taps.map(({ x }) => magnitudeOf(x)));
    const count = Math.ceil((2 * reach) / LEAST_BLOCK) + 1;
    if (!taps.every(isNear) || !isMovable || 4 * count * usageOf(test).work > usageOf(body).work) continue;
    const isUnread = times(count, (index) => {
      const dx = constant(Math.min(index * LEAST_BLOCK - reach, reach), 'i32');
      const moved = rewrite(test, (node) => (node.op === 'load' ? node.withArgs([dx, node.args[1]]) : node));
      return holds ? moved : moved.not();
    }).reduce((a, b) => a.and(b));
    const guard = { test: isUnread, holds: true, body: constant(0, body.type) };
    const guarded: GuardedStage = { ...stage, body: isUnread.select(guard.body, body), guard };
    stages = stages.flatMap((other) => (other === stage ? [] : other === reader ? [guarded, reader] : [other]));
  }
  return { ...kernel, stages };
}
