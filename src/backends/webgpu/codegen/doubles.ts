// IEEE doubles in integer WGSL, as `vec2u(low, high)`, with the same bits as the CPU's. They serve the uniforms that depend on a
// reduction, and the scaling of i32 images. The magnitude of a finite double is `mantissaOf(a) * 2 ** scaleOf(a)`.

const SIGN = '0x80000000u';
const ZERO = 'vec2u()';
const NAN = 'vec2u(0u, 0x7ff80000u)';
const INFINITY = 'vec2u(0u, 0x7ff00000u)';

/** By name. Each comes after those that it calls. */
export const DOUBLES: Readonly<Record<string, string>> = {
  add64: 'fn add64(a: vec2u, b: vec2u) -> vec2u { return a + b + vec2u(0u, u32(a.x + b.x < a.x)); }',
  sub64: 'fn sub64(a: vec2u, b: vec2u) -> vec2u { return a - b - vec2u(0u, u32(a.x < b.x)); }',
  less64: 'fn less64(a: vec2u, b: vec2u) -> bool { return select((a.y < b.y), (a.x < b.x), a.y == b.y); }',
  shl64: `fn shl64(a: vec2u, n: i32) -> vec2u {
  let k = u32(n & 31);
  return select(vec2u(a.x << k, (a.y << k) | ((a.x >> 1u) >> (31u - k))), vec2u(0u, a.x << k), n >= 32);
}`,
  shr64: `fn shr64(a: vec2u, n: i32) -> vec2u {
  let k = u32(n & 31);
  let far = select(vec2u(a.y >> k, 0u), ${ZERO}, n >= 64);
  return select(vec2u((a.x >> k) | ((a.y << 1u) << (31u - k)), a.y >> k), far, n >= 32);
}`,
  sticky: 'fn sticky(a: vec2u, isInexact: bool) -> vec2u { return vec2u(a.x | u32(isInexact), a.y); }',
  shrSticky: `fn shrSticky(a: vec2u, n: i32) -> vec2u {
  let kept = shr64(a, n);
  return sticky(kept, any(shl64(kept, n & 63) != a));
}`,
  shrRounded: `fn shrRounded(a: vec2u, n: i32) -> vec2u {
  let guarded = shrSticky(a, n - 2);
  return add64(shr64(guarded, 2), vec2u(u32(((guarded.x & 2u) != 0u) & ((guarded.x & 5u) != 0u)), 0u));
}`,
  zerosIn: `fn zerosIn(a: vec2u) -> i32 {
  return min(i32(countLeadingZeros(select(a.y, a.x, a.y == 0u))) + select(0, 32, a.y == 0u), 63);
}`,
  wideProduct: `fn wideProduct(a: u32, b: u32) -> vec2u {
  let parts = (vec4u(a, a, a >> 16u, a >> 16u) & vec4u(0xffffu)) * (vec4u(b, b >> 16u, b, b >> 16u) & vec4u(0xffffu));
  return add64(add64(parts.xw, vec2u(parts.y << 16u, parts.y >> 16u)), vec2u(parts.z << 16u, parts.z >> 16u));
}`,
  longOfInt: 'fn longOfInt(a: i32) -> vec2u { return vec2u(vec2i(a, a >> 31u)); }',
  dabs: 'fn dabs(a: vec2u) -> vec2u { return vec2u(a.x, a.y & 0x7fffffffu); }',
  isNegative: `fn isNegative(a: vec2u) -> bool { return a.y >= ${SIGN}; }`,
  withSign: `fn withSign(a: vec2u, high: u32) -> vec2u { return vec2u(a.x, a.y | (high & ${SIGN})); }`,
  isZero: `fn isZero(a: vec2u) -> bool { return all(dabs(a) == ${ZERO}); }`,
  isInfinite: `fn isInfinite(a: vec2u) -> bool { return all(dabs(a) == ${INFINITY}); }`,
  isNotNumber: `fn isNotNumber(a: vec2u) -> bool { return less64(${INFINITY}, dabs(a)); }`,
  areNumbers: 'fn areNumbers(a: vec2u, b: vec2u) -> bool { return !(isNotNumber(a) | isNotNumber(b)); }',
  dexponent: 'fn dexponent(a: vec2u) -> i32 { return i32((a.y >> 20u) & 0x7ffu) - 1023; }',
  scaleOf: 'fn scaleOf(a: vec2u) -> i32 { return max(dexponent(a), -1022) - 52; }',
  mantissaOf: `fn mantissaOf(a: vec2u) -> vec2u {
  return vec2u(a.x, (a.y & 0xfffffu) | select(0u, 0x100000u, dexponent(a) > -1023));
}`,
  // The same pair, with the mantissa's first 1 in the top bit.
  topScaleOf: 'fn topScaleOf(a: vec2u) -> i32 { return scaleOf(a) - zerosIn(mantissaOf(a)); }',
  topMantissaOf: 'fn topMantissaOf(a: vec2u) -> vec2u { return shl64(mantissaOf(a), zerosIn(mantissaOf(a))); }',
  rounded: `fn rounded(scale: i32, mantissa: vec2u) -> vec2u {
  let zeros = zerosIn(mantissa);
  let field = scale - zeros + 1086;
  let bits = shrRounded(shl64(mantissa, zeros), 11 + max(1 - field, 0)) + vec2u(0u, u32(max(field - 1, 0)) << 20u);
  return select(select(bits, ${INFINITY}, field >= 2047), mantissa, all(mantissa == ${ZERO}));
}`,
  dadd: `fn dadd(a: vec2u, b: vec2u) -> vec2u {
  let swaps = less64(dabs(a), dabs(b));
  let large = select(a, b, swaps);
  let small = select(b, a, swaps);
  let x = shl64(mantissaOf(large), 9);
  let y = shrSticky(shl64(mantissaOf(small), 9), scaleOf(large) - scaleOf(small));
  let subtracts = isNegative(a ^ b);
  let result = withSign(rounded(scaleOf(large) - 9, select(add64(x, y), sub64(x, y), subtracts)), large.y);
  let cancels = subtracts & all(dabs(a) == dabs(b));
  return select(select(result, ${ZERO}, cancels), select(large, ${NAN}, cancels), dexponent(large) == 1024);
}`,
  dsub: `fn dsub(a: vec2u, b: vec2u) -> vec2u { return dadd(a, b ^ vec2u(0u, ${SIGN})); }`,
  // The result of a product or a quotient, given what its operands would each make of it.
  settled: `fn settled(a: vec2u, b: vec2u, magnitude: vec2u, overflows: bool, vanishes: bool) -> vec2u {
  let result = withSign(select(select(magnitude, ${ZERO}, vanishes), ${INFINITY}, overflows), a.y ^ b.y);
  return select(${NAN}, result, areNumbers(a, b) & !(overflows & vanishes));
}`,
  dmul: `fn dmul(a: vec2u, b: vec2u) -> vec2u {
  let x = topMantissaOf(a);
  let y = topMantissaOf(b);
  let low = wideProduct(x.x, y.x);
  let p = wideProduct(x.x, y.y);
  let q = wideProduct(x.y, y.x);
  let middle = add64(add64(vec2u(low.y, 0u), vec2u(p.x, 0u)), vec2u(q.x, 0u));
  let high = add64(add64(wideProduct(x.y, y.y), vec2u(p.y, 0u)), add64(vec2u(q.y, 0u), vec2u(middle.y, 0u)));
  let magnitude = rounded(topScaleOf(a) + topScaleOf(b) + 64, sticky(high, (low.x | middle.x) != 0u));
  return settled(a, b, magnitude, isInfinite(a) | isInfinite(b), isZero(a) | isZero(b));
}`,
  ddiv: `fn ddiv(a: vec2u, b: vec2u) -> vec2u {
  let divisor = shr64(topMantissaOf(b), 1);
  var rest = shr64(topMantissaOf(a), 1);
  var whole = ${ZERO};
  for (var i = 0; i < 58; i++) {
    let fits = !less64(rest, divisor);
    whole = sticky(shl64(whole, 1), fits);
    rest = shl64(sub64(rest, divisor * u32(fits)), 1);
  }
  let magnitude = rounded(topScaleOf(a) - topScaleOf(b) - 57, sticky(whole, any(rest != ${ZERO})));
  return settled(a, b, magnitude, isInfinite(a) | isZero(b), isZero(a) | isInfinite(b));
}`,
  dsqrt: `fn dsqrt(a: vec2u) -> vec2u {
  let scale = topScaleOf(a);
  var digits = shr64(topMantissaOf(a), scale & 1);
  var whole = ${ZERO};
  var rest = ${ZERO};
  for (var i = 0; i < 58; i++) {
    rest = shl64(rest, 2) | vec2u(digits.y >> 30u, 0u);
    digits = shl64(digits, 2);
    let trial = sticky(shl64(whole, 2), true);
    let fits = !less64(rest, trial);
    whole = sticky(shl64(whole, 1), fits);
    rest = sub64(rest, trial * u32(fits));
  }
  let result = rounded(((scale + 1) >> 1u) - 26, sticky(whole, any(rest != ${ZERO})));
  return select(select(select(result, a, dexponent(a) == 1024), ${NAN}, isNegative(a)), a, isZero(a));
}`,
  dfloor: `fn dfloor(a: vec2u) -> vec2u {
  let fraction = max(-scaleOf(a), 0);
  let whole = shr64(mantissaOf(a), fraction);
  let descends = isNegative(a) & any(shl64(whole, fraction & 63) != mantissaOf(a));
  return select(withSign(rounded(0, add64(whole, vec2u(u32(descends), 0u))), a.y), a, fraction == 0);
}`,
  // Integers that are in the same order as the doubles, with both zeros equal.
  rankOf: `fn rankOf(a: vec2u) -> vec2u {
  return select(withSign(a, ${SIGN}), sub64(vec2u(0u, ${SIGN}), dabs(a)), isNegative(a));
}`,
  dlt: 'fn dlt(a: vec2u, b: vec2u) -> bool { return areNumbers(a, b) & less64(rankOf(a), rankOf(b)); }',
  dle: 'fn dle(a: vec2u, b: vec2u) -> bool { return areNumbers(a, b) & !less64(rankOf(b), rankOf(a)); }',
  deq: 'fn deq(a: vec2u, b: vec2u) -> bool { return areNumbers(a, b) & all(rankOf(a) == rankOf(b)); }',
  dmin: 'fn dmin(a: vec2u, b: vec2u) -> vec2u { return select(a, b, dlt(b, a)); }',
  dmax: 'fn dmax(a: vec2u, b: vec2u) -> vec2u { return select(a, b, dlt(a, b)); }',
  doubleOfLong: `fn doubleOfLong(a: vec2u) -> vec2u {
  return withSign(rounded(0, select(a, sub64(${ZERO}, a), isNegative(a))), a.y);
}`,
  doubleOfInt: 'fn doubleOfInt(a: i32) -> vec2u { return doubleOfLong(longOfInt(a)); }',
  doubleOfFloat: `fn doubleOfFloat(a: f32) -> vec2u {
  let bits = bitcast<u32>(a);
  let field = fieldOf(a);
  let magnitude = rounded(max(field, 1) - 150, vec2u((bits & 0x7fffffu) | select(0u, 0x800000u, field > 0), 0u));
  return select(${NAN}, withSign(select(magnitude, ${INFINITY}, field == 255), bits), isNumber(a));
}`,
  intOfDouble: `fn intOfDouble(a: vec2u) -> i32 {
  let limit = 0x7fffffffu + (a.y >> 31u);
  let size = i32(select(min(shrRounded(mantissaOf(a), max(-scaleOf(a), 2)).x, limit), limit, dexponent(a) >= 31));
  return select(select(size, -size, isNegative(a)), 0, isNotNumber(a));
}`,
  floatOfDouble: `fn floatOfDouble(a: vec2u) -> f32 {
  let field = topScaleOf(a) + 190;
  let bits = shrRounded(topMantissaOf(a), 40 + max(1 - field, 0)).x + (u32(max(field - 1, 0)) << 23u);
  return floatOf(select(select(bits, 0x7f800000u, field >= 255) | (a.y & ${SIGN}), 0x7fc00000u, isNotNumber(a)));
}`,
};
