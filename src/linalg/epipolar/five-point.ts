// Nistér's essential matrices for five pairs.
//
// The pairs leave `E = x X + y Y + z Z + W`. An essential matrix meets ten cubic equations in those three. Elimination makes three of them
// linear in x and y, whose determinant is a polynomial of degree ten in z.
import { times } from '../../core/collections.js';
import { minus, type Vector } from '../camera.js';
import { eliminate, nullSpace } from '../elimination.js';
import { productOf, realRoots, valueAt } from '../polynomials.js';
import { crossed } from '../products.js';
import { equationsOf, type Pairs } from './pairs.js';

/** The columns of the equations. The first ten are eliminated, and the others are x, y and 1 times falling powers of z. */
// prettier-ignore
const TERMS = [
  'xxx', 'yyy', 'xxy', 'xyy', 'xxz', 'xx', 'yyz', 'yy', 'xyz', 'xy',
  'xzz', 'xz', 'x', 'yzz', 'yz', 'y', 'zzz', 'zz', 'z', '',
];
const COLUMNS = 20;

/** For each three of x, y, z and 1, the column of their product. */
let columnOfProduct: number[] | undefined;

const columnsOfProducts = (): number[] =>
  times(64, (index) =>
    TERMS.indexOf(
      [index >> 4, (index >> 2) & 3, index & 3]
        .map((factor) => 'xyz'.charAt(factor))
        .sort()
        .join(''),
    ),
  );

const room = new Float64Array(5 * 9);
const equations = new Float64Array(10 * COLUMNS);
const square = new Float64Array(9);

/** `2 E Eᵀ E - trace(E Eᵀ) E = 0` and `det E = 0`. Both are linear in each of their three factors. */
function fillEquations(basis: readonly Vector[]): void {
  const columns = (columnOfProduct ??= columnsOfProducts());
  equations.fill(0);
  for (let pair = 0; pair < 16; pair++) {
    const a = basis[pair >> 2],
      b = basis[pair & 3];
    for (let i = 0; i < 9; i += 3)
      for (let j = 0; j < 9; j += 3) square[i + j / 3] = a[i] * b[j] + a[i + 1] * b[j + 1] + a[i + 2] * b[j + 2];
    const trace = square[0] + square[4] + square[8];
    for (let third = 0; third < 4; third++) {
      const c = basis[third],
        column = columns[4 * pair + third];
      for (let i = 0; i < 9; i += 3) {
        for (let j = 0; j < 3; j++) {
          const product = square[i] * c[j] + square[i + 1] * c[3 + j] + square[i + 2] * c[6 + j];
          equations[(i + j) * COLUMNS + column] += 2 * product - trace * c[i + j];
        }
      }
      equations[9 * COLUMNS + column] +=
        a[0] * (b[4] * c[8] - b[5] * c[7]) - a[1] * (b[3] * c[8] - b[5] * c[6]) + a[2] * (b[3] * c[7] - b[4] * c[6]);
    }
  }
}

/** For each of the first ten columns, where the row starts that has it. Nothing if they are not independent. */
function reduced(): number[] | undefined {
  const starts: number[] = [];
  for (let column = 0; column < 10; column++) {
    let [best, most] = [-1, 1e-13];
    for (let start = 0; start < equations.length; start += COLUMNS) {
      const size = Math.abs(equations[start + column]);
      if (size > most && !starts.includes(start)) [best, most] = [start, size];
    }
    if (best < 0) return undefined;
    eliminate(equations, COLUMNS, best / COLUMNS, column);
    starts.push(best);
  }
  return starts;
}

/** The basis that elimination gives has a solution at infinity for every camera that moves along an axis, so it is mixed. */
const MIXING = [
  [0.61, 0.27, -0.48, 0.57],
  [-0.27, 0.61, 0.57, 0.48],
  [0.48, -0.57, 0.61, 0.27],
  [-0.57, -0.48, -0.27, 0.61],
];

const combined = ([X, Y, Z, W]: readonly Vector[], [x, y, z, w]: Vector): Vector =>
  X.map((each, at) => x * each + y * Y[at] + z * Z[at] + w * W[at]);

export function fivePointModels(pairs: Pairs, sample: readonly number[]): Vector[] {
  const plain = nullSpace(equationsOf(pairs, sample, room), 9);
  if (plain.length === 0) return [];
  const basis = MIXING.map((weights) => combined(plain, weights));
  fillEquations(basis);
  const starts = reduced();
  if (!starts) return [];
  // A row that leads with some term times z, less z times the row that leads with that term.
  const [k, l, m] = [4, 6, 8].map((column) =>
    [10, 13, 16].map((first) => {
      const length = first < 16 ? 3 : 4;
      return times(length + 1, (at) => {
        const own = at > 0 ? equations[starts[column] + first + at - 1] : 0;
        return at < length ? own - equations[starts[column + 1] + first + at] : own;
      });
    }),
  );
  const termOf = (a: number, b: number, c: number): Vector =>
    productOf(minus(productOf(k[a], l[b]), productOf(k[b], l[a])), m[c]);
  const [first, second, third] = [termOf(0, 1, 2), termOf(1, 2, 0), termOf(2, 0, 1)];
  const determinant = first.map((each, at) => each + second[at] + third[at]);
  if (!determinant.every(Number.isFinite)) return [];
  return realRoots(determinant)
    .map((z) => {
      const [p, q, r] = [k, l, m].map((row) => row.map((polynomial) => valueAt(polynomial, z)));
      const sizeOf = ([a, b, c]: Vector): number => a * a + b * b + c * c;
      const [x, y, w] = [crossed(p, q), crossed(q, r), crossed(r, p)].reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a));
      const model = combined(basis, [x, y, z * w, w]);
      const length = Math.hypot(...model);
      return model.map((each) => each / length);
    })
    .filter((model) => Number.isFinite(model[0]));
}
