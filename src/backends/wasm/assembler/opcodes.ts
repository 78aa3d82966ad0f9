// The instructions that the generator uses, with their numbers from the WebAssembly specification.

/** Each run of names takes consecutive opcodes from its key; `_` holds the place of an unused one. */
type Runs = Readonly<Record<number, string>>;

const PLAIN: Runs = {
  0x03: 'loop if',
  0x0b: 'end _ br_if _ _ call',
  0x1b: 'select',
  0x20: 'local.get local.set local.tee',
  0x28: 'i32.load i64.load _ _ _ i32.load8_u _ i32.load16_u',
  0x36: 'i32.store i64.store _ _ i32.store8 i32.store16',
  0x41: 'i32.const',
  0x46: 'i32.eq _ i32.lt_s i32.lt_u _ _ _ _ i32.ge_s',
  0x69: 'i32.popcnt i32.add i32.sub i32.mul _ i32.div_u _ i32.rem_u i32.and _ _ i32.shl i32.shr_s i32.shr_u',
};

const named = (shape: string, names: string): string =>
  names.replace(/\S+/g, (name) => (name === '_' ? name : `${shape}.${name}`));

const INTEGER_COMPARISONS = 'eq _ lt_s lt_u _ _ le_s le_u';
const FLOAT_COMPARISONS = 'eq _ lt _ le';
const FLOAT_ARITHMETIC = 'abs _ _ sqrt add sub mul div _ _ pmin pmax';
const extensions = (from: string): string =>
  `extend_low_${from}_s extend_high_${from}_s extend_low_${from}_u extend_high_${from}_u`;
const SATURATING = 'shl shr_s shr_u add add_sat_s add_sat_u sub sub_sat_s sub_sat_u';
const EXTREMES = 'min_s min_u max_s max_u';

const VECTOR: Runs = {
  0x00: named(
    'v128',
    'load load8x8_s load8x8_u load16x4_s load16x4_u _ _ load8_splat load16_splat load32_splat load64_splat store const',
  ),
  0x0d: 'i8x16.shuffle i8x16.swizzle i8x16.splat i16x8.splat i32x4.splat',
  0x1b: 'i32x4.extract_lane',
  0x23: named('i8x16', INTEGER_COMPARISONS),
  0x2d: named('i16x8', INTEGER_COMPARISONS),
  0x37: named('i32x4', INTEGER_COMPARISONS),
  0x41: named('f32x4', FLOAT_COMPARISONS),
  0x47: named('f64x2', FLOAT_COMPARISONS),
  0x4d: named(
    'v128',
    'not and andnot or xor bitselect _ load8_lane load16_lane load32_lane load64_lane _ _ store32_lane store64_lane',
  ),
  0x5c: 'v128.load32_zero v128.load64_zero f32x4.demote_f64x2_zero f64x2.promote_low_f32x4 i8x16.abs',
  0x64: 'i8x16.bitmask i8x16.narrow_i16x8_s i8x16.narrow_i16x8_u _ f32x4.floor _ f32x4.nearest',
  0x6b: named('i8x16', SATURATING),
  0x75: `f64x2.floor ${named('i8x16', EXTREMES)}`,
  0x7c: 'i16x8.extadd_pairwise_i8x16_s i16x8.extadd_pairwise_i8x16_u',
  0x7e: 'i32x4.extadd_pairwise_i16x8_s i32x4.extadd_pairwise_i16x8_u i16x8.abs',
  0x85: named('i16x8', `narrow_i32x4_s narrow_i32x4_u ${extensions('i8x16')} ${SATURATING}`),
  0x94: `f64x2.nearest ${named('i16x8', `mul ${EXTREMES} _ avgr_u`)}`,
  0xa0: 'i32x4.abs',
  0xa7: named('i32x4', `${extensions('i16x8')} shl shr_s shr_u add _ _ sub _ _ _ mul ${EXTREMES} dot_i16x8_s`),
  0xc7: named('i64x2', `${extensions('i32x4')} shl _ shr_u add`),
  0xe0: named('f32x4', FLOAT_ARITHMETIC),
  0xec: named('f64x2', FLOAT_ARITHMETIC),
  0xf8: 'i32x4.trunc_sat_f32x4_s _ f32x4.convert_i32x4_s _ i32x4.trunc_sat_f64x2_s_zero _ f64x2.convert_low_i32x4_s',
  0x100: 'i8x16.relaxed_swizzle i32x4.relaxed_trunc_f32x4_s',
  0x109: 'i8x16.relaxed_laneselect',
};

function expand(runs: Runs, encode: (opcode: number) => number[]): [string, number[]][] {
  return Object.entries(runs).flatMap(([first, names]) =>
    names
      .split(' ')
      .flatMap((name, index): [string, number[]][] => (name === '_' ? [] : [[name, encode(Number(first) + index)]])),
  );
}

/** The bytes that start each instruction. */
export const OPCODES: ReadonlyMap<string, readonly number[]> = new Map([
  ...expand(PLAIN, (opcode) => [opcode]),
  ...expand(VECTOR, (opcode) => (opcode < 0x80 ? [0xfd, opcode] : [0xfd, (opcode & 0x7f) | 0x80, opcode >> 7])),
  ['memory.copy', [0xfc, 10, 0, 0]],
]);
