// Fourier transforms of real signals. Their spectra are symmetric, so only the first half is kept: from 0 to half the length.
import { constant, lift, type Expr, type Term } from '../../ir/expr.js';
import { byChannel, type ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { complexProduct, fft, rotation, type Axis, type Complex } from './fft.js';

export const halfLength = (length: number): number => (length >> 1) + 1;

const backFrom = (length: Term, index: Expr): Expr => lift(length, 'i32').sub(index);
const mirrorsItself = (k: Expr, length: Term): Expr => k.eq(0).or(k.mul(2).eq(length));

function conjugate(value: Complex): Expr {
  const { type } = value(0);
  return value('same').mul(byChannel([constant(1, type), constant(-1, type)]));
}

/** `(a + b*) + turn * (a - b*)`, which parts the spectra of the even and the odd samples, or joins them. */
function butterfly(a: Complex, b: Complex, turn: [Expr, Expr]): Expr {
  const difference: Complex = (part) =>
    part === 'same' ? a(part).sub(conjugate(b)) : part === 0 ? a(0).sub(b(0)) : a(1).add(b(1));
  return a('same')
    .add(conjugate(b))
    .add(complexProduct(difference, ...turn));
}

/** The half spectrum of one channel. At an even length, pairs of samples ride as complex numbers, which halves the work. */
export function realFft(axis: Axis, src: ImageRef): ImageRef {
  const length = axis.lengthOf(src);
  const half = { length: halfLength(length), channels: 2 } as const;
  if (length % 2 === 1) {
    const complex = axis.stages.map(src.desc({ channels: 2 }), byChannel([src.value, constant(0, src.value.type)]));
    const whole = fft(axis, complex, -1);
    return axis.map(src, half, (k, read) => read(whole, k)('same'));
  }
  const count = length / 2;
  const pairs = axis.map(src, { length: count, channels: 2 }, (index, read) =>
    byChannel([0, 1].map((odd) => read(src, index.mul(2).add(odd))(0))),
  );
  const mixed = fft(axis, pairs, -1);
  const turn = rotation(src.depth as 'f32', half.length, (k) => -0.5 - k / count);
  return axis.map(src, half, (k, read) => {
    const [a, b] = [k, backFrom(count, k)].map((at) => read(mixed, at.eq(count).select(0, at)));
    return butterfly(a, b, turn(k)).mul(0.5);
  });
}

/** The unscaled inverse of `realFft`. It reads the first half of `src`, and takes the terms that mirror themselves as real. */
export function inverseRealFft(axis: Axis, src: ImageRef, length: number): ImageRef {
  const real = { length, channels: 1 } as const;
  const half = axis.map(src, { length: halfLength(length), channels: 2 }, (k, read) =>
    byChannel([read(src, k)(0), mirrorsItself(k, length).select(0, read(src, k)(1))]),
  );
  if (length % 2 === 1) {
    const samples = fft(axis, mirrored(axis, half, length), 1);
    return axis.map(src, real, (index, read) => read(samples, index)(0));
  }
  const count = length / 2;
  const turn = rotation(src.depth as 'f32', count, (k) => 0.5 + k / count);
  const mixed = axis.map(src, { length: count, channels: 2 }, (k, read) =>
    butterfly(read(half, k), read(half, backFrom(count, k)), turn(k)),
  );
  const pairs = fft(axis, mixed, 1);
  return axis.map(src, real, (index, read) => {
    const pair = read(pairs, index.shr(1));
    return index.and(1).eq(0).select(pair(0), pair(1));
  });
}

/** The whole spectrum of a real signal, from its first half. */
export function mirrored(axis: Axis, half: ImageRef, length: number): ImageRef {
  return axis.map(half, { length, channels: 2 }, (k, read) => {
    const term = read(half, k.min(backFrom(length, k)));
    return k.lt(halfLength(length)).select(term('same'), conjugate(term));
  });
}

// OpenCV's packed layout holds a half spectrum in one channel of the signal's size. A row has each term's real part and then its
// imaginary one, which the terms that mirror themselves lack. In two dimensions, the columns of those terms are packed likewise.

const termAt = (index: Expr): Expr => index.add(1).shr(1);
const placeOf = (k: Expr): Expr => k.mul(2).sub(1).max(0);

export function packed(stages: StageBuilder, half: ImageRef, width: number, isByRows: boolean): ImageRef {
  return stages.map(half.desc({ width, channels: 1 }), ({ x, y }) => {
    const k = termAt(x);
    const [row, place] = isByRows
      ? [y, x]
      : [mirrorsItself(k, width).select(termAt(y), y), mirrorsItself(k, width).select(y, x)];
    return place
      .eq(0)
      .or(place.and(1).eq(1))
      .select(half.sample(k, row, 0), half.sample(k, row, 1));
  });
}

export function unpacked(stages: StageBuilder, src: ImageRef, width: number, isByRows: boolean): ImageRef {
  return stages.map(src.desc({ width: halfLength(width), channels: 2 }), ({ x: k, y }) => {
    const x = placeOf(k);
    const plain = byChannel([src.sample(x, y), src.sample(x.add(1), y)]);
    if (isByRows) return plain;
    const term = y.min(backFrom(src.height, y));
    const imaginary = mirrorsItself(term, src.height).select(0, src.sample(x, term.mul(2)));
    const folded = byChannel([src.sample(x, placeOf(term)), term.eq(y).select(imaginary, imaginary.mul(-1))]);
    return mirrorsItself(k, width).select(folded, plain);
  });
}
