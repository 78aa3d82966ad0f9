// A kernel that only moves long runs of pixels needs no code. Its rows are copied from wherever its sources are, even
// outside wasm's memory, straight to its target.
import { cached, times, total, unique } from '../../core/collections.js';
import { copyRows } from '../../core/copy-bytes.js';
import { DEPTHS } from '../../core/depth.js';
import { pixelBytes, sameFormat, type MatDesc } from '../../core/desc.js';
import { byteRowsOf, Mat } from '../../core/mat.js';
import { evaluateConstant } from '../../ir/evaluate.js';
import type { Expr } from '../../ir/expr.js';
import { Varies, type ValueId } from '../../ir/forms.js';
import { imageOf, type Kernel, type Metas } from '../../ir/plan.js';
import { nodesOf } from '../../ir/walk.js';
import { valuesAlong } from '../positions.js';

/** Positions from `to` on take those from `from` on, in steps of `step`. */
interface Run {
  readonly to: number;
  readonly from: number;
  step: number;
  length: number;
}

/** A run, and how much further on each of its copies lies. The first shift is 0. */
interface Repeated extends Run {
  readonly shifts: number[];
}

/** What one image, or one row of a constant, gives to the target. */
export interface Move {
  readonly source: ValueId | Mat;
  /** Only rows that the move fills from end to end have copies. One long copy of those is quicker than their pieces. */
  readonly rows: readonly Repeated[];
  /** Long enough to be copied whole. A view of a source's row serves all copies. */
  readonly columns: readonly Repeated[];
  /** The target's and the source's offset in a row, for each other piece, counted in pieces. */
  readonly strays: Int32Array;
}

/** A call that copies costs as much as this many bytes one by one, or 20 times as many in a kernel's three passes. A word costs what a byte does. */
const CALL_BYTES = 48;

/** Short runs go in pieces of this many bytes. Only wide elements are sure to be aligned as words are. */
const pieceBytes = ({ depth }: MatDesc): number => (DEPTHS[depth].bytes >= 4 ? 4 : 1);

type Pieces = Uint8Array | Int32Array;

const piecesIn = ({ data: { buffer } }: Mat, piece: number): Pieces =>
  new (piece === 1 ? Uint8Array<ArrayBufferLike> : Int32Array<ArrayBufferLike>)(
    buffer,
    0,
    Math.floor(buffer.byteLength / piece),
  );

