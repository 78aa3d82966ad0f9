// A kernel that only moves long stretches of pixels, as a crop, a border or a concatenation does, needs no code. Its rows are
// copied from wherever its sources are, even outside wasm's memory, straight to its target.
import { cached, times, total, unique } from '../../../core/collections.js';
import { DEPTHS } from '../../../core/depth.js';
import { pixelBytes, sameFormat, type MatDesc } from '../../../core/desc.js';
import { Mat } from '../../../core/mat.js';
import { evaluateConstant } from '../../../ir/evaluate.js';
import type { Expr } from '../../../ir/expr.js';
import { Varies, type ValueId } from '../../../ir/forms.js';
import { imageOf, type Kernel, type Metas } from '../../../ir/plan.js';
import { isExact } from '../../../ir/shapes.js';
import { hintOf } from '../../../ir/sizes.js';
import { usageOf } from '../../../ir/usage.js';
import { nodesOf } from '../../../ir/walk.js';
import { valuesAlong } from '../../positions.js';

/** Positions from `to` on take those from `from` on, in steps of `step`. */
interface Stretch {
  readonly to: number;
  readonly from: number;
  step: number;
  length: number;
}

/** A stretch, and how much further on each of its copies lies. The first shift is 0. */
interface Repeated extends Stretch {
  readonly shifts: number[];
}

/** What one image, or one row of a constant, gives to the target. */
export interface RowCopy {
  readonly source: ValueId | Mat;
  /** Only rows that it fills from end to end have copies. One long copy of those is quicker than their pieces. */
  readonly rows: readonly Repeated[];
  /** Long enough to be copied whole. A view of a source's row serves all copies. */
  readonly columns: readonly Repeated[];
  /** The target's and the source's offset in a row, for each other piece, counted in pieces. */
  readonly strays: Int32Array;
}

/** A call that copies costs as much as this many bytes one by one, or 20 times as many in a kernel's three passes. A word costs what a byte does. */
const CALL_BYTES = 48;

/** Short stretches go in pieces of this many bytes. Only wide elements are sure to be aligned as words are. */
export const pieceBytes = ({ depth }: MatDesc): number => (DEPTHS[depth].bytes >= 4 ? 4 : 1);

export function rowCopiesOf({ stages }: Kernel, values: Metas): RowCopy[] | undefined {
  const [{ kind, id, body }] = stages;
  if (stages.length > 1 || kind !== 'map') return undefined;
  const desc = imageOf(values, id);
  // Finding the stretches takes longer than running the code, so it pays only for one size.
  if (body.scope || !isExact(desc) || !usageOf(body).images.every((image) => isExact(imageOf(values, image))))
    return undefined;
  const follows = (axis: 'x' | 'y', { varies, indices }: Expr): boolean =>
    (varies & ~Varies[axis]) === 0 && indices.length === 0;
  const isTest = (test: Expr): boolean =>
    follows('x', test) || follows('y', test) || (test.op === 'and' && test.args.every(isTest));
  const isCopy = ({ form, args, varies }: Expr): boolean => {
    if (form.op === 'select') return isTest(args[0]) && isCopy(args[1]) && isCopy(args[2]);
    if (form.op !== 'gather' && form.op !== 'load') return (varies & ~Varies.channel) === 0;
    const isWholePixel =
      sameFormat(imageOf(values, form.source), desc) && (form.channel === 'same' || desc.channels === 1);
    return (
      isWholePixel &&
      (form.op === 'load'
        ? args.every(({ constant }) => constant === 0)
        : follows('x', args[0]) && follows('y', args[1]))
    );
  };
  if (!isCopy(body)) return undefined;

  // Rows on which the same tests hold have the same stretches of columns.
  const rowTests = nodesOf(body)
    .filter((node) => node.type === 'bool' && follows('y', node))
    .map((test) => hintOf(valuesAlong(test, desc.height)));
  const kinds = times(desc.height, (y) => rowTests.map((holds) => holds[y]).join());
  const copies = unique(kinds).flatMap((each) =>
    copiesFor(
      body,
      desc,
      times(desc.height, (y) => y).filter((y) => kinds[y] === each),
    ),
  );
  const price = total(
    copies.map(
      ({ rows, columns, strays }) => rowCount(rows) * (CALL_BYTES * stretchCount(columns) + strays.length / 2),
    ),
  );
  return 20 * price <= desc.width * desc.height * pixelBytes(desc) ? copies : undefined;
}

