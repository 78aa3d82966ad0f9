// Floats that round as the CPU's do, whatever latitude WGSL leaves a driver. It may regroup and contract arithmetic, be 2.5 units off
// in a quotient and more in a root, round a conversion either way, and assume that nothing is NaN or infinite.
//
// A driver cannot see through `given.zero`. A quotient or a root starts from the driver's estimate of the mantissa, whose remainder is
// small enough to be exact in wrapping integers, and that settles the last bit. Subnormals may count as zero.

/** By name. Each comes after those that it calls. */
export const FLOATS: Readonly<Record<string, string>> = {
  floatOf: 'fn floatOf(bits: u32) -> f32 { return bitcast<f32>(bits ^ u32(given.zero)); }',
  opaque: 'fn opaque(value: f32) -> f32 { return floatOf(bitcast<u32>(value)); }',
  isNumber: 'fn isNumber(value: f32) -> bool { return (bitcast<u32>(value) & 0x7fffffffu) <= 0x7f800000u; }',
  fieldOf: 'fn fieldOf(value: f32) -> i32 { return (bitcast<i32>(value) >> 23u) & 255; }',
  significandOf: 'fn significandOf(value: f32) -> i32 { return (bitcast<i32>(value) & 0x7fffff) | 0x800000; }',
  floatOfInt: 'fn floatOfInt(value: i32) -> f32 { return opaque(opaque(f32(value & -256)) + f32(value & 255)); }',
  intOfFloat: `fn intOfFloat(value: f32) -> i32 {
  let limit = select(0x7fffffff, i32(-2147483648), bitcast<i32>(value) < 0);
  return select(select(0, limit, isNumber(value)), i32(round(value)), fieldOf(value) < 158);
}`,
  quotient: `fn quotient(a: f32, b: f32) -> f32 {
  let divisor = significandOf(b);
  let doubles = significandOf(a) < divisor;
  let dividend = significandOf(a) << u32(doubles);
  let inverse = 1f / f32(divisor);
  var whole = i32(f32(dividend) * inverse * 8388608f);
  whole += i32(round(f32((dividend << 23u) - whole * divisor) * inverse));
  let twiceRest = 2 * ((dividend << 23u) - whole * divisor);
  whole += i32(twiceRest > divisor) - i32(twiceRest < -divisor);
  let field = fieldOf(a) - fieldOf(b) + 127 - i32(doubles);
  let overflows = (fieldOf(a) == 255) | (fieldOf(b) == 0);
  let vanishes = (fieldOf(a) == 0) | (fieldOf(b) == 255);
  let subnormal = ((u32(whole) >> u32(clamp(-field, 0, 31))) + 1u) >> 1u;
  var bits = select(u32(((field - 1) << 23u) + whole), subnormal, field < 1);
  bits = select(select(bits, 0x7f800000u, overflows | (field > 254)), 0u, vanishes);
  bits |= (bitcast<u32>(a) ^ bitcast<u32>(b)) & 0x80000000u;
  return floatOf(select(0x7fc00000u, bits, isNumber(a) & isNumber(b) & !(overflows & vanishes)));
}`,
  root: `fn root(a: f32) -> f32 {
  let field = fieldOf(a);
  let square = significandOf(a) << u32(1 - (field & 1));
  var whole = i32(sqrt(f32(square) * 8388608f));
  whole += i32(round(f32((square << 23u) - whole * whole) / f32(2 * whole)));
  let rest = (square << 23u) - whole * whole;
  whole += i32(rest > whole) - i32(rest <= -whole);
  let own = bitcast<u32>(a);
  let bits = select(u32((((field + 125) >> 1u) << 23u) + whole), own, field == 255);
  return floatOf(select(select(bits, 0x7fc00000u, own > 0x80000000u), own & 0x80000000u, field == 0));
}`,
};