export function movesOf({ stages }: Kernel, values: Metas): Move[] | undefined {
  const [{ kind, id, body }] = stages;
  if (stages.length > 1 || kind !== 'map') return undefined;
  const desc = imageOf(values, id);
  const follows = (axis: 'x' | 'y', { varies, indices }: Expr): boolean =>
    (varies & ~Varies[axis]) === 0 && indices.length === 0;
  const isTest = (test: Expr): boolean =>
    follows('x', test) || follows('y', test) || (test.op === 'and' && test.args.every(isTest));
  const isMove = ({ form, args, varies }: Expr): boolean => {
    if (form.op === 'select') return isTest(args[0]) && isMove(args[1]) && isMove(args[2]);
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
  if (!isMove(body)) return undefined;

  // Rows on which the same tests hold have the same runs of columns.
  const rowTests = nodesOf(body)
    .filter((node) => node.type === 'bool' && follows('y', node))
    .map((test) => valuesAlong(test, 'y', desc.height));
  const kinds = times(desc.height, (y) => rowTests.map((holds) => holds[y]).join());
  const moves = unique(kinds).flatMap((each) =>
    movesFor(
      body,
      desc,
      times(desc.height, (y) => y).filter((y) => kinds[y] === each),
    ),
  );
  const price = total(
    moves.map(({ rows, columns, strays }) => rowCount(rows) * (CALL_BYTES * runCount(columns) + strays.length / 2)),
  );
  return 20 * price <= desc.width * desc.height * pixelBytes(desc) ? moves : undefined;
}

const runCount = (runs: readonly Repeated[]): number => total(runs.map(({ shifts }) => shifts.length));
const rowCount = (runs: readonly Repeated[]): number => total(runs.map(({ length, shifts }) => length * shifts.length));

function movesFor(body: Expr, desc: MatDesc, rows: readonly number[]): Move[] {
  const holds = (test: Expr, x: number): boolean => {
    if (!(test.varies & Varies.y)) return valuesAlong(test, 'x', desc.width)[x] === 1;
    return test.varies & Varies.x
      ? test.args.every((part) => holds(part, x))
      : valuesAlong(test, 'y', desc.height)[rows[0]] === 1;
  };
  const leafAt = (expr: Expr, x: number): Expr =>
    expr.op === 'select' ? leafAt(expr.args[holds(expr.args[0], x) ? 1 : 2], x) : expr;
  const leaves = times(desc.width, (x) => leafAt(body, x));
  const size = pixelBytes(desc);
  const pieces = size / pieceBytes(desc);
  return unique(leaves).map((leaf) => {
    const { form, args } = leaf;
    const [sourceColumns, sourceRows] =
      form.op === 'gather' ? [valuesAlong(args[0], 'x', desc.width), valuesAlong(args[1], 'y', desc.height)] : [];
    const runs = runsOf(
      times(desc.width, (x) => x).filter((x) => leaves[x] === leaf),
      (x) => sourceColumns?.[x] ?? x,
      [1],
    );
    const short = runs.filter(({ length }) => length * size < CALL_BYTES);
    const rowRuns = runsOf(rows, (y) => sourceRows?.[y] ?? ('source' in form ? y : 0), [-1, 0, 1]);
    return {
      source: 'source' in form ? form.source : rowOf(leaf, desc),
      rows: leaves.every((each) => each === leaf) ? alike(rowRuns) : rowRuns.flatMap((run) => alike([run])),
      columns: alike(runs.filter(({ length }) => length * size >= CALL_BYTES)),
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

function runsOf(positions: readonly number[], sourceOf: (position: number) => number, steps: readonly number[]): Run[] {
  const runs: Run[] = [];
  for (const to of positions) {
    const [run, from] = [runs.at(-1), sourceOf(to)];
    if (run?.length === 1 && steps.includes(from - run.from)) run.step = from - run.from;
    if (run && to === run.to + run.length && from === run.from + run.step * run.length) run.length++;
    else runs.push({ to, from, step: 1, length: 1 });
  }
  return runs;
}

/** Joins the runs that have the same source. */
function alike(runs: readonly Run[]): Repeated[] {
  const groups = new Map<string, Repeated>();
  for (const run of runs) {
    const first = cached(groups, `${run.from} ${run.step} ${run.length}`, () => ({ ...run, shifts: [] }));
    first.shifts.push(run.to - first.to);
  }
  return [...groups.values()];
}

/** Rows go in batches, so that all runs of a row are copied while it is in cache. */
const BATCH_BYTES = 2 ** 17;

export function carryOut(moves: readonly Move[], imageFor: (image: ValueId) => Mat, target: Mat): void {
  const [size, piece] = [pixelBytes(target), pieceBytes(target)];
  const batch = Math.ceil(BATCH_BYTES / (target.width * size));
  for (const { source, rows, columns, strays } of moves) {
    const pixels = typeof source === 'number' ? imageFor(source) : source;
    const [fromPieces, toPieces] = [pixels, target].map((mat) => piecesIn(mat, piece));
    for (const run of rows) {
      for (let done = 0; done < run.length; done += batch) {
        const count = Math.min(batch, run.length - done);
        const [first, to] = [byteRowsOf(pixels, run.from + run.step * done), byteRowsOf(target, run.to + done)];
        const from = { ...first, pitch: first.pitch * run.step };
        for (const column of columns)
          copyRows(
            { ...from, start: from.start + column.from * size },
            { ...to, start: to.start + column.to * size },
            column.length * size,
            count,
            column.shifts.map((across) => across * size),
          );
        for (let row = 0; row < count && strays.length > 0; row++)
          copyStrays(
            strays,
            fromPieces,
            (from.start + row * from.pitch) / piece,
            toPieces,
            (to.start + row * to.pitch) / piece,
          );
        for (const down of run.shifts.slice(1))
          copyRows(to, { ...to, start: to.start + down * to.pitch }, target.width * size, count);
      }
    }
  }
}

function copyStrays(strays: Int32Array, from: Pieces, fromStart: number, to: Pieces, toStart: number): void {
  for (let at = 0; at < strays.length; at += 2) to[toStart + strays[at]] = from[fromStart + strays[at + 1]];
}

/** In the comments of the WebAssembly text format. */
export function printMoves(moves: readonly Move[]): string {
  const lines = moves.map(({ source, rows, columns, strays }) => {
    const name = typeof source === 'number' ? `v${source}` : 'a constant';
    return `  ;; from ${name}: ${runCount(columns)} runs and ${strays.length / 2} single pieces in each of ${rowCount(rows)} rows`;
  });
  return ['(module', '  ;; No code: the rows are copied.', ...lines, ')'].join('\n');
}
