// Loop partitioning. Away from its edges and seams, a clamped or tabulated column steps evenly and a test of the column
// does not change, so that stretch of a row gets simpler code of its own.
import { roundUp, unique } from '../../../../core/collections.js';
import { Expr } from '../../../../ir/expr.js';
import { Varies } from '../../../../ir/forms.js';
import { simplify } from '../../../../ir/simplify.js';
import { usageOf } from '../../../../ir/usage.js';
import { nodesOf } from '../../../../ir/walk.js';
import { patternOf, valuesAlong } from '../../../positions.js';

export interface Stretch {
  readonly from: number;
  readonly to: number;
}

/** The stretches of a row that one loop serves. */
export interface Segment {
  readonly body: Expr;
  readonly stretches: readonly Stretch[];
}

/** Where a value is `(slope * x + start) >> shift`. */
interface Piece extends Stretch {
  readonly slope: number;
  readonly start: number;
  readonly shift: number;
}

/** The share of a row that is worth its own code. */
const LEAST_SHARE = 1 / 5;

/** Stretches start at multiples of `pixels`. `uniforms` are the only run-time scalars that a body may read. */
export function segmentsOf(body: Expr, width: number, pixels: number, uniforms: ReadonlyMap<Expr, unknown>): Segment[] {
  const least = Math.max(width * LEAST_SHARE, pixels);
  const pieces = irregularIn(body, pixels).map((node) => ({
    node,
    all: piecesOf(valuesAlong(node, 'x', width), least, pixels),
  }));
  const cuts = unique([0, width, ...pieces.flatMap(({ all }) => all.flatMap(({ from, to }) => [from, to]))]).sort(
    (a, b) => a - b,
  );
  const segments: Segment[] = [];
  const rest: Stretch[] = [];
  for (const [index, to] of cuts.slice(1).entries()) {
    const from = cuts[index];
    const x = Expr.of({ op: 'x', count: to, from }, 'i32');
    const known = new Map<Expr, Expr>();
    for (const { node, all } of to - from >= least ? pieces : []) {
      const piece = all.find((each) => each.from <= from && each.to >= to);
      const value = piece && x.mul(piece.slope).add(piece.start).shr(piece.shift);
      if (value) known.set(node, node.type === 'bool' ? value.eq(1) : value);
    }
    const simpler = known.size > 0 && specialised(body, known, uniforms);
    if (simpler) segments.push({ body: simpler, stretches: [{ from, to }] });
    else rest.push({ from, to });
  }
  if (segments.length === 0) return [{ body, stretches: [{ from: 0, to: width }] }];
  return rest.length > 0 ? [...segments, { body, stretches: rest }] : segments;
}

/** `body` with some values known, unless it then needs other uniforms. */
export function specialised(
  body: Expr,
  known: Map<Expr, Expr>,
  uniforms: ReadonlyMap<Expr, unknown>,
): Expr | undefined {
  const simpler = simplify(replaced(body, known));
  const nodes = nodesOf(simpler, (node) => !uniforms.has(node));
  return nodes.every((node) => node.op !== 'scalar' || uniforms.has(node)) ? simpler : undefined;
}

function irregularIn(body: Expr, pixels: number): Expr[] {
  const { reads, nodes } = usageOf(body);
  const columns = reads.flatMap(({ form, args: [x] }) => (form.op === 'gather' && !patternOf(x, pixels) ? [x] : []));
  return unique([...columns, ...nodes.filter(({ type }) => type === 'bool')]).filter(
    ({ varies, indices }) => varies === Varies.x && indices.length === 0,
  );
}

function piecesOf(values: readonly number[], least: number, pixels: number): Piece[] {
  const pieces: Piece[] = [];
  for (let from = 0; from + least <= values.length; from += pixels) {
    const [first, second, third] = values.slice(from, from + 3);
    const shift = second - first === third - second ? 0 : 1;
    const slope = shift === 0 ? second - first : third - first;
    const start = shift === 0 ? first - slope * from : Math.max(2 * first, 2 * second - slope) - slope * from;
    let end = from;
    while (end < values.length && values[end] === (slope * end + start) >> shift) end++;
    const to = end === values.length ? end : end - (end % pixels);
    if (to - from < least) continue;
    pieces.push({ from, to, slope, start, shift });
    from = roundUp(to, pixels) - pixels;
  }
  return pieces;
}

function replaced(root: Expr, known: Map<Expr, Expr>): Expr {
  const result = known.get(root) ?? root.withArgs(root.args.map((arg) => replaced(arg, known)));
  known.set(root, result);
  return result;
}