const stretchCount = (stretches: readonly Repeated[]): number => total(stretches.map(({ shifts }) => shifts.length));
const rowCount = (stretches: readonly Repeated[]): number =>
  total(stretches.map(({ length, shifts }) => length * shifts.length));

function copiesFor(body: Expr, desc: MatDesc, rows: readonly number[]): RowCopy[] {
  const holds = (test: Expr, x: number): boolean => {
    if (!(test.varies & Varies.y)) return hintOf(valuesAlong(test, desc.width))[x] === 1;
    return test.varies & Varies.x
      ? test.args.every((part) => holds(part, x))
      : hintOf(valuesAlong(test, desc.height))[rows[0]] === 1;
  };
  const leafAt = (expr: Expr, x: number): Expr =>
    expr.op === 'select' ? leafAt(expr.args[holds(expr.args[0], x) ? 1 : 2], x) : expr;
  const leaves = times(desc.width, (x) => leafAt(body, x));
  const size = pixelBytes(desc);
  const pieces = size / pieceBytes(desc);
  return unique(leaves).map((leaf) => {
    const { form, args } = leaf;
    const [sourceColumns, sourceRows] =
      form.op === 'gather' ? [hintOf(valuesAlong(args[0], desc.width)), hintOf(valuesAlong(args[1], desc.height))] : [];
    const stretches = stretchesOf(
      times(desc.width, (x) => x).filter((x) => leaves[x] === leaf),
      (x) => sourceColumns?.[x] ?? x,
      [1],
    );
    const short = stretches.filter(({ length }) => length * size < CALL_BYTES);
    const rowStretches = stretchesOf(rows, (y) => sourceRows?.[y] ?? ('source' in form ? y : 0), [-1, 0, 1]);
    return {
      source: 'source' in form ? form.source : rowOf(leaf, desc),
      rows: leaves.every((each) => each === leaf)
        ? alike(rowStretches)
        : rowStretches.flatMap((stretch) => alike([stretch])),
      columns: alike(stretches.filter(({ length }) => length * size >= CALL_BYTES)),
      strays: Int32Array.from(
        short.flatMap(({ to, from, length }) =>
          times(length * pieces, (piece) => [to * pieces + piece, from * pieces + piece]).flat(),
        ),
      ),
    };
  });
}

function rowOf(value: Expr, desc: MatDesc): Mat {
  const [row, pixel] = [new Mat({ ...desc, height: 1 }), evaluateConstant(value, desc.channels)];
  for (let x = 0; x < desc.width; x++) row.data.set(pixel, x * desc.channels);
  return row;
}

function stretchesOf(
  positions: readonly number[],
  sourceOf: (position: number) => number,
  steps: readonly number[],
): Stretch[] {
  const stretches: Stretch[] = [];
  for (const to of positions) {
    const [stretch, from] = [stretches.at(-1), sourceOf(to)];
    if (stretch?.length === 1 && steps.includes(from - stretch.from)) stretch.step = from - stretch.from;
    if (stretch && to === stretch.to + stretch.length && from === stretch.from + stretch.step * stretch.length)
      stretch.length++;
    else stretches.push({ to, from, step: 1, length: 1 });
  }
  return stretches;
}

/** Joins the stretches that have the same source. */
function alike(stretches: readonly Stretch[]): Repeated[] {
  const groups = new Map<string, Repeated>();
  for (const stretch of stretches) {
    const first = cached(groups, `${stretch.from} ${stretch.step} ${stretch.length}`, () => ({
      ...stretch,
      shifts: [],
    }));
    first.shifts.push(stretch.to - first.to);
  }
  return [...groups.values()];
}

/** In the comments of the WebAssembly text format. */
export function printRowCopies(copies: readonly RowCopy[]): string {
  const lines = copies.map(({ source, rows, columns, strays }) => {
    const name = typeof source === 'number' ? `v${source}` : 'a constant';
    return `  ;; from ${name}: ${stretchCount(columns)} stretches and ${strays.length / 2} single pieces in each of ${rowCount(rows)} rows`;
  });
  return ['(module', '  ;; No code: the rows are copied.', ...lines, ')'].join('\n');
}
