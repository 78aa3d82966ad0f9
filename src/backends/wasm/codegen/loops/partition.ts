// Loop partitioning. Away from its edges and seams, a clamped or tabulated column steps evenly and a test of the column
// does not change, so that stretch of a row gets simpler code of its own.
import { roundUp, unique } from '../../../../core/collections.js';
import { INT_MAX, INT_MIN } from '../../../../core/depth.js';
import { Expr } from '../../../../ir/expr.js';
import { extentOf, type Extent } from '../../../../ir/extents.js';
import { Varies } from '../../../../ir/forms.js';
import { simplify } from '../../../../ir/simplify.js';
import { derived, hintOf, isSized, type BySize } from '../../../../ir/sizes.js';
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
  readonly stretches: BySize<readonly Stretch[]>;
}

/** Where a value is `(slope * x + start) >> shift`. */
interface Piece extends Stretch {
  readonly slope: number;
  readonly start: number;
  readonly shift: number;
}

/** The share of a row that is worth its own code. */
const LEAST_SHARE = 1 / 5;

/** A stretch of the row in hand, and the pieces that hold all over it. */
interface Part extends Stretch {
  readonly pieces: readonly (Piece & { readonly node: Expr })[];
}

/** Stretches start at multiples of `pixels`. `uniforms` are the only run-time scalars that a body may read. Nothing if one loop serves the whole row. */
export function segmentsOf(body: Expr, width: Extent, pixels: number, uniforms: ReadonlyMap<Expr, unknown>): Segment[] {
  const irregular = irregularIn(body, pixels);
  const isOpen = isSized(width) || irregular.some(({ scope }) => scope);
  const segments: { body: Expr; fit: BySize<Fit> }[] = [];
  for (const part of partsOf(irregular, width, pixels)) {
    const earlier = segments.at(-1)?.fit;
    const fit = isOpen ? refitted(part, earlier, width, pixels) : { ...part, starts: [] };
    const x = Expr.of(isOpen ? { op: 'x', count: width } : { op: 'x', count: part.to, from: part.from }, 'i32');
    const known = part.pieces.map(({ node, slope, start, shift }, index): [Expr, Expr] => {
      const moving =
        isOpen && canMove(node, shift) && extentOf([fit], ({ starts }) => starts[index], [INT_MIN, INT_MAX]);
      const value = x
        .mul(slope)
        .add(moving === false ? start : moving)
        .shr(shift);
      return [node, node.type === 'bool' ? value.eq(1) : value];
    });
    const simpler = specialised(body, new Map(known), uniforms);
    if (simpler) segments.push({ body: simpler, fit });
  }
  if (segments.length === 0) return [];
  const rest = derived([width, ...segments.map(({ fit }) => fit)], (end, ...fits) =>
    [...fits, { from: end }].map(({ from }, index) => ({ from: fits[index - 1]?.to ?? 0, to: from })).filter(isFilled),
  );
  const own = segments.map(({ body, fit }) => ({ body, stretches: derived([fit], (each) => [each].filter(isFilled)) }));
  return isSized(rest) || rest.length > 0 ? [...own, { body, stretches: rest }] : own;
}

const isFilled = ({ from, to }: Stretch): boolean => from < to;

/** A test has to keep its outcome, and a halving its phase. */
const canMove = ({ type }: Expr, shift: number): boolean => type !== 'bool' && shift === 0;

function partsOf(irregular: readonly Expr[], width: Extent, pixels: number): Part[] {
  const least = Math.max(hintOf(width) * LEAST_SHARE, pixels);
  const pieces = irregular.flatMap((node) =>
    piecesOf(hintOf(valuesAlong(node, width)), least, pixels).map((piece) => ({ ...piece, node })),
  );
  const cuts = unique([0, hintOf(width), ...pieces.flatMap(({ from, to }) => [from, to])]).sort((a, b) => a - b);
  return cuts
    .slice(1)
    .map((to, index) => ({
      from: cuts[index],
      to,
      pieces: pieces.filter((each) => each.from <= cuts[index] && each.to >= to),
    }))
    .filter(({ from, to, pieces: own }) => to - from >= least && own.length > 0);
}

/** Where a part's code serves at one size, and the `start` of each of its pieces there. */
interface Fit extends Stretch {
  readonly starts: readonly number[];
}

/** For each size, the first long stretch after the `earlier` one on which the part's slopes hold. It may be empty. */
function refitted({ pieces }: Part, earlier: BySize<Fit> | undefined, width: Extent, pixels: number): BySize<Fit> {
  return derived([earlier, width, ...pieces.map(({ node }) => valuesAlong(node, width))], (before, end, ...values) => {
    const after = before?.to ?? 0;
    for (let from = after; from < end; from += pixels) {
      const starts = pieces.map(({ node, slope, start, shift }, index) =>
        canMove(node, shift) ? values[index][from] - slope * from : start,
      );
      let to = end;
      pieces.forEach(
        ({ slope, shift }, index) =>
          (to = endOfPiece(values[index], { from, to, slope, start: starts[index], shift }, pixels)),
      );
      if (to - from >= (end * LEAST_SHARE) / 2) return { from, to, starts };
    }
    return { from: after, to: after, starts: pieces.map(() => 0) };
  });
}

/** How far a piece holds, up to its `to`, in whole blocks or to the end of the row. */
function endOfPiece(values: readonly number[], { from, to, slope, start, shift }: Piece, pixels: number): number {
  let end = from;
  while (end < to && values[end] === (slope * end + start) >> shift) end++;
  return end === values.length ? end : end - (end % pixels);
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
    const to = endOfPiece(values, { from, to: values.length, slope, start, shift }, pixels);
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
