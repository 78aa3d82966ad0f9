// What GLSL ES 3.00 leaves to the driver, done so that every driver gives IEEE's bits.
//
// - `opaque` stops a driver from regrouping or contracting floats, and `floatOf` from folding constants. Neither can be seen
//   through, since `zero` is a uniform. It is never set, so it is 0.
// - `toInt` tests bits, since fast math folds tests for NaN away. `round` may send ties either way.
// - A quotient may be 2.5 units off, and a root more. So `fdiv` and `fsqrt` take the device's as a guess at the mantissa, and
//   correct it by its remainder. That is small, so its low 32 bits are all of it. Neither result can be a tie.
// - `spread` gives a subnormal a whole mantissa, and an exponent field of 0 or less.

export const FLOAT_FUNCTIONS = `uniform int zero;
float floatOf(int a) { return intBitsToFloat(a ^ zero); }
float opaque(float a) { return floatOf(floatBitsToInt(a)); }
int sizeOf(float a) { return floatBitsToInt(a) & 0x7fffffff; }
int toInt(float a) { return sizeOf(a) > 0x7f800000 ? 0 : sizeOf(a) >= 0x4f000000 ? 0x7fffffff ^ floatBitsToInt(a) >> 31 : int(roundEven(a)); }
int spread(float a) { return sizeOf(a) < 0x800000 ? floatBitsToInt(float(sizeOf(a))) - (149 << 23) : sizeOf(a); }
int restOf(int a, int b, int c) { return int((uint(a) << 23) - uint(b) * uint(c)); }
float fdiv(float a, float b) {
  int x = spread(a) & 0x7fffff | 0x800000, y = spread(b) & 0x7fffff | 0x800000;
  int field = (spread(a) >> 23) - (spread(b) >> 23) + (x < y ? 125 : 126);
  x = x < y ? x * 2 : x;
  float scale = 1.0 / float(y);
  int m = int(float(x) * scale * 8388608.0);
  m += int(floor(float(restOf(x, m, y)) * scale));
  m += restOf(x, m, y) * 2 > y ? 1 : 0;
  bool overflows = sizeOf(a) == 0x7f800000 || sizeOf(b) == 0, vanishes = sizeOf(b) == 0x7f800000 || sizeOf(a) == 0;
  bool isInvalid = sizeOf(a) > 0x7f800000 || sizeOf(b) > 0x7f800000 || overflows && vanishes;
  m = isInvalid ? 0x7fc00000 : vanishes ? 0 : overflows || field > 253 ? 0x7f800000 : field < 0 ? m >> min(-field, 31) : m + (field << 23);
  return floatOf(m | (floatBitsToInt(a) ^ floatBitsToInt(b)) & ~0x7fffffff);
}
float fsqrt(float a) {
  int field = (spread(a) >> 23) + 125, x = (spread(a) & 0x7fffff | 0x800000) << (field & 1);
  int m = int(sqrt(float(x) * 8388608.0));
  m += int(floor(float(restOf(x, m, m)) / float(m * 2)));
  m += restOf(x, m, m) > m ? 1 : 0;
  return sizeOf(a) == 0 ? a : floatBitsToInt(a) < 0 ? floatOf(0x7fc00000) : sizeOf(a) >= 0x7f800000 ? a : floatOf(m + (field >> 1 << 23));
}`;
