// Instruction selection for integer products, most of which can be had from the dot product of 16-bit pairs.
import { joined, times } from '../../../../core/collections.js';
import { constant, type Expr } from '../../../../ir/expr.js';
import { isMadeBy } from '../../../../ir/walk.js';
import { isSameAlongRow } from '../../../positions.js';
import type { Value } from '../../assembler/code.js';
import { fitsSigned, fitsUnsigned } from '../../schedule/bits.js';
import type { Lanes, Pattern } from './context.js';
import { linkedGathers } from './gather.js';
import { shapeOf } from './widths.js';

const isShortProduct = (expr: Expr): boolean =>
  isMadeBy('mul', expr) && expr.type === 'i32' && expr.args.every(({ range }) => fitsSigned(range, 16));

const isRead = ({ form }: Expr): boolean => 'source' in form;

const MOST_TERMS = 64;

/** `(a + b) * k` as two products, where those have 16-bit factors and it has not. */
function multipliedOut(term: Expr): readonly Expr[] {
  const [sum, factor] = term.args;
  if (!isMadeBy('mul', term) || !isMadeBy('add', sum) || isShortProduct(term)) return [term];
  const products = sum.args.map((arg) => arg.mul(factor));
  return products.every(isShortProduct) ? products : [term];
}

/** From this many on, plain terms of 16 bits are widened and added in pairs, as products by one. */
const LEAST_PAIRED_TERMS = 6;

/** Two products of 16-bit factors and their sum are one instruction. */
export const sumOfProducts: Pattern = (lanes, expr, bits, part) => {
  if (expr.type !== 'i32' || bits !== 32) return undefined;
  const { widths } = lanes.block;
  // A partial sum that fits 16 bits is still taken apart if its terms pair up better than it widens.
  const isWide = (term: Expr): boolean =>
    widths.needed(term) === 32 ||
    term.args.some((arg) => isShortProduct(arg) && isRead(arg.args[0])) ||
    (term.range.max > 2 ** 15 && term.args.every(isRead));
  const terms = [expr];
  for (let index = 0; index < terms.length && terms.length < MOST_TERMS;) {
    const term = terms[index];
    if (isMadeBy('add', term) && isWide(term)) terms.splice(index, 1, ...term.args);
    else index++;
  }
  const factored = joined(terms, multipliedOut);
  const products = factored.filter(isShortProduct);
  const plain = factored.filter((term) => !isShortProduct(term) && fitsSigned(term.range, 16));
  // An odd product also pairs up with a plain term, which then needs no addition of its own.
  const count = plain.length >= LEAST_PAIRED_TERMS ? plain.length : products.length > 1 ? products.length % 2 : 0;
  const pairs = [...products.map(({ args }) => args), ...plain.slice(0, count).map(timesOne)];
  if (pairs.length < 2) return undefined;
  // Failing that, it pairs up with nothing, which is quicker than widening it.
  if (pairs.length % 2 === 1 && isRead(pairs[pairs.length - 1][0]))
    pairs.push([constant(0, 'i32'), constant(0, 'i32')]);
  const vectors = times(pairs.length >> 1, (index) => {
    const [a, b] = pairs.slice(2 * index);
    return lanes.op('i32x4.dot_i16x8_s', ...[0, 1].map((side) => paired(lanes, [a[side], b[side]], part)));
  });
  const taken = [...products, ...plain].slice(0, 2 * vectors.length);
  const rest = [...factored];
  for (const term of taken) rest.splice(rest.indexOf(term), 1);
  return [...vectors, ...rest.map((term) => lanes.vector(term, 32, part))].reduce((sum, term) =>
    lanes.op('i32x4.add', sum, term),
  );
};

/** What varies comes first, as in other products. */
function timesOne(term: Expr): Expr[] {
  const one = constant(1, 'i32');
  return term.isUniform ? [one, term] : [term, one];
}

/** Where one factor's upper half is zero, the dot product is the product, at half the cost of a 32-bit one. */
export const shortProduct: Pattern = (lanes, expr, bits, part) => {
  if (bits !== 32 || !isShortProduct(expr) || expr.args.every(({ range }) => range.min < 0)) return undefined;
  return lanes.op('i32x4.dot_i16x8_s', ...expr.args.map((arg) => lanes.vector(arg, 32, part)));
};

export const productByShift: Pattern = (lanes, { type, args: [a, { constant: factor = 0 }] }, bits, part) => {
  const shift = Math.log2(factor);
  if (type !== 'i32' || !Number.isInteger(shift) || shift >= bits) return undefined;
  const vector = lanes.vector(a, bits, part);
  // Processors have more adders than shifters.
  return lanes.op(`${shapeOf(bits)}.${shift === 1 ? 'add' : 'shl'}`, vector, shift === 1 ? vector : shift);
};

/** `(a * k + c) >> n` needs no wide lanes: with one half of `k` masked, a dot product multiplies the even lanes or the odd ones. */
export const scaledProduct: Pattern = (lanes, { range, args: [sum, { constant: shift = 0 }] }, bits, part) => {
  const offset = isMadeBy('add', sum) && sum.args[1].constant !== undefined ? sum.args[1] : undefined;
  const product = offset ? sum.args[0] : sum;
  const fits = fitsSigned(range, 16) || fitsUnsigned(range, 16);
  if (bits !== 16 || !fits || !isShortProduct(product)) return undefined;
  const [a, factor] = product.args;
  const { widths } = lanes.block;
  if (!isSameAlongRow(factor) || widths.needed(product) !== 32 || widths.needed(a) === 32) return undefined;
  const words = (value: Expr): Value => lanes.vector(value, 32, 0);
  const [even, odd] = [0xffff, ~0xffff].map((mask) => {
    const half = lanes.op('v128.and', lanes.vector(factor, 16, part), words(constant(mask, 'i32')));
    const products = lanes.op('i32x4.dot_i16x8_s', lanes.vector(a, 16, part), half);
    return offset ? lanes.op('i32x4.add', products, words(offset)) : products;
  });
  const halves = [
    lanes.op('i32x4.shr_u', even, Math.min(shift, 16)),
    shift < 16 ? lanes.op('i32x4.shl', odd, 16 - shift) : odd,
  ];
  const merged = lanes.block.code.op('i8x16.shuffle', halves, ...times(16, (byte) => byte + (byte & 2 ? 16 : 0)));
  return shift > 16 ? lanes.op('i16x8.shr_s', merged, shift - 16) : merged;
};

/** Two factors as the halves of 32-bit lanes. */
function paired(lanes: Lanes, pair: readonly Expr[], part: number): Value {
  if (pair[0] === pair[1] && isSameAlongRow(pair[0])) return lanes.vector(pair[0], 16, 0);
  const direct = lanes.isByParity ? undefined : linkedGathers.paired?.(lanes, pair, part);
  if (direct) return direct;
  const [a, b] = pair.map((factor) => lanes.vector(factor, 16, part >> 1));
  return lanes.block.shuffler.zip(a, b, 2, part & 1);
}
