// IEEE doubles in integer GLSL, as `uvec2(low, high)`. They give the same bits as the CPU's, so a GPU can do arithmetic on
// its own reductions, and scale an i32 image, without a read-back: a small draw computes the uniforms that depend on a
// reduction. Drivers drop the functions that a shader does not call.
//
// The magnitude of a finite double is `mantissaOf` times 2 to the `scaleOf`. `rankOf` gives integers that are in the same order
// as the doubles, with both zeros equal.

export const DOUBLES = `const uint SIGN = 0x80000000u;
const uvec2 NAN = uvec2(0u, 0x7ff80000u);
const uvec2 INFINITY = uvec2(0u, 0x7ff00000u);
uvec2 add64(uvec2 a, uvec2 b) { return a + b + uvec2(0u, a.x + b.x < a.x); }
uvec2 sub64(uvec2 a, uvec2 b) { return a - b - uvec2(0u, a.x < b.x); }
bool less64(uvec2 a, uvec2 b) { return a.y == b.y ? a.x < b.x : a.y < b.y; }
uvec2 shl64(uvec2 a, int n) {
  int k = n & 31;
  return n >= 32 ? uvec2(0u, a.x << k) : uvec2(a.x << k, a.y << k | a.x >> 1 >> (31 - k));
}
uvec2 shr64(uvec2 a, int n) {
  int k = n & 31;
  return n >= 64 ? uvec2(0u) : n >= 32 ? uvec2(a.y >> k, 0u) : uvec2(a.x >> k | a.y << 1 << (31 - k), a.y >> k);
}
uvec2 shrSticky(uvec2 a, int n) {
  uvec2 m = shr64(a, n);
  return m | uvec2(shl64(m, n & 63) != a, 0u);
}
uvec2 shrRounded(uvec2 a, int n) {
  uvec2 m = shrSticky(a, n - 2);
  return add64(shr64(m, 2), uvec2(min(m.x & 2u, min(m.x & 5u, 1u)), 0u));
}
uvec2 wideProduct(uint a, uint b) {
  uvec4 p = (uvec4(a, a, a >> 16, a >> 16) & 0xffffu) * (uvec4(b, b >> 16, b, b >> 16) & 0xffffu);
  return add64(add64(p.xw, uvec2(p.y << 16, p.y >> 16)), uvec2(p.z << 16, p.z >> 16));
}
uvec2 dabs(uvec2 a) { return uvec2(a.x, a.y & ~SIGN); }
bool isZero(uvec2 a) { return dabs(a) == uvec2(0u); }
bool isInfinite(uvec2 a) { return dabs(a) == INFINITY; }
bool isNotNumber(uvec2 a) { return less64(INFINITY, dabs(a)); }
int dexponent(uvec2 a) { return int(a.y >> 20 & 0x7ffu) - 1023; }
int scaleOf(uvec2 a) { return max(dexponent(a), -1022) - 52; }
uvec2 mantissaOf(uvec2 a) { return uvec2(a.x, a.y & 0xfffffu | (dexponent(a) > -1023 ? 0x100000u : 0u)); }
uvec2 normalised(uvec2 m, inout int scale) {
  uint x = m.y == 0u ? m.x : m.y;
  int n = clamp((m.y == 0u ? 190 : 158) - (floatBitsToInt(float(x & ~(x >> 1))) >> 23), 0, 63);
  scale -= n;
  return shl64(m, n);
}
uvec2 rounded(uint signBit, int scale, uvec2 a) {
  uvec2 m = normalised(a, scale);
  int field = scale + 1086;
  uvec2 bits = shrRounded(m, 11 + max(1 - field, 0)) + uvec2(0u, max(field - 1, 0) << 20);
  return (m == uvec2(0u) ? m : field >= 2047 ? INFINITY : bits) | uvec2(0u, signBit);
}
uvec2 dadd(uvec2 a, uvec2 b) {
  uvec2 large = less64(dabs(a), dabs(b)) ? b : a, small = a ^ b ^ large;
  uvec2 x = shl64(mantissaOf(large), 9), y = shrSticky(shl64(mantissaOf(small), 9), scaleOf(large) - scaleOf(small));
  bool subtracts = (a.y ^ b.y) >= SIGN;
  uvec2 p = add64(x, y), q = sub64(x, y);
  uvec2 result = rounded(large.y & SIGN, scaleOf(large) - 9, subtracts ? q : p);
  bool cancels = subtracts && dabs(a) == dabs(b);
  return dexponent(large) == 1024 ? (cancels ? NAN : large) : cancels ? uvec2(0u) : result;
}
uvec2 dsub(uvec2 a, uvec2 b) { return dadd(a, b ^ uvec2(0u, SIGN)); }
uvec2 dmul(uvec2 a, uvec2 b) {
  int scale = scaleOf(a) + scaleOf(b) + 64;
  uvec2 x = normalised(mantissaOf(a), scale), y = normalised(mantissaOf(b), scale);
  uvec2 low = wideProduct(x.x, y.x), p = wideProduct(x.x, y.y), q = wideProduct(x.y, y.x);
  uvec2 middle = add64(add64(uvec2(low.y, 0u), uvec2(p.x, 0u)), uvec2(q.x, 0u));
  uvec2 high = add64(add64(wideProduct(x.y, y.y), uvec2(p.y, 0u)), add64(uvec2(q.y, 0u), uvec2(middle.y, 0u)));
  uint signBit = (a.y ^ b.y) & SIGN;
  uvec2 result = rounded(signBit, scale, high | uvec2((low.x | middle.x) != 0u, 0u));
  bool overflows = any(bvec2(isInfinite(a), isInfinite(b))), vanishes = any(bvec2(isZero(a), isZero(b)));
  bool isInvalid = any(bvec3(isNotNumber(a), isNotNumber(b), overflows && vanishes));
  return isInvalid ? NAN : overflows ? INFINITY | uvec2(0u, signBit) : result;
}
uvec2 ddiv(uvec2 a, uvec2 b) {
  int p = scaleOf(a), q = scaleOf(b);
  uvec2 rest = shr64(normalised(mantissaOf(a), p), 1), y = shr64(normalised(mantissaOf(b), q), 1), m = uvec2(0u);
  for (int i = 0; i < 58; i++) {
    bool fits = !less64(rest, y);
    m = shl64(m, 1) | uvec2(fits, 0u);
    rest = shl64(sub64(rest, y * uint(fits)), 1);
  }
  uint signBit = (a.y ^ b.y) & SIGN;
  uvec2 result = rounded(signBit, p - q - 57, m | uvec2(rest != uvec2(0u), 0u));
  bool overflows = any(bvec2(isInfinite(a), isZero(b))), vanishes = any(bvec2(isZero(a), isInfinite(b)));
  bool isInvalid = any(bvec3(isNotNumber(a), isNotNumber(b), overflows && vanishes));
  return isInvalid ? NAN : overflows ? INFINITY | uvec2(0u, signBit) : vanishes ? uvec2(0u, signBit) : result;
}
uvec2 dsqrt(uvec2 a) {
  int scale = scaleOf(a);
  uvec2 m = normalised(mantissaOf(a), scale), root = uvec2(0u), rest = root;
  m = shr64(m, scale & 1);
  for (int i = 0; i < 58; i++) {
    rest = shl64(rest, 2) | uvec2(m.y >> 30, 0u);
    m = shl64(m, 2);
    uvec2 trial = shl64(root, 2) | uvec2(1u, 0u);
    bool fits = !less64(rest, trial);
    root = shl64(root, 1) | uvec2(fits, 0u);
    rest = sub64(rest, trial * uint(fits));
  }
  uvec2 result = rounded(0u, ((scale + 1) >> 1) - 26, root | uvec2(rest != uvec2(0u), 0u));
  return isZero(a) ? a : a.y >= SIGN ? NAN : a.y >= INFINITY.y ? a : result;
}
uvec2 dfloor(uvec2 a) {
  int scale = scaleOf(a), fraction = max(-scale, 0);
  uvec2 whole = shr64(mantissaOf(a), fraction);
  uvec2 result = rounded(a.y & SIGN, 0, add64(whole, uvec2(shl64(whole, fraction & 63) != mantissaOf(a) && a.y >= SIGN, 0u)));
  return scale >= 0 ? a : result;
}
uvec2 rankOf(uvec2 a) {
  uvec2 m = sub64(uvec2(0u, SIGN), dabs(a));
  return a.y >= SIGN ? m : a | uvec2(0u, SIGN);
}
bool dlt(uvec2 a, uvec2 b) { return !any(bvec3(isNotNumber(a), isNotNumber(b), !less64(rankOf(a), rankOf(b)))); }
bool dle(uvec2 a, uvec2 b) { return !any(bvec3(isNotNumber(a), isNotNumber(b), less64(rankOf(b), rankOf(a)))); }
bool deq(uvec2 a, uvec2 b) { return !any(bvec2(isNotNumber(a), rankOf(a) != rankOf(b))); }
uvec2 dmin(uvec2 a, uvec2 b) { return dlt(b, a) ? b : a; }
uvec2 dmax(uvec2 a, uvec2 b) { return dlt(a, b) ? b : a; }
uvec2 toDouble(int a) { return rounded(uint(a) & SIGN, 0, uvec2(a < 0 ? 0u - uint(a) : uint(a), 0u)); }
uvec2 toDouble(float a) {
  uint bits = floatBitsToUint(a), fraction = bits & 0x7fffffu;
  int field = int(bits >> 23 & 0xffu);
  uvec2 result = rounded(bits & SIGN, max(field, 1) - 150, uvec2(fraction | (field > 0 ? 0x800000u : 0u), 0u));
  return field < 255 ? result : fraction != 0u ? NAN : INFINITY | uvec2(0u, bits & SIGN);
}
int intOfDouble(uvec2 a) {
  uint limit = 0x7fffffffu + (a.y >> 31), whole = shrRounded(mantissaOf(a), max(-scaleOf(a), 2)).x;
  int size = int(dexponent(a) >= 31 ? limit : min(whole, limit));
  return isNotNumber(a) ? 0 : a.y >= SIGN ? -size : size;
}
float floatOfDouble(uvec2 a) {
  int scale = scaleOf(a);
  uvec2 m = normalised(mantissaOf(a), scale);
  int field = scale + 190;
  uint bits = shrRounded(m, 40 + max(1 - field, 0)).x + uint(max(field - 1, 0) << 23);
  return uintBitsToFloat(isNotNumber(a) ? 0x7fc00000u : (field >= 255 ? 0x7f800000u : bits) | a.y & SIGN);
}`;
